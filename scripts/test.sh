#!/usr/bin/env bash
# Install the tested versions into .venv, then run every check. Arguments go to pytest,
# and leave out the tests in QGIS.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/uv ] || { python3 -m venv .venv && .venv/bin/pip install --quiet uv; }
export VIRTUAL_ENV="$PWD/.venv" PATH="$PWD/.venv/bin:$PATH"
uv pip install --quiet --compile-bytecode --constraint constraints.txt --editable ".[dev]"

# QGIS is installed meanwhile, as the next steps use one core.
[ $# -gt 0 ] || bash scripts/test_plugin.sh --install &
installing=$!

# The report is tested in a real browser.
if ! command -v chromium chromium-browser google-chrome > /dev/null; then
    if [ "$(id -u)" != 0 ] || ! command -v apt-get > /dev/null; then
        echo "The report's tests need Chromium or Chrome on the PATH." >&2
        exit 1
    fi
    apt-get update -qq && apt-get install --yes -qq --no-install-recommends chromium > /dev/null
fi

ruff check .
ruff format --check .
mypy
lint-imports
mkdocs build --strict
pytest --numprocesses auto "$@"
wait "$installing"
[ $# -gt 0 ] || bash scripts/test_plugin.sh
