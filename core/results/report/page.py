"""How the report looks on a screen and on A4 or Letter paper."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

from ...diagnostics.html_page import image
from ...plotting.colour_scale import capitalized

STYLE = """
@page { margin: 18mm 16mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font-size: 11pt; max-width: 7in; overflow-wrap: anywhere; print-color-adjust: exact;
  orphans: 1; widows: 1 }
h1 { font-size: 1.8em; line-height: 1.2; margin-bottom: .2em }
h2 { font-size: 1.25em; margin: 1.5em 0 .5em; border-bottom: 1.5px solid #234; color: #234 }
h2 + p { break-after: avoid }
h3 { font-size: 1.05em }
p { margin: .6em 0; orphans: 3; widows: 3 }
.byline, figcaption { color: #555; font-size: .88em }
.answer { border-left: 4px solid #234; background: #eef2f6; padding: .1em 1em; font-size: 1.1em; break-inside: avoid }
table { width: 100%; font-size: .9em; line-height: 1.3; margin: .8em 0 1.2em }
table:not(:has(tr:nth-child(16))) { break-inside: avoid }
caption, th.caption { text-align: left; font-weight: bold; padding-bottom: .2em; border: none }
th { border-bottom: 1px solid #555 }
td:first-child, th { overflow-wrap: normal; min-width: 7em }
.number { width: 4.5em; min-width: 0; padding: .2em 0 .2em 1em; white-space: nowrap }
figure { display: block; width: auto; margin: 1em 0 }
figure.half { display: inline-block; width: 48.5%; margin: .6em 1% .6em 0; vertical-align: top }
figcaption { font-weight: normal; line-height: 1.35 }
figcaption b { color: #222 }
img { width: auto; max-width: 100%; display: block; margin: 0 auto }
pre { background: #f4f4f4; padding: .6em 1em; font-size: .85em; white-space: pre-wrap }
@media print { body { font-size: 10pt; max-width: none; margin: 0; padding: 0 } }
"""


def pictured(canvas: Any, title: str, text: str, half: bool = False) -> str:
    """A matplotlib Figure at its own size, with its caption under it."""
    width = f'<img style="width: {canvas.get_figwidth():.2f}in"'
    picture = image(canvas, title, dpi=170).replace("<img", width, 1)
    caption = f"<figcaption><b>{escape(capitalized(title))}.</b> {escape(text)}</figcaption>"
    return f"<figure{' class=half' * half}>{picture}{caption}</figure>"


def plot(title: str, text: str, draw: Callable[[Any], Any]) -> str:
    from matplotlib.figure import Figure

    canvas = Figure((5.8, 2.9), constrained_layout=True)
    axes = canvas.subplots()
    axes.tick_params(labelsize=8)
    draw(axes)
    return pictured(canvas, title, text)


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"
