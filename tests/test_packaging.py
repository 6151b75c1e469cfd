"""Rules for the whole source, and for the zip that is made of it."""

import ast
import configparser
import subprocess
import sys
import zipfile
from importlib.util import resolve_name
from pathlib import Path
from string import ascii_letters, digits

import pytest
from packaging.requirements import Requirement

import georealize as gr
from georealize.plugin.setup.versions import LEAST
from georealize.tools import check_zip, qt6_spelling
from georealize.tools.make_zip import build_zip

ROOT = Path(__file__).resolve().parents[1]
SOURCES = sorted(
    [*ROOT.glob("*.py"), *(path for top in ("core", "plugin", "ui") for path in (ROOT / top).rglob("*.py"))]
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with zipfile.ZipFile(build_zip(tmp_path_factory.mktemp("zip"))) as opened:
        yield opened


def test_zip_keeps_the_rules_of_the_plugin_repository(archive):
    names = archive.namelist()
    assert not list(check_zip.faults(archive))
    assert {name.split("/")[0] for name in names} == {"georealize"}
    assert {f"georealize/{path.relative_to(ROOT).as_posix()}" for path in SOURCES} <= set(names)
    assert not [name for name in names if "/tests/" in name]
    assert b"GNU GENERAL PUBLIC LICENSE" in archive.read("georealize/LICENSE")
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("georealize/metadata.txt").decode())
    assert metadata["general"]["version"] == gr.__version__


GOOD = "[general]\nname=a\ndescription=b\nabout=c\nversion=1\nauthor=d\nqgisMinimumVersion=3.22\n"


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("a/run.py", "x = 1\nassert x", "run.py:2: assert"),
        ("a/run.py", "def (", "run.py:1: invalid"),
        ("a/metadata.txt", GOOD + "supportsQt6=True", "supportsQt6"),
        ("a/metadata.txt", GOOD + "icon=gone.svg", "gone.svg"),
        ("a/metadata.txt", GOOD + "tracker=soon", "tracker"),
        ("a/metadata.txt", GOOD.replace("about=c", "about=5 % of it"), "cannot be read"),
        ("a/metadata.txt", GOOD.replace("author=d", ""), "author"),
        ("a/LICENSE", None, "LICENSE"),
        ("a/.git/config", "", "hidden"),
        ("a/fast.pyd", "\0", "binary"),
        ("b/more.py", "", "one folder"),
    ],
)
def test_the_zip_check_finds_each_fault(tmp_path, name, content, fault):
    files = {"a/__init__.py": "", "a/LICENSE": "GPL", "a/metadata.txt": GOOD, name: content}
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as made:
        for path, text in files.items():
            if text is not None:
                made.writestr(path, text)
    with zipfile.ZipFile(tmp_path / "a.zip") as made:
        (found,) = check_zip.faults(made)
    assert fault in found


def test_a_string_that_looks_like_a_secret_stops_the_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as made:
        for path, text in {
            "LICENSE": "GPL",
            "metadata.txt": GOOD,
            "__init__.py": f'A = "{digits}{ascii_letters}+-"',
        }.items():
            made.writestr(f"a/{path}", text)
    with pytest.raises(SystemExit, match=r"__init__.py:1: detect-secrets finds a Base64"):
        check_zip.main(str(tmp_path / "a.zip"))


def test_make_zip_lists_what_the_owner_must_fill_in(archive):
    script = ROOT / "tools" / "check_zip.py"
    result = subprocess.run([sys.executable, "-I", script, archive.filename], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    metadata = (ROOT / "metadata.txt").read_text("utf-8")
    for field in ("email", "repository", "tracker", "homepage"):
        assert (f"{field}=" in result.stdout) != (f"\n{field}=" in metadata)


def test_the_least_versions_are_stated_alike():
    texts = [(ROOT / name).read_text("utf-8") for name in ("pyproject.toml", "metadata.txt", "help/install.md")]
    for name, version in LEAST.items():
        for text, form in zip(texts, ('"{}>={}"', "{} {}", "| {} | {} |")):
            assert form.format(name, version) in text


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "python", "has_wheel"),
    [
        ("linux", "x86_64", "#1 SMP Debian 6.1.0-1", "3.14", True),
        ("linux", "aarch64", "#1 SMP", "3.9", True),
        ("linux", "x86_64", "#1 SMP", "3.15", False),
        ("linux", "ppc64le", "#1 SMP", "3.12", False),
        ("win32", "AMD64", "10.0.19045", "3.12", True),
        ("win32", "ARM64", "10.0.26100", "3.12", False),
        ("darwin", "x86_64", "Darwin Kernel Version 21.6.0: Mon", "3.12", False),
        ("darwin", "x86_64", "Darwin Kernel Version 22.6.0: Mon", "3.12", True),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0: Mon", "3.12", False),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0: Mon", "3.12", True),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0: Mon", "3.15", False),
    ],
)
def test_pip_asks_for_pyfftw_only_where_it_has_a_wheel(system, machine, kernel, python, has_wheel):
    project = pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    place = {"sys_platform": system, "platform_machine": machine, "platform_version": kernel, "python_version": python}
    needs = [item for item in map(Requirement, project["dependencies"]) if item.name == "pyfftw"]
    assert any(item.marker.evaluate(place) for item in needs) == has_wheel


def test_loading_the_zipped_plugin_imports_nothing_heavy(archive, tmp_path):
    archive.extractall(tmp_path)
    script = f"""
import sys
sys.path.insert(0, {str(tmp_path)!r})
from qgis.core import QgsApplication
application = QgsApplication([], False, {str(tmp_path)!r})
before = set(sys.modules)
import georealize, georealize.ui.file_drop
assert georealize.__file__.startswith(sys.path[0])
plugin = georealize.classFactory(None)
plugin.initProcessing()
assert application.processingRegistry().algorithmById("georealize:directsampling")
print(*set(sys.modules) - before)
plugin.unload()
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    loaded = set(result.stdout.split())
    assert "georealize.plugin.algorithms.training_images.direct_sampling" in loaded
    assert not loaded & {"numba", "llvmlite", "scipy", "rasterio", "pyfftw", "matplotlib"}


def test_bandit_is_clean():
    command = [sys.executable, "-m", "bandit", "--quiet", "--format", "custom", *SOURCES]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def imports(path):
    package = ".".join(["georealize", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("core", ("georealize.plugin", "georealize.ui", "qgis", "PyQt", "PySide", "processing")),
        ("plugin", ("georealize.ui",)),
        ("ui", ()),
    ],
)
def test_imports_point_downward(layer, forbidden):
    forbidden += ("georealize.tools", "core.", "plugin.", "ui.", "support", "multiprocessing")
    paths = set((ROOT / layer).rglob("*.py")) - {ROOT / "plugin" / "entry.py"}
    found = [(str(path.relative_to(ROOT)), name) for path in paths for name in imports(path)]
    assert found
    assert not [(path, name) for path, name in found if name.startswith(forbidden)]


def test_gdal_is_reached_through_one_package():
    users = {path.parent for path in SOURCES for name in imports(path) if name.startswith(("rasterio", "osgeo"))}
    assert users == {ROOT / "core" / "gdal"}


def test_source_is_spelled_for_qt6():
    found = [
        f"{path.relative_to(ROOT)}:{line}: {remedy}"
        for path in SOURCES
        for line, remedy in qt6_spelling.problems(path.read_text("utf-8"))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("Qt.AlignLeft", "write Qt.AlignmentFlag.AlignLeft"),
        ("QgsDockWidget.DockWidgetMovable", "write QgsDockWidget.DockWidgetFeature.DockWidgetMovable"),
        ("Qgis.Warning", "write Qgis.MessageLevel.Warning"),
        ("QgsWkbTypes.PointGeometry", "write QgsWkbTypes.GeometryType.PointGeometry"),
        ("QgsWkbTypes.GeometryType.PointGeometry, Qgis.MessageLevel.Warning", None),
        ("dialog.exec_()", "exec_ is gone"),
        ("from PyQt5.QtCore import QTimer", "import through qgis.PyQt"),
        ("self.fontMetrics().width('x')", "write horizontalAdvance"),
        ("Qt.AlignmentFlag.AlignLeft", None),
    ],
)
def test_the_spelling_check_finds_old_spellings(line, remedy):
    source = f"from qgis.PyQt.QtCore import Qt\nfrom qgis.gui import QgsDockWidget\n{line}\n"
    source += "from qgis.core import Qgis, QgsWkbTypes"
    assert list(qt6_spelling.problems(source)) == ([(3, remedy)] if remedy else [])


def test_type_checkers_see_every_public_name(archive):
    tree = ast.parse((ROOT / "__init__.py").read_text("utf-8"))
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    declared = {alias.name: node.module for node in block.body for alias in node.names}
    assert declared == gr._HOMES
    assert sorted(gr.__all__) == sorted(declared)
    assert "georealize/py.typed" in archive.namelist()
