"""Results at scattered targets, as a table."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...data.targets import Targets
from ..atomic import write_atomically


def write_point_table(path: Path, targets: Targets, columns: Mapping[str, np.ndarray]) -> None:
    """One row per target, with the .csvt that gives QGIS the column types."""
    names = [*"xyz"[: targets.coordinates.shape[1]], *columns]
    text = io.StringIO()
    table = np.column_stack([targets.coordinates, *columns.values()])
    np.savetxt(text, table, "%.15g", ",", header=",".join(names), comments="")
    write_atomically(path.with_suffix(".csvt"), ",".join(["Real"] * len(names)).encode())
    write_atomically(path, text.getvalue().replace("nan", "").encode())
