"""The manual's code runs, its links lead somewhere, and its reference is that of the code."""

import doctest
import inspect
import re

import pytest
from matplotlib import pyplot

import georealize as gr
from georealize.tools import public, reference
from georealize.tools.surface import breaks, released_part, surface
from support.data import DATA, ROOT, data_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "help").glob("*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text(page)], ids=lambda page: page.stem)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL))
    for name in re.findall(r'"((?:boreholes|points|arrenaes|training|herten|gslib)/[^"]+)"', code):
        data_file(name)
    for folder in DATA.glob("*/"):
        (tmp_path / folder.name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    exec(compile(code, page.name, "exec"), {})
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert printed or "print(" not in code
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


def test_the_reference_is_current(plugin):
    pages = reference.pages()
    stale = [name for name, made in pages.items() if text(ROOT / "help" / name) != made]
    assert stale == [], "run make manual"
    assert {page.name for page in PAGES if page.name.startswith("parameters")} <= pages.keys()
    assert [item.id() for item in plugin.provider.algorithms() if f"`{item.id()}`" not in pages["parameters.md"]] == []


def test_the_reference_has_every_public_name_and_no_other(plugin):
    page, found = text(ROOT / "help" / "functions.md"), surface(plugin.provider)
    assert sorted(re.findall(r"^### (\w+)$", page, re.MULTILINE)) == sorted(gr.__all__)
    promised = released_part(found)
    assert {"gr.Raster.plot", "gr.cross_validate().score", "gr.Ensemble.__len__"} <= promised.keys()
    assert not {"gr.Grid.flat", "gr.Points.subject", "gr.DirectSampling.prepare"} & promised.keys()
    assert list(breaks(promised, found)) == []
    words = {name.rpartition(".")[2] for name in promised if name.startswith("gr.") and "__" not in name}
    assert [word for word in words if not re.search(rf"`{word}`|^#+ (\w+\.)?{word}$", page, re.MULTILINE)] == []
    assert set(re.findall(r"\bgr\.([A-Za-z]\w*)", "".join(map(text, PAGES)))) <= set(gr.__all__)


@pytest.mark.parametrize("name", [name for names in public.TOPICS.values() for name in names])
def test_the_docstrings_describe_what_there_is(name):
    item = public.resolve(name)
    entries = [*public.arguments(item), *public.Docstring.of(item).entries("Attributes")]
    assert [entry.names for entry in entries if not entry.text.endswith(".")] == []
    if inspect.isclass(item):
        fields = {key for base in item.__mro__ for key in vars(base).get("__annotations__", ())}
        assert public.public_members(name) <= {*dir(item), *fields}
    if public.arguments(item):
        given, documented = inspect.signature(item).parameters, set(public.public_arguments(item))
        assert documented <= {*given, *public.declarations(item)}
        assert {
            key for key, each in given.items() if each.default is each.empty and key not in ("search", "numbers")
        } <= documented
