"""The pages on the Processing algorithms, from their parameter definitions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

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
    "Boreholes": "boreholes",
    "Files": "painted-picture",
    "Gaussian": "gaussian",
    "Groundwater flow": "heads",
    "Plurigaussian": "plurigaussian",
    "Results": "results",
    "Training images": "desktop",
}
_UNBOUNDED = 2**31 - 1


def tool_pages() -> dict[str, Iterator[str]]:
    groups: dict[str, list[Any]] = {}
    for kind in sorted(classes_in(algorithms, Algorithm, "key"), key=lambda kind: (kind.subject, kind.title)):
        groups.setdefault(kind.subject, []).append(kind.for_dock())
    pages = {_file_of(subject): _group(subject, members) for subject, members in groups.items()}
    return {"parameters.md": _contents(groups), **pages}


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


def _group(subject: str, members: list[Any]) -> Iterator[str]:
    yield f"# Parameters: {subject}"
    yield wrapped(
        f"This page explains every field of the tools in the group **{subject}** of the Processing toolbox, which are "
        "also pages of the dock. A script gives a field by its name in capitals, and a choice by its number. "
        f"[Tools and their parameters](parameters.md) lists the other groups. {MADE}"
    )
    yield f"![A tool of this group at work](images/{_PICTURES[subject]}.png)"
    first_in: dict[str, str] = {}  # by table, the tool that has shown it
    for item in members:
        yield f"## {item.title}"
        guide = topic_of(item.key, subject) + ".md"
        title = (SOURCE / guide).read_text("utf-8").partition("\n")[0].lstrip("# ")
        yield wrapped(
            f"This tool {escaped(item.summary[0].lower() + item.summary[1:])} Its id is `georealize:{item.key}`. "
            f"For more, see [{title}]({guide})."
        )
        for section, names in item.layout:
            fields = table(("Field", "Takes", "Meaning"), map(_field, map(item.parameterDefinition, names)))
            if fields in first_in and len(names) > 1:
                earlier = first_in[fields]
                yield f"**{section}** has the same fields as in [{earlier}](#{anchor_of(earlier)})."
            elif names:
                first_in[fields] = item.title
                yield from (f"**{section}**" if section else "", fields)
        outputs = [output for output in item.outputDefinitions() if not item.parameterDefinition(output.name())]
        if outputs:
            yield "In Processing, it also gives these outputs."
            yield table(("Output", "Holds"), ((f"`{each.name()}`", escaped(each.description())) for each in outputs))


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
