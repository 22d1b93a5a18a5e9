# For checks that build another copy of the source. It is read in the repository's root.

first_release=a2f8a62
compiled=$(realpath -m "${CARGO_TARGET_DIR:-target}")

# copy_compiled_dependencies TARGET_DIR: and none of our crates, since Cargo would take those to be
# up to date whatever the other copy held.
copy_compiled_dependencies() {
    mkdir -p "$1"
    [[ -d $compiled/debug/deps ]] || return 0
    (cd "$compiled" && tar -c --format posix --exclude '*replicarlo*' debug/{.fingerprint,build,deps/lib*,deps/*.d}) |
        tar -x -C "$1"
}
