"""The manual's code runs, its links lead somewhere, and it names the whole public surface."""

import doctest
import inspect
import re

import pytest
from qgis.core import QgsApplication

import georealize as gr
from support.data import DATA, ROOT, data_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "help").glob("*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.match("tutorial|README", page.name)], ids=lambda p: p.stem
)
def test_the_code_of_the_tutorials_runs(page, tmp_path, monkeypatch, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL))
    for name in re.findall(r'"((?:boreholes|points|arrenaes|training|herten|gslib)/[^"]+)"', code):
        data_file(name)
    for folder in DATA.glob("*/"):
        (tmp_path / folder.name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page.name, "exec"), {})
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed


@pytest.mark.parametrize("name", [name for name in gr.__all__ if ">>>" in (inspect.getdoc(getattr(gr, name)) or "")])
def test_the_examples_in_the_docstrings_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    item, runner = getattr(gr, name), doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(item, name, globs=vars(inspect.getmodule(item))):
        assert runner.run(example).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]*))?\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", text(path), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


def test_the_manual_names_the_whole_public_surface(plugin):
    api, manual = text(ROOT / "help" / "api.md"), "".join(map(text, PAGES))
    assert [name for name in gr.__all__ if f"`{name}" not in api] == []
    algorithms = QgsApplication.processingRegistry().providerById("georealize").algorithms()
    assert [algorithm.id() for algorithm in algorithms if algorithm.name() not in manual] == []
