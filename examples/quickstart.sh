#!/usr/bin/env bash
# Sets everything up and runs Nd3+ in Cs2NaNdCl6. Arguments go to `aiida-jpseudo run`.
set -euo pipefail
source "$(dirname "$0")/../.ci/environment.sh"
prepare
"$venv/bin/aiida-jpseudo" setup --profile jpseudo >&2
"$venv/bin/aiida-jpseudo" run "$root/examples/Cs2NaNdCl6.cif" --profile jpseudo "$@"
