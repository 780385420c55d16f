#!/bin/sh
# Removes from the image's environment what the server never loads. try-image.py checks the rest.
set -eu
cd /opt/nullcline/lib/python3*/site-packages

# SALib and CyRK ask for Matplotlib, but only their own plots use it.
pip uninstall -y matplotlib fonttools kiwisolver pillow cycler pyparsing setuptools pip
find numba numpy pandas scipy sympy -type d -name tests -prune -exec rm -r {} +
find CyRK -name '*_test.*.so' -delete
find . \( -name '*.pyi' -o -name '*.pyx' -o -name '*.c' -o -name '*.cpp' \) -delete
# Figures are plain dictionaries, so of Plotly's classes only the one that Dash imports is needed.
find plotly/graph_objs -mindepth 1 -maxdepth 1 ! -name __init__.py ! -name _figure.py -exec rm -r {} +
rm -rf plotly/validators plotly/labextension plotly/package_data/widgetbundle.js
find dash \( -name '*.map' -o -name '*.dev.js' \) -delete
rm -rf scipy/io scipy/signal /opt/nullcline/share
