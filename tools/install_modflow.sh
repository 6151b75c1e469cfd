#!/usr/bin/env bash
# Puts MODFLOW 6 from conda-forge into the bin of a virtual environment. Without it, the tests that solve models skip.
set -euo pipefail
venv=$(cd "$1" && pwd)

[ ! -x "$venv/bin/mf6" ] || exit 0
installer=$(type -P micromamba mamba conda | head -n 1 || true)
if [ -z "$installer" ]; then
    echo "MODFLOW 6 was not installed, because none of micromamba, mamba and conda is on the PATH."
    exit 0
fi
rm -rf "$venv/modflow"
if "$installer" create --yes --quiet --prefix "$venv/modflow" --override-channels --channel conda-forge modflow6 &&
    [ -x "$venv/modflow/bin/mf6" ]; then
    ln -sfn ../modflow/bin/mf6 "$venv/bin/mf6"
else
    rm -rf "$venv/modflow"
    echo "MODFLOW 6 was not installed, because conda-forge did not deliver it. To try again: bash $0 $1"
fi
