"""Results at scattered targets, as a table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...data.targets import Targets
from .writing import write_csv


def write_point_table(path: Path, targets: Targets, columns: Mapping[str, np.ndarray]) -> None:
    """Results at scattered targets, one row for each."""
    names = [*"xyz"[: targets.coordinates.shape[1]], *columns]
    table = np.column_stack([targets.coordinates, *columns.values()])
    write_csv(path, names, (row.tolist() for row in table), ["Real"] * len(names))
