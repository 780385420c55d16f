"""Stops `pip install .` with one sentence where its dependencies would fail to install."""

import runpy

from setuptools import setup

runpy.run_path("scripts/machines.py", run_name="__main__")
setup()
