"""What the algorithms that import and export files share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterFile

from ....core.errors import InputError
from ....core.formats.numerals import parse_number
from ....core.parameters import Parameter
from ...common import tr
from ..inputs.definitions import described
from ..inputs.values import Values

NODATA = Parameter(
    "No-data value",
    float,
    None,
    "This code marks a missing value. A likely code such as -999 is recognized without this, with a warning.",
)


def file_input(label: str, kinds: str, text: str) -> Any:
    choices = f"{tr(kinds)};;{tr('All files (*.*)')}"
    return described(QgsProcessingParameterFile("INPUT", tr(label), fileFilter=choices), text)


def crs_input() -> Any:
    text = "The file's coordinates are in this CRS. Nothing is reprojected."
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
