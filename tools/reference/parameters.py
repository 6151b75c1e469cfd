"""The pages on the Processing algorithms, from their parameter definitions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from statistics import mode
from typing import Any, NamedTuple

from qgis.core import QgsProcessing

from ...plugin import algorithms
from ...plugin.algorithms.algorithm import Algorithm
from ...plugin.algorithms.inputs.definitions import OPTIONAL
from ...plugin.common import classes_in
from ...plugin.manual import SOURCE, anchor_of, topic_of
from .markdown import MADE, escaped, table, wrapped

_TAKES = {
    "crs": "A CRS",
    "extent": "An extent",
    "field": "A field",
    "file": "A file",
    "fileDestination": "A new file",
    "folderDestination": "A folder",
    "layer": "A layer",
    "matrix": "A table",
    "multilayer": "Several layers",
    "raster": "A raster",
    "rasterDestination": "A new raster",
    "sink": "A new layer",
    "source": "A vector layer",
    "string": "Text",
    "vector": "A vector layer",
}
_PICTURES = {
    "Blocks and rays": "blocks-and-rays",
    "Boreholes": "section",
    "Files": "painted-picture",
    "Gaussian": "gaussian",
    "Groundwater flow": "heads",
    "Plurigaussian": "plurigaussian",
    "Results": "results",
    "Training images": "desktop",
}
_UNBOUNDED = 2**31 - 1
_SHARED = "parameters-shared.md"
_OUTPUTS = "Outputs in Processing"
_Row = tuple[str, ...]


class _Shared(NamedTuple):
    box: str  # the one that most of its tools have it in
    tools: list[str]


def tool_pages() -> dict[str, Iterator[str]]:
    groups: dict[str, list[Any]] = {}
    for kind in sorted(classes_in(algorithms, Algorithm, "key"), key=lambda kind: (kind.subject, kind.title)):
        groups.setdefault(kind.subject, []).append(kind.for_dock())
    shared = _shared_rows([item for members in groups.values() for item in members])
    pages = {_file_of(subject): _group(subject, members, shared) for subject, members in groups.items()}
    return {"parameters.md": _contents(groups), _SHARED: _shared_page(shared), **pages}


def _rows_by_box(item: Any) -> Iterator[tuple[str, list[_Row]]]:
    for box, names in item.layout:
        yield box, [_field(item.parameterDefinition(name)) for name in names]
    outputs = (output for output in item.outputDefinitions() if not item.parameterDefinition(output.name()))
    yield _OUTPUTS, [(f"`{output.name()}`", escaped(output.description())) for output in outputs]


def _shared_rows(items: list[Any]) -> dict[_Row, _Shared]:
    """The rows that several tools have word for word."""
    uses: dict[_Row, list[tuple[str, str]]] = {}
    for item in items:
        for box, rows in _rows_by_box(item):
            for row in rows:
                uses.setdefault(row, []).append((box or "Other fields", item.title))
    return {
        row: _Shared(mode(box for box, _ in found), [title for _, title in found])
        for row, found in uses.items()
        if len(found) > 1
    }


def _table(box: str, rows: Iterable[_Row]) -> str:
    return table(("Output", "Holds") if box == _OUTPUTS else ("Field", "Takes", "Meaning"), rows)


def _shared_page(shared: dict[_Row, _Shared]) -> Iterator[str]:
    yield "# Fields that several tools share"
    yield wrapped(
        "Each field stands under the box in which it is usually found. The entry of each "
        f"[tool](parameters.md) says which of them it has. {MADE}"
    )
    for box in sorted({each.box for each in shared.values()}):
        rows = [row for row, each in shared.items() if each.box == box]
        versions = Counter(row[0] for row in rows)
        named = (f"{row[0]} in {'; '.join(shared[row].tools)}" if versions[row[0]] > 1 else row[0] for row in rows)
        yield from (f"## {box}", _table(box, ((name, *row[1:]) for name, row in zip(named, rows))))


def _file_of(subject: str) -> str:
    return f"parameters-{anchor_of(subject)}.md"


def _contents(groups: dict[str, list[Any]]) -> Iterator[str]:
    yield "# Tools and their parameters"
    yield wrapped(
        "This page lists every tool of GeoRealize, and leads to the meaning of each of its fields. A tool has the same "
        "fields in the dock and in the Processing toolbox. A script or `qgis_process` calls it by its id, and gives "
        f"each field by its name in capitals. {MADE}"
    )
    yield "![The fields of a tool in the dock](images/dock.png)"
    for subject, members in groups.items():
        yield f"## {subject}"
        links = (f"[{item.title}]({_file_of(subject)}#{anchor_of(item.title)})" for item in members)
        yield table(("Tool", "Processing id"), zip(links, (f"`georealize:{item.key}`" for item in members)))


def _group(subject: str, members: list[Any], shared: dict[_Row, _Shared]) -> Iterator[str]:
    yield f"# Parameters: {subject}"
    yield wrapped(
        f"This page explains every field of the tools in the group **{subject}** of the Processing toolbox, which are "
        "also pages of the dock. A script gives a field by its name in capitals, and a choice by its number. "
        f"[Shared fields]({_SHARED}) are explained once, and [the other groups](parameters.md) have their own pages. "
        f"{MADE}"
    )
    yield f"![A tool of this group at work](images/{_PICTURES[subject]}.png)"
    for item in members:
        yield f"## {item.title}"
        guide = topic_of(item.key, subject) + ".md"
        title = (SOURCE / guide).read_text("utf-8").partition("\n")[0].lstrip("# ")
        yield wrapped(
            f"This tool {escaped(item.summary[0].lower() + item.summary[1:])} Its id is `georealize:{item.key}`. "
            f"For more, see [{title}]({guide})."
        )
        for box, rows in _rows_by_box(item):
            if not rows:
                continue
            own = [row for row in rows if row not in shared]
            elsewhere: dict[str, list[str]] = {}
            for row in rows:
                if row in shared:
                    elsewhere.setdefault(shared[row].box, []).append(row[0])
            yield from (f"**{box}**" if box else "", _table(box, own) if own else "")
            yield wrapped(
                " ".join(
                    f"See [{there}]({_SHARED}#{anchor_of(there)}) for {', '.join(names)}."
                    for there, names in elsewhere.items()
                )
            )


def _field(definition: Any) -> tuple[str, str, str]:
    takes, default = _takes(definition), definition.defaultValue()
    if isinstance(default, bool):
        takes += f"; {'on' if default else 'off'} by default"
    elif definition.type() == "enum" and default is not None:
        takes += f"; {escaped(definition.options()[default])} by default"
    elif isinstance(default, (int, float)):
        takes += f"; {default:,.10g} by default"
    elif default and isinstance(default, str):
        takes += f"; `{default}` by default"
    elif not definition.flags() & OPTIONAL and not definition.isDestination():
        takes += "; required"
    return f"{escaped(definition.description())} (`{definition.name()}`)", takes, escaped(definition.help())


def _takes(definition: Any) -> str:
    kind = definition.type()
    if kind == "enum":
        return ", ".join(f"{escaped(option)} ({number})" for number, option in enumerate(definition.options()))
    if kind == "number":
        noun = "A whole number" if definition.dataType() == definition.Integer else "A number"
        low, high = (f"{end:,.10g}" * (abs(end) < _UNBOUNDED) for end in (definition.minimum(), definition.maximum()))
        return noun + (f" from {low}" if low else "") + (f" {'to' if low else 'up to'} {high}" if high else "")
    if kind == "boolean":
        return "On or off"
    if kind == "field" and definition.allowMultiple():
        return "Several fields"
    if kind == "file" and definition.behavior() == definition.Folder:
        return "A folder"
    if kind == "multilayer" and definition.layerType() == QgsProcessing.TypeFile:
        return "Several files"
    return _TAKES[kind]
