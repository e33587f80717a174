# This workflow has not been run. It was written without access to GitHub Actions, and County Carbon has
# run on Linux only: a failure here may be the workflow's fault or the product's.
name: Platforms

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    name: ${{ matrix.system }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install, from wheels only
        run: python -m pip install --only-binary ":all:" --constraint constraints.txt --editable ".[test]"
      - name: Keep off the network, with an empty mirror
        run: |
          mkdir "$RUNNER_TEMP/mirror"
          echo "COUNTYCARBON_MIRROR=$RUNNER_TEMP/mirror" >> "$GITHUB_ENV"
          echo "COUNTYCARBON_HOME=$RUNNER_TEMP/home" >> "$GITHUB_ENV"
      - name: Fit and export, which also compiles the samplers for the tests
        run: |
          countycarbon fit --dataset conus-simulated --states RI,CT --out "$RUNNER_TEMP/fit.nc"
          countycarbon fit --from "$RUNNER_TEMP/fit.nc" --model calibrated --out "$RUNNER_TEMP/calibrated.nc"
          countycarbon export "$RUNNER_TEMP/fit.nc" --table trends --out "$RUNNER_TEMP/trends.gpkg"
      - name: Test, without a browser
        run: python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder -m "not browser"

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install uv
      - run: make wheels PYTHON=python
