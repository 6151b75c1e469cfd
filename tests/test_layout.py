"""Imports run down the layers of help/architecture.md, and never in a circle of files or of folders.

Every import counts, also those inside functions and those for type checkers.
"""

import ast
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).parents[1]
# From the top down. A module belongs to the longest name that it starts with.
LAYERS = [
    "tools",
    "ui",
    "plugin",
    "plugin.algorithms",
    "plugin.project",
    "plugin.examples",
    "plugin.layers",
    "plugin.setup",
    "plugin.manual",
    "plugin.common",
    "core.results",
    "core.diagnostics",
    "core.runs",
    "core.methods",
    "core.inversion",
    "core.gaussian",
    "core.contract",
    "core.formats",
    "core.data",
    "core.forward",
    "core.plotting",
    "core.grids",
    "core",
]
MOST_MODULES = 16  # loose in one folder
OPENS_THE_DOCK = "plugin.entry"


def imports_of(module, source, modules):
    """The modules of the package that the source imports."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["georealize", *module.split(".")][: -node.level] if node.level else []
            names = [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
        else:
            continue
        for package, *parts in (name.split(".") for name in names):
            if package == "georealize":
                found |= {".".join(parts), ".".join(parts[:-1])} & modules
    return found


def graph_of(sources):
    return {module: imports_of(module, source, set(sources)) for module, source in sources.items()}


def depth(module):
    return LAYERS.index(max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len))


def upward(graph):
    return sorted(
        (module, other)
        for module, others in graph.items()
        for other in others
        if depth(other) < depth(module) and module != OPENS_THE_DOCK
    )


def neighbours(graph):
    """Each import as one between two entries of a folder, which are files or whole folders."""
    found = defaultdict(set)
    for module, others in graph.items():
        for other in others if module != OPENS_THE_DOCK else ():
            ends = module.split("."), other.split(".")
            shared = next((at for at, (own, its) in enumerate(zip(*ends)) if own != its), len(module))
            first, second = (".".join(parts[: shared + 1]) for parts in ends)
            found[first].add(second)
    return found


def circles(graph):
    graph = neighbours(graph)
    names = sorted(graph)
    links = np.array([[other in graph[name] for other in names] for name in names])
    _, groups = connected_components(links, connection="strong")
    return [np.array(names)[groups == group].tolist() for group in np.flatnonzero(np.bincount(groups) > 1)]


@pytest.fixture(scope="module")
def graph():
    paths = [path for top in ("core", "plugin", "ui", "tools") for path in (ROOT / top).rglob("*.py")]
    return graph_of({".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8") for path in paths})


def test_no_import_runs_upward(graph):
    assert upward(graph) == []


def test_no_imports_form_a_circle(graph):
    assert circles(graph) == []


def test_no_folder_needs_more_than_a_glance(graph):
    sizes = Counter(module.rpartition(".")[0] for module in graph if not module.endswith("__init__"))
    assert {folder: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_hidden_imports_are_seen():
    graph = graph_of(
        {
            "core.grids.grid": "def save():\n    from ..formats import vtk",
            "core.formats.vtk": "if TYPE_CHECKING:\n    from georealize.core.grids.grid import Grid",
            "core.errors": "import numpy",
        }
    )
    assert upward(graph) == [("core.grids.grid", "core.formats.vtk")]
    assert circles(graph) == [["core.formats", "core.grids"]]


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ({"m.a.x": "from .y import f", "m.a.y": "from .x import g"}, [["m.a.x", "m.a.y"]]),
        ({"m.a.x": "from ..b.x import f", "m.b.x": "", "m.b.y": "from ..a.y import g", "m.a.y": ""}, [["m.a", "m.b"]]),
        ({"m.a.x": "from ..b.x import f", "m.b.x": "", "m.top": "from .a.x import g"}, []),
    ],
)
def test_circles_of_files_and_of_folders_are_seen(sources, expected):
    assert circles(graph_of(sources)) == expected
