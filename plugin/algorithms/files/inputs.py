"""What the algorithms that import and export files share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile

from ....core.errors import InputError
from ....core.formats.numerals import is_number, parse_number
from ....core.formats.tables.cells import Censoring
from ....core.formats.tables.delimited import SEPARATORS
from ....core.formats.tables.table import HEADER, Table
from ....core.parameters import Parameter
from ...common import tr
from ..inputs.definitions import define, described, text_input
from ..inputs.values import Values

NODATA = Parameter(
    "No-data value",
    float,
    None,
    "This code marks a missing value. A likely code such as -999 is recognized without this, with a warning.",
    unset="automatic",
)
DECIMAL = Parameter(
    "Decimal mark",
    str,
    "automatic",
    "It is needed only where a message says that a number such as 1,234 is ambiguous.",
    choices=("automatic", "point", "comma"),
    advanced=True,
)
SEPARATOR = Parameter(
    "Cells are separated by",
    str,
    "automatic",
    "It is needed only where the wrong separator is found.",
    choices=("automatic", *SEPARATORS.values()),
    advanced=True,
    added_later=True,
)
NEGATIVE_LIMITS = Parameter(
    "Negative values are limits",
    str,
    "automatic",
    "Say whether -0.2 means <0.2. By default it does where a few such numbers repeat in a concentration.",
    choices=("automatic", "yes", "no"),
    advanced=True,
    added_later=True,
)


def table_inputs(sheet: str, added_later: bool = False) -> dict[str, Any]:
    """By name, the definitions that override what is guessed of a table's file. The text is the help of its sheet."""
    encoding = "Name a code page such as cp1250. Unicode and Western Windows text need none."
    return {
        "SHEET": text_input("SHEET", "Sheet", sheet),
        "DECIMAL": define("DECIMAL", replace(DECIMAL, added_later=added_later)),
        "ENCODING": text_input("ENCODING", "Encoding", encoding, True),
        "SEPARATOR": define("SEPARATOR", SEPARATOR),
        "HEADER": define("HEADER", HEADER),
    }


def table_options(values: Values) -> dict[str, Any]:
    """Those of table_inputs, as the keywords of read_table."""
    return {
        "sheet": values.text("SHEET"),
        "decimal": {"point": ".", "comma": ","}.get(values.declared("DECIMAL", DECIMAL)),
        "encoding": values.text("ENCODING"),
        "separator": {name: mark for mark, name in SEPARATORS.items()}.get(values.declared("SEPARATOR", SEPARATOR)),
        "header": values.declared("HEADER", HEADER),
    }


def censoring_inputs() -> list[Any]:
    """The definitions that say how a table tells of values beyond a limit."""
    flags = (
        "It marks the values that are only limits, with <, U or >. By default it is found by its name or its signs. "
        "Give 0 for none."
    )
    limit = "Cells such as ND lie under it. Give a number, or the name of a column."
    return [
        text_input("FLAGS", "Column of flags", flags, advanced=True),
        text_input("DETECTION_LIMIT", "Detection limit", limit, advanced=True),
        define("NEGATIVE_LIMITS", NEGATIVE_LIMITS),
    ]


def censoring(values: Values) -> Censoring:
    """What censoring_inputs were given. The column of flags is still a text."""
    limit = values.text("DETECTION_LIMIT")
    return Censoring(
        values.text("FLAGS"),
        parse_number(limit, values.label("DETECTION_LIMIT")) if limit and is_number(limit) else limit,
        {"yes": True, "no": False}.get(values.declared("NEGATIVE_LIMITS", NEGATIVE_LIMITS)),
    )


def chosen_column(table: Table, text: str | None) -> str | int | None:
    """A text is the number of a column, unless it is the name of one."""
    return int(text) if text and text.strip().isdecimal() and text not in table.names else text


def file_input(label: str, kinds: str, text: str) -> Any:
    choices = f"{tr(kinds)};;{tr('All files (*.*)')}"
    return described(QgsProcessingParameterFile("INPUT", tr(label), fileFilter=choices), text)


def crs_input() -> Any:
    text = (
        "The file's coordinates are in this CRS. Nothing is reprojected. By default, it is the file's own, or else the "
        "project's if the coordinates suit it."
    )
    return described(QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True), text)


def input_path(values: Values) -> Path:
    path = Path(values.read("File", "INPUT"))
    if not path.is_file():
        raise InputError(f"{values.label('INPUT')}: '{path}' is not a file. Check the path.")
    return path


def output_path(values: Values, kind: str, sources: Sequence[Path]) -> Path:
    """The OUTPUT of a kind such as "FileOutput", which must be none of the inputs."""
    path = Path(values.read(kind, "OUTPUT") or values.destination("OUTPUT"))
    refuse_overwriting(path, sources)
    return path


def refuse_overwriting(path: Path, sources: Sequence[Path]) -> None:
    if any(path.resolve() == source.resolve() for source in sources):
        raise InputError(f"'{path}' is also the input, and would be overwritten. Choose another name.")


def number_list(values: Values, name: str) -> list[float]:
    words = (values.text(name) or "").replace(";", " ").split()
    return [parse_number(word.rstrip(","), values.label(name)) for word in words]
