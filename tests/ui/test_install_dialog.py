"""The real pip, on wheels that are made here. tests/validation/validate_install.py uses the real packages."""

import os
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from georealize.plugin.setup import check, dependencies, installer, versions
from georealize.ui import install_dialog


def make_wheel(folder, name, version, requires="numpy"):
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", f"version = {version}")
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\nRequires-Dist: {requires}"
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def profile(tmp_path):
    return tmp_path / "a profile é"


@pytest.fixture
def dialog(qgis_app, qtbot, tmp_path, profile, monkeypatch):
    """The plugin needs the package 'needed', and would like 'extra'."""
    replacements = {"FOR_THE_DOCK": ("needed",), "WANTED": ("needed", "extra"), "OPTIONAL": "extra"}
    for module in (dependencies, installer, install_dialog):
        for name, value in {**replacements, "packages_folder": lambda: profile}.items():
            monkeypatch.setattr(module, name, value, raising=False)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    opened = install_dialog.InstallDialog(None)
    qtbot.addWidget(opened)
    opened.ask()
    return opened


def install(dialog, qtbot):
    with qtbot.waitSignal(dialog.installer.ended, timeout=120_000) as ended:
        dialog.install_button.click()
    return ended.args[0]


def test_install_takes_the_release_that_suits_numpy_and_does_without_the_optional(dialog, qtbot, tmp_path, profile):
    make_wheel(tmp_path, "needed", 1)
    make_wheel(tmp_path, "needed", 2, requires=f"numpy>{np.__version__}")
    make_wheel(tmp_path, "numpy", 99, requires="pytest")
    assert "needed, extra" in dialog.offer.text()
    assert not profile.exists()
    assert install(dialog, qtbot), dialog.log.toPlainText()
    assert [path.name for path in profile.rglob("*.dist-info")] == ["needed-1.dist-info"]
    assert find_spec("needed").origin == os.path.join(sys.path[-1], "needed.py")
    assert not dialog.isVisible()


def test_a_failed_install_shows_a_command_that_works(dialog, qtbot, tmp_path):
    assert not install(dialog, qtbot)
    assert "No matching distribution" in dialog.log.toPlainText()
    assert dialog.command.isVisible()
    assert "Check the network" in dialog.status.text()
    make_wheel(tmp_path, "needed", 1)
    make_wheel(tmp_path, "extra", 1)
    subprocess.run(dialog.command.toPlainText(), shell=True, check=True)
    assert dependencies.missing_packages(("needed", "extra")) == []


def test_where_no_release_suits_numpy_the_network_is_not_blamed(dialog, qtbot, tmp_path):
    make_wheel(tmp_path, "needed", 1, requires="numpy<1")
    make_wheel(tmp_path, "extra", 1)
    assert not install(dialog, qtbot)
    assert f"numpy {np.__version__} of this QGIS" in dialog.status.text()
    assert "network" not in dialog.status.text()


@pytest.mark.parametrize(
    ("machine", "numpy", "missing", "told"),
    [
        ("x86_64", "2.4.1", ["numba"], True),
        ("x86_64", "2.3.5", ["numba"], False),
        ("x86_64", "2.4.1", [], False),
        ("arm64", "2.4.1", ["numba"], False),
    ],
)
def test_an_intel_mac_is_told_why_numba_cannot_be_installed(dialog, monkeypatch, machine, numpy, missing, told):
    monkeypatch.setattr(versions, "sys", SimpleNamespace(platform="darwin", version_info=(3, 12), modules=sys.modules))
    monkeypatch.setattr(versions.platform, "machine", lambda: machine)
    monkeypatch.setattr(np, "__version__", numpy)
    monkeypatch.setattr(check, "missing_packages", lambda names: missing)
    dialog.ask()
    assert ("Intel Macs takes only numpy below 2.4" in dialog.offer.text()) == told
    assert dialog.install_button.isVisible() != told


def test_cancel_leaves_nothing(dialog, tmp_path, profile):
    make_wheel(tmp_path, "needed", 1)
    dialog.install_button.click()
    assert dialog.installer.running
    dialog.reject()
    assert not dialog.installer.running
    assert [path.name for path in profile.iterdir()] == ["constraints.txt"]


def test_a_profile_that_cannot_be_written_is_reported(dialog, qtbot, profile):
    profile.write_text("a file in the way")
    assert not install(dialog, qtbot)
    assert str(profile) in dialog.log.toPlainText()
    assert f"numpy=={np.__version__}" in dialog.command.toPlainText()


def test_a_run_names_what_is_missing(dialog, monkeypatch):
    monkeypatch.setattr(check, "missing_packages", lambda names: ["numba"])
    with pytest.raises(gr.InputError, match=r"packages: numba\..*pip.* install .*--prefix"):
        check.require_packages()


@pytest.mark.parametrize(("version", "old"), [("1.9.3", True), ("1.10rc1", False), ("1.10.0", False), ("2", False)])
def test_an_old_package_is_found_without_importing_it(tmp_path, monkeypatch, version, old):
    for release in ("0.3", version):  # the first is a record that an upgrade left behind
        make_wheel(tmp_path, "needed", release)
        zipfile.ZipFile(tmp_path / f"needed-{release}-py3-none-any.whl").extractall(tmp_path / "site")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setitem(versions.LEAST, "needed", "1.10")
    assert versions.outdated_packages(("needed",)) == ({"needed": version} if old else {})
    assert "needed" not in sys.modules


def test_the_installer_asks_for_the_least_version(dialog, qtbot, tmp_path, monkeypatch):
    make_wheel(tmp_path, "needed", 1)
    monkeypatch.setitem(versions.LEAST, "needed", "2")
    assert not install(dialog, qtbot)
    assert "needed>=2" in dialog.log.toPlainText()


def test_with_an_old_numpy_the_remedy_is_told_and_no_install_is_offered(dialog, monkeypatch):
    assert dialog.install_button.isVisible()
    monkeypatch.setattr(np, "__version__", "1.19.5")
    dialog.ask()
    assert not dialog.install_button.isVisible()
    assert "numpy 1.19.5 (it needs 1.20 or later)" in dialog.offer.text()
    with pytest.raises(gr.InputError, match=r"numpy 1\.19\.5.*Install a current QGIS"):
        check.require_packages()


def test_where_compiled_code_would_kill_qgis_nothing_runs(qgis_iface, process, monkeypatch):
    monkeypatch.setattr(check.interpreter, "obstacle", lambda: "It would be closed.")
    with pytest.raises(QgsProcessingException, match="It would be closed"):
        process("circulantembedding", MODEL_TEXT="spherical scale=3", EXTENT="0,9,0,9", OUTPUT="TEMPORARY_OUTPUT")
    plugin = gr.classFactory(qgis_iface)
    plugin.show_dock()
    assert plugin.dock is None
    assert plugin.install_dialog.offer.text() == "It would be closed."
    plugin.unload()
