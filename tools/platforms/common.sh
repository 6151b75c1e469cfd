# What the platforms share. All that they download or build stays in one folder.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
here=$root/tools/platforms
store=$(realpath -m "${GEOREALIZE_PLATFORMS:-$root/build/platforms}")
sid=$store/sid
[ "$(id -u)" = 0 ] || { echo "make platforms needs root, for apt and chroot." >&2; exit 1; }
mkdir -p "$store"
cd "$root"

# once STEP calls that function, unless it has succeeded as it is now written.
once() {
    local stamp=$store/$1.done state
    state=$(declare -f "$1")
    [[ $state != *requirements* ]] || state+=$(requirements)
    state=$(cksum <<< "$state")
    if [ "$(cat "$stamp" 2>/dev/null)" != "$state" ]; then
        "$1"
        echo "$state" > "$stamp"
    fi
}

# The project's dependencies, and what the tests import.
requirements() {
    .venv/bin/python -I - <<'PYTHON'
import pathlib, tomllib
project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
print(*project["dependencies"], "pytest", "hypothesis", "pykrige", "openpyxl", "flopy", "xarray", sep="\n")
PYTHON
}

# wheels FOLDER PYTHON PLATFORMS REQUIREMENT... unpacks another system's wheels, with this machine's pip.
wheels() {
    local folder=$1 python=$2 platform options=()
    for platform in $3; do options+=(--platform "$platform"); done
    shift 3
    rm -rf "$folder"
    .venv/bin/python -I -m pip install --quiet --no-compile --only-binary=:all: --ignore-installed \
        --no-warn-conflicts --target "$folder" --python-version "$python" "${options[@]}" "$@"
}

manylinux() {
    local minor
    for minor in $(seq 17 36); do echo "manylinux_2_${minor}_$1"; done
    echo "manylinux2014_$1"
}

on_host() {
    dpkg -s "$@" > /dev/null 2>&1 || { apt-get update -qq; apt-get install -y -qq --no-install-recommends "$@"; }
}

mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI) $(LABEL)' | awk '$2 == "Debian" && !found++ { print $1 }'
}

# Runs a command in Debian sid, which sees the checkout at its own path. Mounts and processes end with it.
in_sid() {
    local folder folders=(/dev "$root" "$store")
    folder=$(realpath -m "${GEOREALIZE_DATA:-$root/../shared/data}")
    [ ! -d "$folder" ] || folders+=("$folder")
    # shellcheck disable=SC2016
    unshare --mount --pid --fork --kill-child bash -ec '
        sid=$1 count=$2; shift 2
        for folder in "${@:1:count}"; do mkdir -p "$sid$folder"; mount --rbind "$folder" "$sid$folder"; done
        mount -t proc proc "$sid/proc"
        chroot "$sid" "${@:count+1}"
    ' - "$sid" "${#folders[@]}" "${folders[@]}" \
        env -i -C "$root" HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin GEOREALIZE_DATA="$folder" \
        OPENBLAS_NUM_THREADS=1 "$@"
}

sid_install() {
    if [ ! -x "$sid/usr/bin/eatmydata" ] || [ -d "$sid/debootstrap" ]; then
        on_host debootstrap
        debootstrap --variant=minbase --include=eatmydata sid "$sid" "$(mirror)"
    fi
    apt-config dump | grep -E '^Acquire::(Check-|https?::Proxy)' > "$sid/etc/apt/apt.conf.d/90host" || true
    cp /etc/hosts /etc/resolv.conf "$sid/etc/"
    printf '#!/bin/sh\nexit 101\n' > "$sid/usr/sbin/policy-rc.d"  # starts no service
    chmod +x "$sid/usr/sbin/policy-rc.d"
    in_sid apt-get update -qq
    in_sid DEBIAN_FRONTEND=noninteractive eatmydata apt-get install -y -qq --no-install-recommends "$@"
}

# python_of VERSION prints an interpreter of that version, from the PATH or from pyenv.
python_of() {
    local program
    for program in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python; do
        "$program" -I -c 'import sys; print(sys.executable)' 2> /dev/null && return
    done
    echo "This needs Python $1, on the PATH or in pyenv." >&2
    return 1
}

# without_qgis PYTHON ARGUMENT... compares the realizations of a Python with this machine's, and runs the core tests.
# Arguments go to pytest instead, or are "realizations" and the names of cases, to compare only those.
without_qgis() {
    local run=$1 status=0 in_qgis
    shift
    if [ $# = 0 ] || [ "$1" = realizations ]; then
        PYTHONPATH=$store/plugins .venv/bin/python "$here/realizations.py" save "$store/realizations" "${@:2}"
        "$run" "$here/realizations.py" compare "$store/realizations" "${@:2}" || status=1
        [ $# = 0 ] || return $status
        set -- tests/core
    fi
    mapfile -t in_qgis < <(grep -rlE '^\s*(from|import) (qgis|support\.layers)' --include='*.py' tests/core)
    "$run" -m pytest -p no:cacheprovider -W ignore::pytest.PytestConfigWarning "${in_qgis[@]/#/--ignore=}" "$@" || status=1
    return $status
}

# The checkout as an importable package, whatever its folder is called.
mkdir -p "$store/plugins"
ln -sfn "$root" "$store/plugins/georealize"
python=$(.venv/bin/python -I -c 'import sysconfig; print(sysconfig.get_python_version())')
