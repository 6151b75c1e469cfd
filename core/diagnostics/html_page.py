"""A report as one HTML file, with its plots inside it and no script."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ... import __version__
from ..errors import InputError
from ..formats.atomic import write_atomically

_STYLE = """
body { font: 15px/1.5 sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
table { border-collapse: collapse; margin: 1em 0 }
th, td { text-align: left; padding: .2em 1.2em .2em 0; border-bottom: 1px solid #ddd; vertical-align: top }
figure { display: inline-block; width: 520px; max-width: 100%; margin: .5em 1em .5em 0; break-inside: avoid }
figcaption { font-weight: bold }
img { width: 100% }
"""


def report_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report '{path.name}' is an HTML file. End its name with .html.")
    if not path.parent.is_dir():
        raise InputError(f"The report's folder '{path.parent}' does not exist. Choose another.")
    return path


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    title = escape(title)
    lines = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body><h1>{title}</h1>',
        *parts,
        f"<p><small>GeoRealize {escape(__version__)}</small></p></body></html>\n",
    ]
    write_atomically(path, "\n".join(lines).encode("utf-8", "replace"))


def table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def row(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", row(head, "th") if head else "", *(row(cells, "td") for cells in rows), "</table>"])


def figure(title: str, draw: Callable[[Any], None], columns: int = 1, caption: bool = True) -> str:
    """draw is given a row of axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    canvas, picture = Figure((5.2, 3.3), 150, constrained_layout=True), io.BytesIO()
    draw(canvas.subplots(1, columns, squeeze=False)[0])
    FigureCanvasAgg(canvas).print_png(picture, metadata={"Software": None})
    title, data = escape(title), base64.b64encode(picture.getvalue()).decode()
    heading = f"<figcaption>{title}</figcaption>" * caption
    return f'<figure>{heading}<img alt="{title}" src="data:image/png;base64,{data}"></figure>'
