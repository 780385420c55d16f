# Not yet run. Linux is tested by .ci/run.
name: Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: python scripts/machines.py
      - run: python -m pip install -r requirements-dev.txt
      - run: npm test
      - run: python -c "from nullcline.server.warmup import warm_up; warm_up()"
      # The runners have Chrome. Tests that need XPPAUT, Redis, Firefox or WebKitGTK are skipped.
      - run: python -m pytest -n auto --maxprocesses 4 --dist worksteal
