name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # .ci/run installs Debian's packages.
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  systems:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.12", "3.13", "3.14", "3.15"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      CI: ""  # Tests that need Chromium, netconfd or OR-Tools may skip here. The job above runs them.
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install -c constraints.txt -e ".[dev]"
      - run: cellease demo --out demo
      - if: runner.os != 'Windows'
        run: pytest -n auto
      - if: runner.os == 'Windows'  # Other tests use POSIX signals, file modes and links.
        env:
          PYTHONUTF8: "1"  # For the tests' own files. The demo above runs without it.
        run: >
          pytest -n auto tests/test_docs.py tests/test_stored.py tests/disk/test_folder.py
          tests/market tests/model tests/planning tests/solvers/knapsack tests/trials
