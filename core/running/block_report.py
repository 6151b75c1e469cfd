"""How the realizations met their block data."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import count, listing
from ..formats.atomic import write_atomically
from .record import Goals


def _excess(goals: Goals, means: np.ndarray) -> np.ndarray:
    """How far each (realization, block) mean lies outside its interval. Single-precision round-off is not a miss."""
    lower, upper = goals.intervals.T
    excess = np.maximum(lower - means, means - upper)
    return np.where(excess > 1e-6 * np.abs(goals.intervals).max(), excess, 0.0)


def block_report(goals: Goals, means: np.ndarray) -> np.ndarray:
    blocks = goals.blocks
    columns = {
        "block": blocks.labels,
        "cells": blocks.sizes,
        "target": blocks.targets,
        "tolerance": blocks.tolerances,
        "lower": goals.intervals[:, 0],
        "upper": goals.intervals[:, 1],
        "achieved": means.mean(axis=0),
        "minimum": means.min(axis=0),
        "maximum": means.max(axis=0),
        "inside": (_excess(goals, means) == 0).mean(axis=0),
    }
    report = np.empty(len(blocks), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        report[name] = column
    return report


def missed_blocks(goals: Goals, means: np.ndarray) -> str | None:
    """The note on blocks that ended outside their intervals, if any did."""
    excess = _excess(goals, means)
    missed = excess.any(axis=0)
    if not missed.any():
        return None
    return (
        f"{goals.blocks.subject}: {count(int(missed.sum()), 'block')} of {len(missed):,} "
        f"({listing(goals.blocks.labels[missed])}) ended outside the interval in at least one realization: "
        f"{np.count_nonzero(excess):,} of {count(excess.size, 'block mean')}, by at most {excess.max():.3g}. "
        "The block table has the details."
    )


def write_block_table(path: Path, reports: Mapping[str, np.ndarray]) -> None:
    """One row per block of each variable, with the .csvt that gives QGIS the column types."""
    text = io.StringIO()
    writer = csv.writer(text)
    columns = next(iter(reports.values())).dtype.names or ()
    writer.writerow(["variable", *columns])
    for variable, report in reports.items():
        for label, cells, *figures in report.tolist():
            writer.writerow([_inert(variable), _inert(label), cells, *(f"{figure:.9g}" for figure in figures)])
    types = ["String", "String", "Integer"] + ["Real"] * (len(columns) - 2)
    write_atomically(path.with_suffix(".csvt"), ",".join(types).encode())
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _inert(text: str) -> str:
    """Spreadsheets would run a name that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) and not text[1:].isdigit() else text
