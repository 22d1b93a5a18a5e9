# For checks that build another copy of the source. It is read in the repository's root.

first_release=a2f8a62
compiled=$(realpath -m "${CARGO_TARGET_DIR:-target}")

# copy_compiled TARGET_DIR [OPTION OF TAR...]: the libraries and build scripts of the debug build.
copy_compiled() {
    mkdir -p "$1"
    [[ -d $compiled/debug/deps ]] || return 0
    (cd "$compiled" && tar -c --format posix "${@:2}" debug/{.fingerprint,build,deps/lib*,deps/*.d}) |
        tar -x -C "$1"
}

# The same without our crates, which Cargo would take to be up to date whatever the other copy held.
copy_compiled_dependencies() { copy_compiled "$1" --exclude '*replicarlo*'; }
