import re
import shutil
from pathlib import Path

import pytest
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl

from georealize.plugin import manual, translation
from georealize.plugin.common import ROOT, icon, tr
from georealize.tools.strings import all_strings, compile_translation, update


def test_markdown_becomes_html_with_working_links(qgis_app):
    page = manual.to_html(
        "# Title\n\n## Speed, measured\n\n**Bold** `a < b` [x](files.md#limits) ![y](images/blocks-and-rays.png)\n\n"
        '| A | B |\n|---|---|\n| 1 | 2 |\n\n```python\nif x:\n    f(style="y")\n\ng()\n```\n'
    )
    for part in ('name="speed-measured"', "<b>Bold</b>", "<code>a &lt; b</code>", 'href="files.html#limits"', "<td>"):
        assert part in page
    assert "if x:\n    f(style=&quot;y&quot;)\n\ng()" in page
    assert Path(QUrl(re.search('<img src="(.*?)"', page)[1]).toLocalFile()).is_file()


def test_every_algorithm_has_an_offline_page(plugin):
    for algorithm in plugin.provider.algorithms():
        path = Path(QUrl(manual.help_url(algorithm.key, algorithm.subject)).toLocalFile())
        assert "<h1>" in path.read_text("utf-8")
        assert manual.topic_of(algorithm.key, algorithm.subject) != "index", algorithm.key
    assert manual.help_url("annealing", "Training images").endswith("/pattern-scaling.html")


def test_every_icon_draws(qgis_app):
    for path in (ROOT / "resources").glob("*.svg"):
        image = icon(path.stem).pixmap(24, 24).toImage()
        assert sum(image.pixelColor(x, y).alpha() > 0 for x in range(24) for y in range(24)) > 40, path.name


def test_strings_are_gathered_translated_and_loaded(plugin, tmp_path, monkeypatch):
    strings = all_strings()
    for algorithm in plugin.provider.algorithms():
        assert {definition.help() for definition in algorithm.parameterDefinitions()} <= set(strings)
    assert {"Realizations", "Simulating", "Practical range", "No data, only a covariance model"} <= set(strings)
    path = tmp_path / "georealize_de.ts"
    update(path, ["Realizations"])
    path.write_text(path.read_text().replace('<translation type="unfinished"/>', "<translation>Lösungen</translation>"))
    update(path, strings)
    assert path.read_text().count("<source>") == len(strings)
    if not shutil.which("lrelease"):
        pytest.skip("Qt's lrelease is not installed")
    compile_translation(path)
    monkeypatch.setattr(QgsApplication, "locale", lambda: "fr")
    assert translation.install_translator(tmp_path) is None
    monkeypatch.setattr(QgsApplication, "locale", lambda: "de_CH")
    translator = translation.install_translator(tmp_path)
    algorithm = plugin.provider.algorithm("turningbands").create()
    assert (algorithm.parameterDefinition("REALIZATIONS").description(), tr("Run")) == ("Lösungen", "Run")
    del translator
    assert tr("Realizations") == "Realizations"
