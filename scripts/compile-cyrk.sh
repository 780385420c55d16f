#!/bin/sh
# For the image: compiles CyRK if the pins in the file $1 left it out, as they do on ARM.
set -eu

pip show --quiet cyrk 2>/dev/null && exit 0
# CyRK refuses Python 3.15.
python -c "import sys; sys.exit(sys.version_info >= (3, 15))" || exit 0

compile() {
    command -v g++ >/dev/null ||
        { apt-get update && apt-get install -y --no-install-recommends g++; } || return
    # Its build otherwise passes a flag for x86 processors to any compiler on Linux.
    CYRK_NO_AVX2=1 pip install --no-binary cyrk -r "$1" "$(grep -o '^cyrk==[0-9.]*' "$1")"
}
compile "$1" || echo "CyRK could not be compiled, so SciPy will integrate, far more slowly."
