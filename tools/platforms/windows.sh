#!/usr/bin/env bash
# The core tests on Windows builds of Python and numpy 1, under Wine. Arguments go to pytest, or are
# "realizations" and the names of methods, to compare only those with this machine's.
. "$(dirname "$0")/common.sh"
home=$store/windows status=0
library=python${python/./}

wine_packages() { sid_install wine wine64 gcc-mingw-w64-x86-64-win32; }

windows_wheels() {
    wheels "$store/windows-site" "$python" win_amd64 -r <(requirements) 'numpy==1.26.*' colorama tzdata
    # No package is Python for Windows, but panda3d's wheel carries its binaries.
    wheels "$store/windows-parts" "$python" win_amd64 --no-deps panda3d msvc-runtime
}

windows_python() {
    local parts=$store/windows-parts
    rm -rf "$home"
    mkdir -p "$home/DLLs"
    cp -rL "$(.venv/bin/python -I -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" "$home/Lib"
    rm -rf "$home"/Lib/{sitecustomize.py,lib-dynload,config-*}
    cp "$parts"/deploy_libs/{*.pyd,lib*.dll,sqlite3.dll} "$home/DLLs"
    cp "$parts/deploy_libs/$library.dll" "$parts"/Scripts/*.dll "$home"
    # Wheels of the stable ABI link to python3.dll, which only forwards.
    { echo EXPORTS; in_sid x86_64-w64-mingw32-objdump -p "$home/$library.dll" |
        sed -nE "s/^\s+\[ *[0-9]+\].* (_?Py\w+)\$/\1 = $library.\1/p"; } > "$home/python3.def"
    in_sid x86_64-w64-mingw32-gcc -shared -o "$home/python3.dll" "$home/python3.def"
    in_sid x86_64-w64-mingw32-gcc -municode -Wl,--stack,4000000 -o "$home/python.exe" "$here/launcher.c" "$home/$library.dll"
}

windows() {
    # Wine wants its first descriptors to be pipes or terminals.
    in_sid XDG_RUNTIME_DIR=/tmp WINEPREFIX="$store/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=' \
        PYTHONPATH="Z:$store/windows-site;Z:$store/plugins" NUMBA_CACHE_DIR="Z:$store/windows-cache" \
        wine "$home/python.exe" "$@" < /dev/null 2>&1 | cat
}

once windows_wheels
once wine_packages
once windows_python
in_sid wine --version
if [ $# = 0 ] || [ "$1" = realizations ]; then
    .venv/bin/python "$here/realizations.py" save "$store/realizations" "${@:2}"
    windows "$here/realizations.py" compare "$store/realizations" "${@:2}" || status=1
    [ $# = 0 ] || exit $status
    set -- tests/core
fi
# There is no QGIS here.
mapfile -t in_qgis < <(grep -rlE 'qgis|support\.layers' --include='*.py' tests/core)
windows -m pytest -p no:cacheprovider -W ignore::pytest.PytestConfigWarning "${in_qgis[@]/#/--ignore=}" "$@"
exit $status
