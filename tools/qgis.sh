#!/usr/bin/env bash
# Starts the QGIS desktop with this checkout as a plugin, in a profile of its own. Arguments go to QGIS.
# With GEOREALIZE_BARE=1 it has neither the checkout nor the packages of .venv, like a new user's QGIS.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
venv=${GEOREALIZE_VENV:-$root/.venv}
profiles=${GEOREALIZE_PROFILES:-$venv/qgis}
settings=$profiles/profiles/default/QGIS/QGIS3.ini
enabled=georealize=true
[ -z "${GEOREALIZE_BARE:-}" ] || enabled=""
if [ ! -f "$settings" ]; then
    mkdir -p "$(dirname "$settings")"
    # Neither the news feed nor the plugin manager needs the network here, and no font is fetched.
    printf '%s\n' '[PythonPlugins]' "$enabled" processing=true \
        '[core]' 'NewsFeed\httpsfeedqgisorg\disabled=true' 'httpsfeedqgisorg\disabled=true' \
        '[app]' 'plugin_installer\checkOnStart=false' 'news-feed\items\httpsfeedqgisorg\disabled=true' \
        '[fonts]' 'downloadMissingFonts=false' \
        '[plugins]' 'automatically-check-for-updates=false' > "$settings"
    cp "$settings" "${settings%3.ini}4.ini"  # for QGIS 4
fi
# QGIS finds its Python through the PATH.
export PATH=/usr/bin:$PATH
if [ -z "${GEOREALIZE_BARE:-}" ]; then
    site=$("$venv/bin/python" -I -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    export PYTHONPATH=$site QGIS_PLUGINPATH=$venv/plugins
fi
exec "$(command -v qgis.bin || command -v qgis)" --nologo --noversioncheck --profiles-path "$profiles" "$@"
