#!/bin/sh
# Removes from the image's environment what the server never loads. try-image.py checks the rest.
set -eu
cd /opt/nullcline/lib/python3*/site-packages

# SALib and CyRK ask for Matplotlib, but only their own plots use it.
pip uninstall -y matplotlib fonttools kiwisolver pillow cycler pyparsing setuptools pip
find numba numpy pandas scipy sympy -type d -name tests -prune -exec rm -r {} +
find . -path './CyRK/*_test.*.so' -delete
find . \( -name '*.pyi' -o -name '*.pyx' -o -name '*.c' -o -name '*.cpp' \) -delete
rm -rf plotly/labextension plotly/package_data/widgetbundle.js
find dash \( -name '*.map' -o -name '*.dev.js' \) -delete
rm -rf scipy/io scipy/signal /opt/nullcline/share
