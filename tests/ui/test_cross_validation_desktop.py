"""Trying settings, ranking them, and finding the ranking again in a project that was moved."""

import shutil
from pathlib import Path

from qgis.core import QgsProject

POOR = "spherical sill=1 scale=20"


def rows(page):
    table = page.table
    cells = [[table.item(row, column) for column in range(5)] for row in range(table.rowCount())]
    return [[cell.text() for cell in row if cell is not None] for row in cells]


def ranking(desktop):
    project, page = QgsProject.instance(), desktop.open_page("crossvalidate")
    desktop.click(page.panel.run_button)
    assert "no settings to test" in page.panel.messages.toPlainText()

    page.open_example()
    page.form.set_values({"REALIZATIONS": 20, "FOLDS": 4})
    desktop.run(page.panel)
    assert "better than a guess" in page.verdict.text()
    bands = desktop.open_page("turningbands")
    bands.form.set_values({"MODEL_TEXT": POOR, "TRANSFORM": 1, "REALIZATIONS": 1})
    bands.panel.menu.validate_action.trigger()
    desktop.wait(lambda: page.panel.worker is None)
    heading, best, worst = rows(page)
    assert page.isVisible()
    assert "160 points" in heading[0]
    assert (best[0], worst[0], POOR in worst[1], page.table.currentRow()) == ("1", "2", True, 2)
    assert "no better" in page.verdict.text()

    # The same settings as a run, and with another kind of test, which is ranked apart.
    desktop.run(desktop.open_page("turningbands").panel)
    desktop.open_page("crossvalidate")
    page.sources.setCurrentIndex(1)
    page.form.set_values({"HIDE": 3})
    desktop.run(page.panel)
    assert "areas" in rows(page)[0][0]
    assert rows(page)[2:] == [heading, best, worst]
    page.table.selectRow(3)
    desktop.click(page.map_button)
    for index in (2, 1, 0):
        page.choice.setCurrentIndex(index)
        desktop.screenshot(f"cross-validation-{index}")
    assert page.form.width() <= page.scroll_area.viewport().width()

    before, home = rows(page), desktop.folder / "site"
    home.mkdir()
    assert project.write(str(home / "site.qgz"))
    desktop.iface.newProject(False)
    assert not page.box.isVisible()
    moved = Path(shutil.move(home, desktop.folder / "moved"))
    assert project.read(str(moved / "site.qgz"))
    desktop.open_page("crossvalidate")
    assert rows(page) == before
    for entry in page.entries:
        assert all(moved in Path(path).parents and Path(path).is_file() for path in (entry.report, entry.errors))
    (errors,) = project.mapLayersByName("Errors: Turning bands")
    assert (errors.featureCount(), len(errors.renderer().rootRule().children())) == (160, 5)

    page.table.selectRow(3)
    desktop.click(page.use_button)
    assert bands.isVisible()
    assert not bands.form.values()["MODEL_TEXT"]
    assert bands.form.layer("POINTS").name() == "Soil samples"
    desktop.open_page("crossvalidate")
    page.table.selectRow(1)
    desktop.click(page.use_button)
    desktop.wait(lambda: page.panel.worker is None)
    assert bands.form.values()["MODEL_TEXT"] == POOR
    desktop.open_page("crossvalidate").replace({})
    page.table.selectRow(1)
    desktop.click(page.remove_button)
    assert rows(page) == before[2:]

    page.form.set_values({"REALIZATIONS": 6, "FOLDS": 2})
    desktop.open_page("plurigaussian").open_example()
    desktop.open_page("crossvalidate").test_page("plurigaussian")
    desktop.wait(lambda: page.panel.worker is None)
    assert "most likely facies" in page.verdict.text(), page.panel.messages.toPlainText()
    desktop.click(page.map_button)
    for index in (2, 1, 0):
        page.choice.setCurrentIndex(index)
        desktop.screenshot(f"cross-validation-facies-{index}")


def test_settings_are_ranked_and_kept_with_the_project(in_desktop):
    in_desktop(ranking)
