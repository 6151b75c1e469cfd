#!/usr/bin/env bash
# Installs QGIS from Debian and builds .venv on QGIS's own Python.
set -euo pipefail
cd "$(dirname "$0")/.."

packages="qgis python3-qgis qgis-providers xvfb xauth fonts-dejavu-core python3-venv python3-scipy python3-matplotlib"
# The 3-D view is drawn by Mesa, which needs no graphics card.
packages="$packages libgl1-mesa-dri"
# Without it numpy gets the reference BLAS, on which the Gaussian methods are several times slower.
packages="$packages libopenblas0-pthread"
missing=""
for package in $packages; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
done
if [ -n "$missing" ]; then
    sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
fi

# The first python3 on the PATH may not be the one that QGIS was built for.
/usr/bin/python3 -m venv --system-site-packages .venv

# QGIS's compiled modules need the numpy they were built with.
/usr/bin/python3 -I - > .venv/constraints.txt <<'PYTHON'
import numpy, scipy
print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")
PYTHON
.venv/bin/python -I - test "$@" > .venv/requirements.txt <<'PYTHON'
import pathlib, sys, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
extras = [name for extra in sys.argv[1:] for name in project["optional-dependencies"][extra]]
print("\n".join(project["dependencies"] + extras))
PYTHON
.venv/bin/python -I -m pip install --quiet -c .venv/constraints.txt -r .venv/requirements.txt
if [ "${1:-}" = bench ]; then
    # These peers need a newer numpy than QGIS's, so each has an environment of its own.
    /usr/bin/python3 -m venv .venv/boitata
    .venv/boitata/bin/python -I -m pip install --quiet --only-binary :all: boitata
    /usr/bin/python3 -m venv .venv/loop
    .venv/loop/bin/python -I -m pip install --quiet --only-binary :all: LoopStructural
fi
bash tools/install_modflow.sh .venv

# The checkout is the package, whatever its folder is called. Processing lives among QGIS's plugins.
mkdir -p .venv/plugins
ln -sfn ../.. .venv/plugins/georealize
site=$(.venv/bin/python -I -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
printf '%s\n' "$PWD/.venv/plugins" /usr/share/qgis/python/plugins > "$site/georealize.pth"
.venv/bin/python -I -c 'import georealize, qgis.core'
