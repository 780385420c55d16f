#!/bin/sh
# The programs that the tests drive: three browsers, XPPAUT as an independent solver, Redis and Node.
set -eu

missing=""
need() { command -v "$1" >/dev/null || missing="$missing $2"; }
need chromedriver "chromium chromium-driver"
need firefox-esr firefox-esr
need WebKitWebDriver webkit2gtk-driver
need Xvfb xvfb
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
# Ubuntu packages these only as snaps, so there Selenium fetches Chrome, and Firefox is left out.
if grep -qi '^ID=ubuntu' /etc/os-release; then
    missing=$(echo "$missing" | sed 's/ chromium chromium-driver//; s/ firefox-esr//')
    [ -n "$missing" ] || exit 0
fi
$as_root apt-get update
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
