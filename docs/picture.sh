#!/usr/bin/env bash
# Makes picture.png: the analysis of a match of Krieg tic-tac-toe. It needs chromium, and alphorn on the path.
set -euo pipefail
docs=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
alphorn play --port 0 --from "$docs/../matches/records/kriegtictactoe-5-1.json" >"$work/log" &
server=$!
trap 'kill $server; rm -rf "$work"' EXIT
until address=$(grep -o 'http://.*#.*' "$work/log"); do
    kill -0 $server
    sleep 0.1
done

# Virtual time stands still while the page waits for a search, so the picture is taken after the last one.
chromium --headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars \
    --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' --user-data-dir="$work/profile" \
    --window-size=1360,770 --virtual-time-budget=10000 --screenshot="$docs/picture.png" \
    "${address/\#%7B/#%7B%22step%22:4,}" 2>/dev/null
