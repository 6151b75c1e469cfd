"""Writes the reference pages of the manual from the declarations: python -m georealize.tools.reference"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qgis.core import QgsApplication, QgsProcessing

import georealize as gr

from ..core.runs.command_line import run_parser
from ..plugin import algorithms
from ..plugin.algorithms.algorithm import Algorithm
from ..plugin.algorithms.inputs.definitions import OPTIONAL
from ..plugin.common import classes_in
from ..plugin.manual import SOURCE, anchor_of, topic_of
from .public import TOPICS, Docstring, Entry, arguments, declarations, public_arguments, resolve

_MADE = "`make manual` writes this page from the code, so make any correction there."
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
    "Plurigaussian": "plurigaussian",
    "Results": "results",
    "Training images": "desktop",
}
_UNBOUNDED = 2**31 - 1


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    groups: dict[str, list[Any]] = {}
    for kind in sorted(classes_in(algorithms, Algorithm, "key"), key=lambda kind: (kind.subject, kind.title)):
        groups.setdefault(kind.subject, []).append(kind.for_dock())
    blocks = {
        "parameters.md": _contents(groups),
        **{_file_of(subject): _group(subject, members) for subject, members in groups.items()},
        "functions.md": _functions(),
        "command-line.md": _command_line(),
    }
    return {name: "\n\n".join(filter(None, parts)) + "\n" for name, parts in blocks.items()}


def _file_of(subject: str) -> str:
    return f"parameters-{anchor_of(subject)}.md"


def _contents(groups: dict[str, list[Any]]) -> Iterator[str]:
    yield "# Tools and their parameters"
    yield _wrapped(
        "This page lists every tool of GeoRealize, and leads to the meaning of each of its fields. A tool has the same "
        "fields in the dock and in the Processing toolbox. A script or `qgis_process` calls it by its id, and gives "
        f"each field by its name in capitals. {_MADE}"
    )
    yield "![The fields of a tool in the dock](images/dock.png)"
    for subject, members in groups.items():
        yield f"## {subject}"
        links = (f"[{item.title}]({_file_of(subject)}#{anchor_of(item.title)})" for item in members)
        yield _table(("Tool", "Processing id"), zip(links, (f"`georealize:{item.key}`" for item in members)))


def _group(subject: str, members: list[Any]) -> Iterator[str]:
    yield f"# Parameters: {subject}"
    yield _wrapped(
        f"This page explains every field of the tools in the group **{subject}** of the Processing toolbox, which are "
        "also pages of the dock. A script gives a field by its name in capitals, and a choice by its number. "
        f"[Tools and their parameters](parameters.md) lists the other groups. {_MADE}"
    )
    yield f"![A tool of this group at work](images/{_PICTURES[subject]}.png)"
    first_in: dict[str, str] = {}  # by table, the tool that has shown it
    for item in members:
        yield f"## {item.title}"
        guide = topic_of(item.key, subject) + ".md"
        title = (SOURCE / guide).read_text("utf-8").partition("\n")[0].lstrip("# ")
        yield _wrapped(
            f"This tool {_escaped(item.summary[0].lower() + item.summary[1:])} Its id is `georealize:{item.key}`. "
            f"For more, see [{title}]({guide})."
        )
        for section, names in item.layout:
            table = _table(("Field", "Takes", "Meaning"), map(_field, map(item.parameterDefinition, names)))
            if table in first_in and len(names) > 1:
                earlier = first_in[table]
                yield f"**{section}** has the same fields as in [{earlier}](#{anchor_of(earlier)})."
            elif names:
                first_in[table] = item.title
                yield from (f"**{section}**" if section else "", table)
        outputs = [output for output in item.outputDefinitions() if not item.parameterDefinition(output.name())]
        if outputs:
            yield "In Processing, it also gives these outputs."
            yield _table(("Output", "Holds"), ((f"`{each.name()}`", _escaped(each.description())) for each in outputs))


def _field(definition: Any) -> tuple[str, str, str]:
    takes, default = _takes(definition), definition.defaultValue()
    if isinstance(default, bool):
        takes += f"; {'on' if default else 'off'} by default"
    elif isinstance(default, (int, float)):
        takes += f"; {default:,.10g} by default"
    elif default and isinstance(default, str):
        takes += f"; `{default}` by default"
    elif not definition.flags() & OPTIONAL and not definition.isDestination():
        takes += "; required"
    return f"{_escaped(definition.description())} (`{definition.name()}`)", takes, _escaped(definition.help())


def _takes(definition: Any) -> str:
    kind = definition.type()
    if kind == "enum":
        return ", ".join(f"{number} {_escaped(option)}" for number, option in enumerate(definition.options()))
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


def _functions() -> Iterator[str]:
    yield "# Python reference"
    yield _wrapped(
        "This page describes every public function and class of the package `georealize`. "
        "[Using GeoRealize from Python](api.md) introduces them, and gives the conventions that they share. "
        "`help(gr.simulate)` and the like show the same texts in the console. The examples assume "
        f"`import georealize as gr` and `import numpy as np`. {_MADE}"
    )
    yield "![A run as a notebook shows it](images/example-api.png)"
    links = {
        topic: ", ".join(f"[{name}](#{anchor_of(name)})" for name in names if not name.endswith("()"))
        for topic, names in TOPICS.items()
    }
    yield _table(("Topic", "Names"), links.items())
    for topic, names in TOPICS.items():
        yield f"## {topic}"
        for name, methods in names.items():
            item = resolve(name)
            if name.endswith("()"):
                yield f"### What {name[:-2]} returns"
                yield from _described(item)
            else:
                yield f"### {name}"
                yield from _described(item, f"gr.{name}")
            for method in methods.split():
                on_class = isinstance(inspect.getattr_static(item, method), (classmethod, staticmethod))
                yield f"#### {item.__name__}.{method}" if not name.endswith("()") else f"#### {method}"
                yield from _described(getattr(item, method), f"gr.{name}.{method}" if on_class else method)


def _described(item: Any, call: str = "") -> Iterator[str]:
    doc = Docstring.of(item)
    if call and (not inspect.isclass(item) or public_arguments(item)):
        yield f"```\n{_wrapped(_signature(item, call), '    ')}\n```"
    yield from (_wrapped(_prose(paragraph)) for paragraph in doc.text.split("\n\n"))
    yield _entries("Argument", arguments(item))
    yield _entries("Attribute", doc.entries("Attributes"))
    if "References" in doc.sections:
        yield _wrapped(f"The method is described in {_prose(doc.sections['References'])}")
    if "Examples" in doc.sections:
        yield from _examples(doc.sections["Examples"])


def _examples(text: str) -> Iterator[str]:
    """A docstring knows the names of its own module, but the reader reaches them through gr."""
    remark, prompt, code = text.replace(">>> import georealize as gr\n", "").partition(">>> ")
    yield _prose(remark)
    yield f"```pycon\n{prompt}" + re.sub(rf"(?<![\w.])({'|'.join(gr.__all__)})(?=[(.])", r"gr.\1", code) + "\n```"


def _signature(item: Any, call: str) -> str:
    shown, parts = public_arguments(item), []
    by_keyword = False  # after an argument that is not shown, too
    for name, argument in inspect.signature(item).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            more = [f"{name}={_value(each.default)}" for name, each in declarations(item).items()]
            parts += more or [f"**{name}"]
            continue
        by_keyword |= name != "self" and (name not in shown or argument.kind is argument.KEYWORD_ONLY)
        if name in shown:
            parts += ["*"] * (by_keyword and "*" not in parts)
            parts.append(name if argument.default is argument.empty else f"{name}={_value(argument.default)}")
    return f"{call}({', '.join(parts)})"


def _value(default: Any) -> str:
    plain = default is None or isinstance(default, (bool, int, float, str, tuple))
    return repr(default).replace("'", '"') if plain else "..."


def _entries(head: str, entries: Iterable[Entry]) -> str:
    rows = [(", ".join(f"`{name}`" for name in names), _escaped(kind), _prose(text)) for names, kind, text in entries]
    return _table((head, "Type", "Meaning"), rows) if rows else ""


def _command_line() -> Iterator[str]:
    parser = run_parser()
    yield "# The command line"
    yield _wrapped(
        "This page lists the options of the command `georealize run`, which works without QGIS. "
        f"[Runs](runs.md#the-command-line) shows how to use it. {_MADE}"
    )
    yield "    georealize run FILE [options]"
    yield _wrapped(f"{parser.description} {parser.epilog}")
    rows = []
    for action in parser._actions[1:]:  # the first is --help
        value = "" if action.nargs == 0 else f" {action.metavar}"
        words = ", ".join(f"`{flag}{value}`" for flag in action.option_strings) or f"`{action.metavar}`"
        rows.append((words, _escaped(action.help or "")))
    yield _table(("Argument", "Meaning"), rows)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _prose(text: str) -> str:
    """Markdown for a piece of a docstring."""
    parts = " ".join(text.split()).split("``")
    return "".join(f"`{part}`" if place % 2 else _escaped(part) for place, part in enumerate(parts))


def _escaped(text: str) -> str:
    return re.sub(r"([*<\[])", r"\\\1", text)


def _wrapped(text: str, indent: str = "") -> str:
    """Lines end between words only, and never inside a link."""
    whole = re.sub(r"\[[^]]*\]\(", lambda link: link[0].replace(" ", "\0"), text)
    lines = textwrap.fill(whole, 120, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def main() -> None:
    application = QgsApplication([], False)
    application.initQgis()
    for name, text in pages().items():
        (SOURCE / name).write_bytes(text.encode())
    application.exitQgis()


if __name__ == "__main__":
    main()
