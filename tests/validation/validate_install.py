"""The ways to install, for real. They need the network, and compile the kernels afresh."""

import os
import subprocess
import sys
import time
from importlib import util
from pathlib import Path

from support.desktop import TESTS, run_in_desktop

ROOT = TESTS.parent


def run_demo(desktop, name):
    """The demo is not in the zip, so it is lent to the installed plugin."""
    spec = util.spec_from_file_location("georealize.tools.demo", ROOT / "tools" / "demo.py")
    demo = util.module_from_spec(spec)
    spec.loader.exec_module(demo)
    demo.run_demo(desktop.folder / name)
    assert (desktop.folder / name / "overview.png").stat().st_size > 50_000


def run_in_dock(desktop):
    """Returns the steps that were shown, and the longest time for which the window did not answer."""
    from qgis.core import QgsProject
    from qgis.PyQt.QtCore import QTimer

    from georealize.plugin.examples.aquifer import braided_example

    example = braided_example(desktop.folder / f"inputs-{os.getpid()}")
    QgsProject.instance().addMapLayers([example[name] for name in ("TRAINING_IMAGE", "BLOCKS", "POINTS")])
    page = desktop.open_page("directsampling")
    desktop.pause(0.3)
    page.form.set_values({**example, "REALIZATIONS": 2, "SEED": 1})
    ticks = []
    timer = QTimer(interval=20, timeout=lambda: ticks.append((time.monotonic(), page.panel.status.text())))
    timer.start()
    desktop.click(page.panel.run_button)
    desktop.wait(lambda: page.panel.worker is None, 900)
    timer.stop()
    assert page.panel.status.text().startswith("Finished"), page.panel.messages.toPlainText()
    pauses = [after[0] - before[0] for before, after in zip(ticks, ticks[1:]) if after[1].startswith("Compiling")]
    return {text.split()[0].strip("…") for _, text in ticks if text}, max(pauses, default=0)


def first_start(desktop):
    import numpy
    import pyplugin_installer
    from qgis.core import QgsApplication
    from qgis.PyQt.QtWidgets import QPushButton
    from qgis.utils import plugins

    assert not any(map(util.find_spec, ["georealize", "numba", "rasterio", "pyfftw"]))
    environment = {name: value for name, value in os.environ.items() if name.startswith(("PROJ", "GDAL"))}
    pyplugin_installer.instance().installFromZipFile(str(next(desktop.folder.glob("*.zip"))))
    plugin = plugins["georealize"]
    assert QgsApplication.processingRegistry().algorithmById("georealize:directsampling")
    assert "numba, pyfftw" in plugin.notice.text()
    plugin.notice.findChild(QPushButton).click()
    dialog, profile = plugin.install_dialog, Path(QgsApplication.qgisSettingsDirPath())
    assert dialog.isVisible()
    assert not list(profile.glob("georealize/python*")), "nothing is installed without consent"

    os.environ.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=str(desktop.folder))  # as without a network
    desktop.click(dialog.install_button)
    desktop.wait(dialog.command.isVisible)
    assert "--prefix" in dialog.command.toPlainText()
    desktop.pause(0.3)
    dialog.grab().save(str(desktop.folder / "failed.png"))
    del os.environ["PIP_NO_INDEX"], os.environ["PIP_FIND_LINKS"]

    desktop.click(dialog.install_button)
    desktop.wait(lambda: not dialog.installer.running, 600)
    assert not dialog.isVisible(), dialog.log.toPlainText()
    assert plugin.dock.isVisible()
    for name in ("georealize", "numba", "pyfftw"):
        assert profile in Path(util.find_spec(name).origin).parents
    assert util.find_spec("rasterio") is None
    assert not list(profile.rglob("numpy-*.dist-info"))
    assert profile not in Path(numpy.__file__).parents

    steps, pause = run_in_dock(desktop)
    (desktop.folder / "figures.txt").write_text(f"longest pause of the window while compiling: {pause:.2f} s")
    run_demo(desktop, "demo")
    assert "Compiling" in steps
    assert pause < 2
    assert environment == {name: value for name, value in os.environ.items() if name.startswith(("PROJ", "GDAL"))}


def second_start(desktop):
    from qgis.utils import plugins

    assert plugins["georealize"].notice is None
    assert "numba" not in sys.modules
    assert "Compiling" not in run_in_dock(desktop)[0]


def test_zip_in_a_fresh_profile(tmp_path, monkeypatch):
    from georealize.tools.make_zip import build_zip

    build_zip(tmp_path)
    assert Path("/usr/share/proj/proj.db").exists()
    for name, value in {"GEOREALIZE_BARE": "1", "PROJ_LIB": "/usr/share/proj", "PROJ_DATA": "/usr/share/proj"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    run_in_desktop(first_start, tmp_path, timeout=1500)
    print((tmp_path / "figures.txt").read_text())
    (tmp_path / "verdict.txt").unlink()
    run_in_desktop(second_start, tmp_path)


MAIN_JOB = """
import importlib.util, sys
import numpy as np
import georealize as gr

assert importlib.util.find_spec("qgis") is None and gr.__file__.startswith(sys.prefix)
image = gr.example_image("braided")
grid = gr.Grid(60, 40, cell=image.grid.cell, origin=(500000, 5200000), crs="EPSG:32632")
west = np.tile(np.arange(60) < 20, (40, 1))
target, value = float(image.values.mean()) + 0.2, float(np.median(image.values))
blocks = gr.Blocks.from_masks([west], [target], 0.1)
well = gr.Points([(500000.1, 5200000.1)], [value])
gr.simulate(gr.DirectSampling(image), grid, points=well, blocks=blocks, realizations=3, seed=1, output=sys.argv[1])
ensemble = gr.open_ensemble(sys.argv[1])
row = ensemble.block_report()[0]
assert row["lower"] <= ensemble.mean().values[west].mean() <= row["upper"]
assert all(np.isclose(ensemble[index].values[-1, 0], value) for index in range(3))
print("Python", sys.version.split()[0], "numpy", np.__version__)
"""


def test_wheel_and_git_url_without_qgis(tmp_path):
    """Both take what is committed."""

    def call(*words):
        result = subprocess.run([*map(str, words)], cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    call("git", "clone", "--quiet", ROOT, "clone")
    call(sys.executable, "-m", "venv", "env")
    python = tmp_path / "env" / "bin" / "python"
    call(python, "-m", "pip", "wheel", "--no-deps", "./clone")
    for index, source in enumerate([next(tmp_path.glob("*.whl")), f"git+{ROOT.as_uri()}"]):
        call(python, "-m", "pip", "install", "--no-compile", source)
        print(source, call(python, "-I", "-c", MAIN_JOB, f"run{index}"))
        installed = next(tmp_path.glob("env/lib/*/site-packages/georealize"))
        assert (installed / "help" / "architecture.md").exists()
        assert not (installed / "tests").exists()
        assert "usage" in call(python.with_name("georealize"), "--help").lower()
        call(python, "-m", "pip", "uninstall", "--yes", "georealize")
