#!/usr/bin/env bash
# The core tests on the least versions, which are those of older QGIS builds for Windows. See without_qgis for the arguments.
. "$(dirname "$0")/common.sh"

# As in the plugin's installer, pip chooses the numba that suits the packages that QGIS has.
oldest_environment() {
    local program
    program=$(python_of 3.9)
    "$program" -m venv --clear "$store/oldest"
    "$store/oldest/bin/python" -I -m pip install --quiet --only-binary=:all: -r <(requirements | grep -vx flopy) \
        numpy==1.20.2 scipy==1.6.2 matplotlib==3.5.1
}

oldest() {
    PYTHONPATH=$store/plugins NUMBA_CACHE_DIR=$store/oldest-cache OPENBLAS_NUM_THREADS=1 "$store/oldest/bin/python" "$@"
}

once oldest_environment
without_qgis oldest "$@"
