"""Imports run down the layers of help/architecture.md, and never in a circle.

Every import counts, also those inside functions and those for type checkers.
"""

import ast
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
    "core.diagnostics",
    "core.runs",
    "core.methods",
    "core.surveys",
    "core.formats",
    "core.model",
    "core",
]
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


def circles(graph):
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


def test_hidden_imports_are_seen():
    graph = graph_of(
        {
            "core.model.grid": "def save():\n    from ..formats import vtk",
            "core.formats.vtk": "if TYPE_CHECKING:\n    from georealize.core.model.grid import Grid",
            "core.errors": "import numpy",
        }
    )
    assert upward(graph) == [("core.model.grid", "core.formats.vtk")]
    assert circles(graph) == [["core.formats.vtk", "core.model.grid"]]
