#!/usr/bin/env bash
# The core, plugin and desktop tests on the QGIS of Debian sid, and the zip in a bare profile. Arguments go to pytest.
. "$(dirname "$0")/common.sh"

qgis_packages() {
    sid_install qgis python3-qgis qgis-providers xvfb xauth fonts-dejavu-core fonts-open-sans python3-venv \
        python3-pip python3-scipy python3-matplotlib libopenblas0-pthread
}

# pip in the chroot sees only the wheels that this machine's pip has fetched.
qgis_environment() {
    local platform version options=() needs=$sid/root/requirements.txt
    for platform in $(manylinux x86_64); do options+=(--platform "$platform"); done
    version=$(in_sid python3 -c 'import sysconfig; print(sysconfig.get_python_version())')
    { requirements; printf '%s\n' pytest-qt pytest-qgis distributed; } > "$needs"
    in_sid python3 -c 'import numpy; print(f"numpy=={numpy.__version__}")' >> "$needs"
    .venv/bin/python -I -m pip download --quiet --only-binary=:all: --python-version "$version" "${options[@]}" \
        --dest "$sid/root/wheels" -r "$needs"
    printf '[global]\nno-index = true\nfind-links = /root/wheels\n' > "$sid/etc/pip.conf"
    in_sid python3 -m venv --clear --without-pip --system-site-packages /root/venv
    in_sid /root/venv/bin/python -m pip install --quiet --no-compile -r /root/requirements.txt
    printf '%s\n' /root/venv/plugins /usr/share/qgis/python/plugins > "$sid/root/venv/lib/python$version/site-packages/georealize.pth"
    mkdir "$sid/root/venv/plugins"
    ln -s "$root" "$sid/root/venv/plugins/georealize"
}

tests() {
    local qt
    qt=$(in_sid python3 -c 'from qgis.PyQt import QtCore; print(QtCore.QT_VERSION_STR[0])')
    in_sid QT_QPA_PLATFORM=offscreen PYTEST_QT_API="pyqt$qt" GEOREALIZE_VENV=/root/venv NUMBA_CACHE_DIR=/root/kernels \
        /root/venv/bin/python -m pytest -p no:cacheprovider "$@"
}

once qgis_packages
once qgis_environment
in_sid dpkg-query -W qgis proj-data gdal-data python3 python3-numpy
if [ $# -gt 0 ]; then
    tests "$@"
else
    tests tests/core tests/plugin tests/ui tests/test_releases.py tests/test_pitfalls.py || status=1
    tests -s tests/validation/validate_install.py -k fresh_profile
    exit "${status:-0}"
fi
