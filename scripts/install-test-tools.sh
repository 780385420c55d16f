#!/bin/sh
# The programs that the tests drive: a browser, XPPAUT as an independent solver, Redis and Node.
set -eu

missing=""
need() { command -v "$1" >/dev/null || missing="$missing $2"; }
need chromedriver "chromium chromium-driver"
need npm "nodejs npm"
need xppaut xppaut
need redis-server redis-server
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Not installed:$missing. Selenium fetches a browser; tests of the others are skipped."
    exit 0
fi
as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
# Ubuntu packages Chromium only as a snap, so there Selenium fetches a browser.
if grep -qi '^ID=ubuntu' /etc/os-release; then
    missing=$(echo "$missing" | sed 's/ chromium chromium-driver//')
    [ -n "$missing" ] || exit 0
fi
$as_root apt-get update
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
