"""The page on the Python functions and classes, from their signatures and docstrings."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable, Iterator
from typing import Any

import georealize as gr

from ...plugin.manual import anchor_of
from ..public import TOPICS, Docstring, Entry, arguments, declarations, public_arguments, resolve
from .markdown import MADE, escaped, prose, table, wrapped


def function_page() -> Iterator[str]:
    yield "# Python reference"
    yield wrapped(
        "This page describes every public function and class of the package `georealize`. "
        "[Using GeoRealize from Python](api.md) introduces them, and gives the conventions that they share. "
        "`help(gr.simulate)` and the like show the same texts in the console. The examples assume "
        f"`import georealize as gr` and `import numpy as np`. {MADE}"
    )
    yield "![A run as a notebook shows it](images/example-api.png)"
    links = {
        topic: ", ".join(f"[{name}](#{anchor_of(name)})" for name in names if not name.endswith("()"))
        for topic, names in TOPICS.items()
    }
    yield table(("Topic", "Names"), links.items())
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
        yield f"```\n{wrapped(_signature(item, call), '    ')}\n```"
    yield from (wrapped(prose(paragraph)) for paragraph in doc.text.split("\n\n"))
    yield _entries("Argument", arguments(item))
    yield _entries("Attribute", doc.entries("Attributes"))
    if "References" in doc.sections:
        yield wrapped(f"The method is described in {prose(doc.sections['References'])}")
    if "Examples" in doc.sections:
        yield from _examples(doc.sections["Examples"])


def _examples(text: str) -> Iterator[str]:
    """A docstring knows the names of its own module, but the reader reaches them through gr."""
    remark, prompt, code = text.replace(">>> import georealize as gr\n", "").partition(">>> ")
    yield prose(remark)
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
    rows = [(", ".join(f"`{name}`" for name in names), escaped(kind), prose(text)) for names, kind, text in entries]
    return table((head, "Type", "Meaning"), rows) if rows else ""
