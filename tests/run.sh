#!/usr/bin/env bash
# Sets everything up and runs the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/../.ci/environment.sh"
prepare "[test]"
cd "$root"
OPENBLAS_NUM_THREADS=1 "$venv/bin/python" -m pytest --numprocesses 2 --dist loadfile "$@"
