# What the checks of deployment and packaging share. They start in the repository's root, with
# REPLICARLO_BINARY naming a built binary, and go on in a scratch folder.

root=$PWD
binary=$(realpath -e "${REPLICARLO_BINARY:?name the built binary}")
unset "${!REPLICARLO_@}"
scratch=$(mktemp -d)
mkdir "$scratch/bin"
cp "$binary" "$scratch/bin/replicarlo"
PATH=$scratch/bin:$PATH
cd "$scratch" || exit

# A check that starts something replaces these two.
show_logs() { :; }
clean_up() { :; }

finish() {
    local status=$?
    set +e
    ((status == 0)) || show_logs >&2
    clean_up
    rm -rf "$scratch"
    ((status == 0)) && step "passed"
    exit "$status"
}
trap finish EXIT
trap 'exit 130' INT TERM

step() { echo "[${0##*/}, ${SECONDS} s] $*"; }

fail() {
    echo "${0##*/} failed: $*" >&2
    exit 1
}

# expect WHAT ACTUAL WANTED
expect() { [[ -n $2 && $2 == "$3" ]] || fail "$1: got '$2', expected '$3'"; }

# await WHAT COMMAND...: until the command succeeds.
await() {
    local what=$1 deadline=$((SECONDS + 180))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for $what"
        sleep 0.1
    done
}

# status_is FILTER ARGUMENT...: whether `replicarlo status ARGUMENT...` meets a jq filter.
status_is() {
    local status
    status=$(replicarlo status "${@:2}" --format json) && jq -e "$1" <<<"$status" >/dev/null
}

# replicates_done ARGUMENT...: of the last run, which must have begun and not finished.
replicates_done() {
    replicarlo status "$@" --format json | jq -e '.runs[-1] | select(0 < .done and .done < .total).done' ||
        fail "the fault did not strike in the middle of the run"
}

# The digest of the complete results on the standard input.
digest() { jq -er 'select(.complete).digest'; }

# local_digest ARGUMENT...
local_digest() { replicarlo run "$@" --store "$scratch/local-store" --format json | digest; }

# About six seconds of one CPU, however fast that is, so that several faults can strike it.
write_long_study() {
    local TIMEFORMAT=%3U seconds
    printf '%s\n' 'seed = 7' 'replicates = 100000' '[model]' 'kind = "extremes"' '[grid]' 'n = [3000, 5000]' >"$1"
    seconds=$({ time replicarlo run "$1" --store "$scratch/timing-store" &>/dev/null; } 2>&1)
    sed -i "s/^replicates = .*/replicates = $((600000000 / 10#${seconds//[.,]/}))/" "$1"
}
