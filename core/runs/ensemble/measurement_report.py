"""How the realizations met their Measurements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...contract import Fit
from ...data.blocks.misfit import POOR_FIT, outlying
from ...data.measurements import Measured
from ...errors import count, listing
from ...formats.tables.writing import write_csv
from ...notes import Grave


def measurement_table(measured: Measured, computed: np.ndarray) -> np.ndarray:
    """From (realization, measurement). Realizations on which the forward model failed do not count."""
    sound = computed[~np.isnan(computed[:, 0])]
    computed = sound if len(sound) else computed
    mean, (low, high) = computed.mean(axis=0), measured.as_read(np.quantile(computed, [0.1, 0.9], axis=0))
    columns = {
        "label": measured.labels,
        "kind": measured.kinds,
        **dict(zip("xyz", measured.places.T)),
        "measured": measured.as_read(measured.values),
        "error": measured.errors * measured.slopes(measured.values),
        "computed": measured.as_read(mean),
        "p10": low,
        "p90": high,
        "miss": (mean - measured.values) / measured.errors,
    }
    return np.array(list(zip(*columns.values())), [(name, column.dtype) for name, column in columns.items()])


def write_measurement_table(path: Path, report: np.ndarray) -> None:
    types = ["String", "String", "CoordX", "CoordY"] + ["Real"] * 7
    write_csv(path, list(report.dtype.names or ()), report.tolist(), types, digits=12)


def measurement_notes(measured: Measured, fits: Sequence[Fit], indices: Sequence[int]) -> Iterator[str]:
    misses = (np.array([fit.computed for fit in fits]) - measured.values) / measured.errors
    lost, numbers = np.isnan(misses[:, 0]), np.add(indices, 1)
    if failures := sum(fit.failures for fit in fits):
        yield (
            f"Measurements: the forward model failed in {failures:,} of {sum(fit.calls for fit in fits):,} calls "
            f"(first: {next(fit.cause for fit in fits if fit.cause)}). Those grounds were rejected, so the maps "
            "avoid what it cannot compute."
        )
    if lost.any():
        yield Grave(
            f"Measurements: every call failed for {count(int(lost.sum()), 'realization')} ({listing(numbers[lost])}), "
            "which are therefore not fitted at all. Mend the forward model, delete their files, and run again."
        )
    if not lost.all():
        yield from _unmet(measured, misses[~lost], numbers[~lost])


def _unmet(measured: Measured, misses: np.ndarray, numbers: np.ndarray) -> Iterator[str]:
    typical, squares = np.median(misses, axis=0), misses**2
    unfit = outlying(typical, np.median(squares, axis=0))
    if unfit.any():
        worst = np.argsort(-np.abs(typical))[: unfit.sum()]
        names = (f"{measured.named(at)} by {typical[at]:+.3g}" for at in worst)
        yield Grave(
            f"Measurements: the realizations do not meet {len(worst):,} of {len(typical):,}. They miss "
            f"{listing(names, 4)} times the error. Check those values, their places and the forward model."
        )
    if unfit.mean() < 0.05:
        squares, kinds = squares[:, ~unfit], measured.kinds[~unfit]
    else:
        kinds = measured.kinds
    for kind in dict.fromkeys(kinds):
        own = squares[:, kinds == kind]
        # The fewer the values, the farther their noise alone takes the root mean square.
        sizes, limit = np.sqrt(own.mean(axis=1)), max(POOR_FIT, 1 + 3.5 / np.sqrt(own.shape[1]))
        subject, poor = f"Measurements of {kind}" if kind else "Measurements", sizes > limit
        if np.median(sizes) > limit:
            yield Grave(
                f"{subject}: the data were not met. The realizations miss them by {np.median(sizes):.3g} times their "
                "errors (RMS), where about 1 is right, so do not trust the maps. Allow more calls, or check the "
                "errors, the forward model and whether the method suits this ground."
            )
        elif poor.any():
            yield (
                f"{subject}: {count(int(poor.sum()), 'realization')} of {len(sizes):,} ({listing(numbers[poor])}) did "
                f"not meet the data, and miss by up to {sizes.max():.3g} times the errors (RMS). Allow more calls."
            )
