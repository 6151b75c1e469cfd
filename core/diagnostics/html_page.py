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
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
h1, h2, h3, caption { break-after: avoid }
tr, li, pre { break-inside: avoid }
"""


def report_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report '{path.name}' is an HTML file. End its name with .html.")
    if not path.parent.is_dir():
        raise InputError(f"The report's folder '{path.parent}' does not exist. Choose another.")
    return path


def write_page(path: Path, title: str, parts: Iterable[str], style: str = "") -> None:
    title = escape(title)
    lines = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}{style}</style></head>',
        f"<body><h1>{title}</h1>",
        *parts,
        f"<p><small>GeoRealize {escape(__version__)}</small></p></body></html>\n",
    ]
    write_atomically(path, "\n".join(lines).encode("utf-8", "replace"))


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(head: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "", numbers_from: int = 99) -> str:
    """The columns from numbers_from on are aligned as numbers. The head repeats on each printed page."""

    def row(cells: Sequence[Any], tag: str) -> str:
        kinds = (' class="number"' * (column >= numbers_from) for column in range(len(cells)))
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(str(cell))}</{tag}>' for kind, cell in zip(kinds, cells))}</tr>"

    rows, heads = list(rows), row(head, "th")
    if caption and head and len(rows) >= 15:  # it may run over pages, on which a caption would not repeat
        heads, caption = f'<tr><th class="caption" colspan="{len(head)}">{escape(caption)}</th></tr>{heads}', ""
    top = f"<caption>{escape(caption)}</caption>" * bool(caption) + f"<thead>{heads}</thead>" * bool(head)
    return "\n".join(["<table>", top, *(row(cells, "td") for cells in rows), "</table>"])


def figure(title: str, draw: Callable[[Any], None], columns: int = 1, caption: bool = True) -> str:
    """draw is given a row of axes."""
    from matplotlib.figure import Figure

    canvas = Figure((5.2, 3.3), 150, constrained_layout=True)
    draw(canvas.subplots(1, columns, squeeze=False)[0])
    heading = f"<figcaption>{escape(title)}</figcaption>" * caption
    return f"<figure>{heading}{image(canvas, title)}</figure>"


def image(canvas: Any, description: str, **options: Any) -> str:
    """A matplotlib Figure, with the options of its savefig."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    picture = io.BytesIO()
    FigureCanvasAgg(canvas).print_figure(picture, format="png", metadata={"Software": None}, **{"dpi": 150, **options})
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
