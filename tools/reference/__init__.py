"""The reference pages of the manual, which are written from the declarations."""

from __future__ import annotations

from .command_line import command_page
from .functions import function_page
from .methods_and_data import method_page
from .parameters import tool_pages


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    blocks = {**tool_pages(), "functions.md": function_page(), "command-line.md": command_page()}
    blocks["methods-and-data.md"] = method_page()
    return {name: "\n\n".join(filter(None, parts)) + "\n" for name, parts in blocks.items()}
