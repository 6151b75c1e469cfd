"""The manual in help/, turned into HTML that the dock and any browser show offline."""

from __future__ import annotations

import html
import re
import textwrap
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils
from qgis.PyQt.QtGui import QImageReader, QTextDocument

from .common import ROOT

SOURCE = ROOT / "help"
IMAGE_WIDTH = 700  # pixels
# A fenced block, an indented block, or code within a line.
_CODE = re.compile(r"^```\w*\n((?:.*\n)*?)```$|(?<=\n\n)((?:    .*\n)+)|`([^`]+)`", re.MULTILINE)
_TOPICS = {
    "sections-and-3d": "crosssection view3d",
    "sections-and-modflow": "writemodflow",
    "aquifer": "headsandtests modflowobservations",
    "quantities": "quantities",
    "soft-data": "calibratesurvey",
    "next-samples": "nextsamples",
    "report": "report",
    "cross-validation": "crossvalidate",
    "direct-sampling": "directsampling",
    "quick-sampling": "quicksampling fillgaps downscale suggestparameters",
    "make-image": "makeimage cutintofacies directions",
    "pattern-scaling": "annealing scalepatterns",
    "stratigraphy": "stratigraphy",
    "reading-boreholes": "importboreholes",
    "within": "within unitmodel",
}
# For all other algorithms, by their group in the toolbox.
_SUBJECTS = {
    "Gaussian": "gaussian",
    "Plurigaussian": "plurigaussian",
    "Blocks and rays": "blocks-and-rays",
    "Boreholes": "boreholes",
    "Files": "files",
    "Results": "results",
}
_PAGE = """<!DOCTYPE html>
<html><head><meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>{title}</title><style>
body {{ font-family: sans-serif; max-width: 54em; margin: 1em auto; }}
p, li {{ margin-top: 6px; margin-bottom: 6px; }}
pre {{ margin: 6px 0 6px 16px; white-space: pre-wrap; }}
pre, code {{ font-family: Consolas, Menlo, 'DejaVu Sans Mono', monospace; }}
table {{ border-collapse: collapse; margin-top: 6px; margin-bottom: 6px; }}
td {{ border: 1px solid #888888; padding: 0 6px; }}
a {{ color: #2f8fd6; }}
</style></head><body>{body}</body></html>
"""


def topic_of(key: str, subject: str) -> str:
    """The name of the manual's page about an algorithm."""
    return next((topic for topic, keys in _TOPICS.items() if key in keys.split()), _SUBJECTS.get(subject, "index"))


def anchor_of(heading: str) -> str:
    return re.sub(r"<[^>]*>|&\w+;|[^\w -]", "", heading).lower().replace(" ", "-")


def help_url(key: str, subject: str) -> str:
    return page_path(topic_of(key, subject)).as_uri()


def page_path(topic: str) -> Path:
    """The HTML file of a page. A page that does not exist gives the contents, or else the page about the dock."""
    name = next((name for name in (topic, "index") if (SOURCE / f"{name}.md").is_file()), "dock")
    return _converted() / f"{name}.html"


@cache
def _converted() -> Path:
    try:
        return _convert_into(Path(QgsApplication.qgisSettingsDirPath(), "georealize", "help").absolute())
    except OSError:  # a read-only profile
        return _convert_into(Path(QgsProcessingUtils.tempFolder(), "help"))


def _convert_into(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for path in SOURCE.glob("*.md"):
        (folder / f"{path.stem}.html").write_text(to_html(path.read_text("utf-8")), "utf-8")
    return folder


def to_html(markdown: str) -> str:
    title, document = html.escape(markdown.partition("\n")[0].lstrip("# ")), QTextDocument()
    if not hasattr(document, "setMarkdown"):  # before Qt 5.14
        return _PAGE.format(title=title, body=f"<pre>{html.escape(markdown)}</pre>")
    code: list[str] = []  # Qt marks code by its font alone, which depends on the system

    def set_aside(match: re.Match[str]) -> str:
        tag, text = (
            ("code", match[3].replace("\\|", "|")) if match[3] else ("pre", (match[1] or match[2] or "").rstrip())
        )
        code.append(f"<{tag}>{html.escape(textwrap.dedent(text))}</{tag}>")
        return f"\ue000{len(code) - 1}\ue001" if tag == "code" else f"\n\ue000{len(code) - 1}\ue001\n"

    document.setMarkdown(_CODE.sub(set_aside, markdown))
    body = re.split(r"</?body[^>]*>", document.toHtml())[1]
    # Qt spells out the fonts and colours of the moment, which would suit neither a dark theme nor a browser.
    body = re.sub(r'<span style="([^"]*)">(.*?)</span>', _emphasis, body)
    body = re.sub(r'(<\w+[^<>]*?) style="[^"]*"', r"\1", body)
    body = re.sub(r"<table[^>]*>", '<table cellspacing="0">', body)
    body = re.sub("\ue000(\\d+)\ue001", lambda match: code[int(match[1])], body)
    body = re.sub(r"<table.*?</table>", _with_widths, body, flags=re.DOTALL)
    body = re.sub(r"<p>(<pre>[^<]*</pre>)</p>", r"\1", body)
    body = re.sub(r"<h(\d)>(.*?)</h\1>", _heading, body)
    body = re.sub(r'href="([\w-]+)\.md', r'href="\1.html', body)
    return _PAGE.format(title=title, body=re.sub(r'<img src="([^":]+)"', _image, body))


def _emphasis(match: re.Match[str]) -> str:
    style, text = match.groups()
    for sign, tag in (("font-weight", "b"), ("italic", "i")):
        text = f"<{tag}>{text}</{tag}>" if sign in style else text
    return text


def _with_widths(table: re.Match[str]) -> str:
    """Qt would give a column of sentences no more room than one of names."""
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL) for row in table[0].split("<tr>")[1:]]
    texts = [re.sub(r"<[^>]*>", "", " ".join(column)) for column in zip(*rows)]
    least = [2.5 + 1.4 * min(24, max(map(len, text.split()), default=0)) for text in texts]  # for the longest word
    spare = max(0, 100 - sum(least)) / sum(len(text) + 1 for text in texts)
    shares = [own + spare * (len(text) + 1) for own, text in zip(least, texts)]
    widths = (f'<td width="{int(100 * share / sum(shares))}%">' for share in shares)
    return re.sub("<td>", lambda _: next(widths), table[0], count=len(texts))


def _heading(match: re.Match[str]) -> str:
    level, text = match.groups()
    return f'<h{level}><a name="{anchor_of(text)}"></a>{text}</h{level}>'


def _image(match: re.Match[str]) -> str:
    path = SOURCE / match[1]
    return f'<img src="{path.as_uri()}" width="{min(IMAGE_WIDTH, QImageReader(str(path)).size().width())}"'
