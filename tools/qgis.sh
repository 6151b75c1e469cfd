#!/usr/bin/env bash
# Starts the QGIS desktop with this checkout as a plugin, in a profile of its own. Arguments go to QGIS.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
profiles=${GEOREALIZE_PROFILES:-$root/.venv/qgis}
settings=$profiles/profiles/default/QGIS/QGIS3.ini
if [ ! -f "$settings" ]; then
    mkdir -p "$(dirname "$settings")"
    # Neither the news feed nor the plugin manager needs the network here.
    printf '%s\n' '[PythonPlugins]' georealize=true processing=true \
        '[core]' 'NewsFeed\httpsfeedqgisorg\disabled=true' 'httpsfeedqgisorg\disabled=true' \
        '[app]' 'plugin_installer\checkOnStart=false' 'news-feed\items\httpsfeedqgisorg\disabled=true' \
        '[plugins]' 'automatically-check-for-updates=false' > "$settings"
fi
site=$("$root/.venv/bin/python" -I -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
# QGIS finds its Python through the PATH.
export PATH=/usr/bin:$PATH PYTHONPATH=$site QGIS_PLUGINPATH=$root/.venv/plugins
exec "$(command -v qgis.bin || command -v qgis)" --nologo --noversioncheck --profiles-path "$profiles" "$@"
