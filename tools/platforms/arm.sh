#!/usr/bin/env bash
# Runs the methods on 64-bit ARM under qemu, and compares the realizations with this machine's.
# Arguments are the names of the cases in realizations.py.
. "$(dirname "$0")/common.sh"

# debs FOLDER ARCHITECTURE PACKAGE... unpacks packages of this machine's Debian, with all that they depend on.
debs() {
    local folder=$1 state=$store/apt-$2 file
    local options=(-qq -o "APT::Architecture=$2" -o "APT::Architectures=$2" -o APT::Sandbox::User=root
        -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
        -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=-)
    shift 2
    rm -rf "$folder" "$state"
    mkdir -p "$folder" "$state/lists/partial" "$state/archives/partial"
    touch "$state/status"
    echo "deb $(mirror) $(. /etc/os-release && echo "$VERSION_CODENAME") main" > "$state/sources.list"
    apt-get "${options[@]}" update
    apt-get "${options[@]}" install -y --download-only --no-install-recommends "$@"
    for file in "$state"/archives/*.deb; do dpkg-deb -x "$file" "$folder"; done
}

arm_python() {
    on_host qemu-user
    debs "$store/arm" arm64 python3 libstdc++6
    # The same releases as here, so that only the processor differs.
    .venv/bin/python -I -m pip list --format=freeze | grep -iE '^(numpy|scipy|numba|pyfftw)==' > "$store/arm.txt"
    wheels "$store/arm-site" "$python" "$(manylinux aarch64)" -r "$store/arm.txt"
}

# The newest processor that qemu knows has pointer authentication, which is slow to emulate.
arm() {
    PYTHONPATH=$store/arm-site:$store/plugins NUMBA_CACHE_DIR=$store/arm-cache OPENBLAS_NUM_THREADS=1 \
        qemu-aarch64 -cpu neoverse-n1 -L "$store/arm" "$store/arm/usr/bin/python$python" -s "$@"
}

once arm_python
[ "${1:-}" != realizations ] || shift
without_qgis arm realizations "$@"
