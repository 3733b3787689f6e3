#!/usr/bin/env bash
# Install the tested versions into .venv, then run every check. Arguments go to pytest,
# and leave out the tests in QGIS.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/uv ] || { python3 -m venv .venv && .venv/bin/pip install --quiet uv; }
export VIRTUAL_ENV="$PWD/.venv" PATH="$PWD/.venv/bin:$PATH"
uv pip install --quiet --compile-bytecode --constraint constraints.txt --editable ".[dev]"

ruff check .
ruff format --check .
mypy
lint-imports
pytest --numprocesses auto "$@"
[ $# -gt 0 ] || bash scripts/test_plugin.sh
