"""The functions of the Python API, and their labelled results. docs/python.md describes them."""
