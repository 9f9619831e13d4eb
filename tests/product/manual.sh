# shellcheck shell=bash
# Stands before the commands of a page of the manual. They run as written, but briefly and on loopback.
set -euo pipefail
servers=()
trap '((${#servers[@]} == 0)) || kill "${servers[@]}" 2>/dev/null || true' EXIT

alphorn() {
    local args=() previous='' arg
    for arg in "$@"; do
        case $previous in
        --host) arg=127.0.0.1 ;;
        --rounds | --matches) arg=2 ;;
        --seconds) [[ $1 == analyse ]] || arg=0.2 ;;
        --start-clock | --play-clock) [[ $* == *http* || $1 == manager ]] || arg=0.05 ;;
        esac
        args+=("$arg")
        previous=$arg
    done
    case $1 in
    match | tournament)
        # A player at an address needs whole seconds, and one with a budget needs no clock.
        if [[ $* != *http* && $* != *playouts=* && $* != *hunter* ]]; then
            [[ $* == *--start-clock* ]] || args+=(--start-clock 0.1)
            [[ $* == *--play-clock* ]] || args+=(--play-clock 0.05)
        fi
        ;;
    serve) serve 7 "${args[@]}" && return ;;
    manager) serve 0 "${args[@]}" && return ;;
    play) serve 1 "${args[@]}" && return ;;
    gamemaster) serve 2 "${args[@]}" && return ;;
    esac
    "$ALPHORN" "${args[@]}"
}

# Starts a server that stays until the page ends. Its default port is 914N, and the test has moved those.
serve() {
    local port=PORT_914$1 log
    shift
    [[ $* == *--port* ]] || set -- "$@" --port "${!port}"
    log=$(mktemp -p .)
    "$ALPHORN" "$@" >"$log" 2>&1 &
    servers+=($!)
    until grep -q 'listening on' "$log"; do
        kill -0 $! 2>/dev/null || { cat "$log" >&2 && exit 1; }
        sleep 0.05
    done
}

# The product is built already. Of the other commands only the target is looked for.
cargo() {
    if [[ $1 == run && $* != *--example* ]]; then
        while [[ $1 != -- ]]; do shift; done
        shift
        alphorn "$@"
    elif [[ $* =~ --(bench|example)\ ([a-z_-]+) ]]; then
        compgen -G "$REPOSITORY/${BASH_REMATCH[1]}*s/${BASH_REMATCH[2]}*" ||
            compgen -G "$REPOSITORY/*/${BASH_REMATCH[1]}*s/${BASH_REMATCH[2]}*"
    fi
}
