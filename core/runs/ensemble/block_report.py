"""How the realizations met their block data."""

from __future__ import annotations

import tempfile
import threading
import weakref
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...data.blocks.misfit import bending_note, fit_notes
from ...data.blocks.survey_checks import survey_notes
from ...errors import count, listing
from ...formats.tables.writing import write_csv
from ...progress import Task
from ..storage.record import Goals

_KEPT = 3  # realizations, in which first arrivals are traced to check the survey


class BlockTally:
    """How the block means of one realization after another met their intervals. It does not grow with their number."""

    def __init__(self, goals: Goals) -> None:
        self.blocks, self.intervals = goals
        self.count = 0
        self.sums, self.misses = np.zeros(len(self.blocks)), np.zeros(len(self.blocks), np.int64)
        self.least, self.most = np.full(len(self.blocks), np.inf), np.full(len(self.blocks), -np.inf)
        self.worst, self.squares = 0.0, np.zeros(len(self.blocks))
        self.timed = self.blocks.has_times
        self.velocities = np.zeros(self.blocks.shape if self.timed else 0)  # their sum
        self._kept: list[np.ndarray] = []
        self._spool = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115 (it lives as long as the tally)
        self._reading = threading.Lock()
        weakref.finalize(self, self._spool.close)

    def add(self, values: np.ndarray) -> None:
        means, (lower, upper) = self.blocks.means(values), self.intervals.T
        excess = np.maximum(lower - means, means - upper)
        missed = excess > 1e-6 * np.abs(self.intervals).max()  # single-precision round-off is not a miss
        self._spool.write(np.ascontiguousarray(means, float).data)
        self.count += 1
        self.sums += means
        self.squares += (means - self.blocks.targets) ** 2
        if self.timed:
            self.velocities += 1 / np.where(values > 0, values, np.nan)
        if self.count <= _KEPT and self.timed:
            self._kept.append(values)
        self.misses += missed
        self.least, self.most = np.minimum(self.least, means), np.maximum(self.most, means)
        self.worst = max(self.worst, excess[missed & ~self.blocks.is_measured].max(initial=0))

    def means(self) -> np.ndarray:
        """(realization, block), once all are added."""
        with self._reading:
            self._spool.seek(0)
            return np.frombuffer(self._spool.read()).reshape(self.count, -1).copy()

    def report(self) -> np.ndarray:
        blocks = self.blocks
        columns = {
            "block": blocks.labels,
            "cells": blocks.sizes,
            "target": blocks.targets,
            "tolerance": blocks.tolerances,
            "lower": self.intervals[:, 0],
            "upper": self.intervals[:, 1],
            "achieved": self.sums / self.count,
            "minimum": self.least,
            "maximum": self.most,
            "inside": (self.count - self.misses) / self.count,
        }
        if self.timed:
            for time, mean in (("time", "target"), ("time_error", "tolerance"), ("computed_time", "achieved")):
                columns[time] = columns[mean] * blocks.lengths
        report = np.empty(len(blocks), [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            report[name] = column
        return report

    def notes(self, task: Task) -> list[str]:
        """On what was missed, on straight rays that should have been bent, and on what misleads bent ones."""
        fit = fit_notes(self.blocks, self.sums / self.count, self.squares / self.count)
        survey = [bending_note(self.blocks, self._kept, task), *survey_notes(self.blocks, self._kept, task)]
        return list(filter(None, [self._outside(), *fit, *survey]))

    def _outside(self) -> str | None:
        bounded = ~self.blocks.is_measured
        missed = (self.misses > 0) & bounded
        if not missed.any():
            return None
        return (
            f"{self.blocks.subject}: {count(int(missed.sum()), 'block')} of {bounded.sum():,} "
            f"({listing(self.blocks.labels[missed])}) ended outside the interval in at least one realization: "
            f"{self.misses[bounded].sum():,} of {count(self.count * int(bounded.sum()), 'block mean')}, "
            f"by at most {self.worst:.3g}. The block table has the details."
        )


def write_block_table(path: Path, reports: Mapping[str, np.ndarray]) -> None:
    """One row per block of each variable, with the .csvt that gives QGIS the column types."""
    columns = max((report.dtype.names or () for report in reports.values()), key=len)
    rows = (
        [variable, *row, *[None] * (len(columns) - len(row))]
        for variable, report in reports.items()
        for row in report.tolist()
    )
    types = ["String", "String", "Integer"] + ["Real"] * (len(columns) - 2)
    write_csv(path, ["variable", *columns], rows, types, digits=9)
