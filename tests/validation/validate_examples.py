"""Every example, opened and run as a new user would, in a desktop of 1366 × 768. GEOREALIZE_PAGES picks some."""

import os

from qgis.core import QgsApplication

from georealize.plugin.examples.catalog import EXAMPLES
from support.desktop import run_in_desktop


def tour(desktop):
    from qgis.utils import plugins

    window = desktop.iface.mainWindow()
    desktop.allow_previews()
    if theme := os.environ.get("GEOREALIZE_THEME"):  # such as "Night Mapping", to look at the screenshots
        QgsApplication.setUITheme(theme)
    desktop.open_page("kriging")
    dock, problems = plugins["georealize"].dock, []
    for key in os.environ.get("GEOREALIZE_PAGES", "").split() or dock.kinds:
        desktop.iface.newProject(False)
        page = dock.open_page(key)
        if key in EXAMPLES:
            desktop.click(dock.example_button)
            desktop.pause(0.3)
            if page.preview is not None:
                desktop.wait(lambda page=page: not page.preview.busy)
                if page.preview.picture is None:
                    problems.append(f"{key}: {page.preview.caption.text()}")
            desktop.click(page.panel.run_button)
            desktop.wait(lambda page=page: page.panel.worker is None)
            print(key, page.panel.status.text(), page.panel.messages.toPlainText(), file=desktop.log, flush=True)
            if not page.panel.status.text().startswith("Finished"):
                problems.append(f"{key}: {page.panel.messages.toPlainText()}")
        desktop.screenshot(f"example-{key}")
        if (window.width(), window.height()) != (1366, 700):
            problems.append(f"{key} stretches the window to {window.width()} × {window.height()}")
        if page.form.minimumSizeHint().width() > page.scroll_area.viewport().width():
            problems.append(f"{key} is wider than the dock")
    assert not problems, "\n".join(problems)


def logged_tour(desktop):
    with open(desktop.folder / "tour.txt", "w") as desktop.log:
        tour(desktop)


def test_every_example_runs(tmp_path):
    try:
        run_in_desktop(logged_tour, tmp_path, timeout=600)
    finally:
        print((tmp_path / "tour.txt").read_text())
