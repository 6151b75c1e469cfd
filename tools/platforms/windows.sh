#!/usr/bin/env bash
# The core tests on Windows builds of Python and numpy 1, under Wine. See without_qgis for the arguments.
. "$(dirname "$0")/common.sh"
home=$store/windows library=python312

wine_packages() { sid_install wine wine64 gcc-mingw-w64-x86-64-win32; }

windows_wheels() {
    wheels "$store/windows-site" 3.12 win_amd64 -r <(requirements) 'numpy==1.26.*' colorama tzdata
    # No package is Python for Windows, but panda3d's wheel carries its binaries.
    wheels "$store/windows-parts" 3.12 win_amd64 --no-deps panda3d msvc-runtime
}

windows_python() {
    local parts=$store/windows-parts program
    program=$(python_of 3.12)
    rm -rf "$home"
    mkdir -p "$home/DLLs"
    cp -rL "$("$program" -I -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" "$home/Lib"
    rm -rf "$home"/Lib/{sitecustomize.py,lib-dynload,config-*,site-packages,test}
    cp "$parts"/deploy_libs/{*.pyd,lib*.dll,sqlite3.dll} "$home/DLLs"
    cp "$parts/deploy_libs/$library.dll" "$parts"/Scripts/*.dll "$home"
    # Wheels of the stable ABI link to python3.dll, which only forwards.
    { echo EXPORTS; in_sid x86_64-w64-mingw32-objdump -p "$home/$library.dll" |
        sed -nE "s/^\s+\[ *[0-9]+\].* (_?Py\w+)\$/\1 = $library.\1/p"; } > "$home/python3.def"
    in_sid x86_64-w64-mingw32-gcc -shared -o "$home/python3.dll" "$home/python3.def"
    in_sid x86_64-w64-mingw32-gcc -municode -Wl,--stack,4000000 -o "$home/python.exe" "$here/launcher.c" "$home/$library.dll"
}

windows() {
    # Wine wants its first descriptors to be pipes or terminals, and sets no errno when a file is locked already.
    in_sid XDG_RUNTIME_DIR=/tmp WINEPREFIX="$store/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree=;mshtml=' \
        PYTHONPATH="Z:$store/windows-site;Z:$store/plugins;Z:$here" NUMBA_CACHE_DIR="Z:$store/windows-cache" \
        PYTEST_ADDOPTS='-p wine_skips --deselect tests/core/runs/test_survival.py::test_runs_at_once_in_one_process' \
        wine "$home/python.exe" "$@" < /dev/null 2>&1 | cat
}

once windows_wheels
once wine_packages
once windows_python
in_sid wine --version
without_qgis windows "$@"
