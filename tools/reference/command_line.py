"""The page on the command line, from its parser."""

from __future__ import annotations

from collections.abc import Iterator

from ...core.runs.execution.command_line import run_parser
from .markdown import MADE, escaped, table, wrapped


def command_page() -> Iterator[str]:
    parser = run_parser()
    yield "# The command line"
    yield wrapped(
        "This page lists the options of the command `georealize run`, which works without QGIS. "
        f"[Runs](runs.md#the-command-line) shows how to use it. {MADE}"
    )
    yield "    georealize run FILE [options]"
    yield wrapped(f"{parser.description} {parser.epilog}")
    rows = []
    for action in parser._actions[1:]:  # the first is --help
        value = "" if action.nargs == 0 else f" {action.metavar}"
        words = ", ".join(f"`{flag}{value}`" for flag in action.option_strings) or f"`{action.metavar}`"
        rows.append((words, escaped(action.help or "")))
    yield table(("Argument", "Meaning"), rows)
