"""What the user first sees of a run: the name of its group, and the map that is switched on."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count

import numpy as np

from ....core.formats.grids.geotiff import read_values
from ....core.formats.stored_json import parse_json
from ....core.grids.variable import UNNAMED, captioned
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.storage.folder import RunFolder
from ...common import tr

_MOST_UNCERTAINTY = 0.75  # of that without data. With more, a summary is a blur or the commonest facies.


def variable_name(view: Ensemble, folder: RunFolder) -> str:
    """What the user calls the variable. A run from before titles were stored is named after the field of its data."""
    names = [view.shown.called]
    if len(view.variables) == 1 and not view.shown.title:
        try:
            values = parse_json(folder.settings.read_text(encoding="utf-8"))["values"]
            names[:0] = [values.get("POINT_VALUE"), values.get("BLOCK_TARGET")]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass  # a run from Python has no page
    kind = tr("Slowness") if _is_timed(view) else tr("Facies") if view.shown.categorical else tr("Value")
    return next((str(name) for name in names if name and name not in UNNAMED), kind)


def _views(run: Ensemble) -> list[Ensemble]:
    return [run.variable(item.name) for item in run.record.variables if not item.auxiliary]


def variable_captions(run: Ensemble, folder: RunFolder) -> str:
    """'zinc (ppm), lead (ppm)'."""
    return ", ".join(captioned(variable_name(view, folder), view.shown.unit) for view in _views(run))


def group_name(run: Ensemble, folder: RunFolder, taken: Collection[str]) -> str:
    """The user's, or one such as 'zinc: Turning bands', and 'zinc: Turning bands (2)' for the next."""
    names = ", ".join(variable_name(view, folder) for view in _views(run))
    name = folder.name() or f"{names}: {tr(run.record.title)}"
    return next(text for number in count(1) if (text := name if number == 1 else f"{name} ({number})") not in taken)


def summary_tells(view: Ensemble, folder: RunFolder) -> bool:
    """Whether the mean, or the most likely facies, is a map worth opening on.

    It is not where data are few, nor where the patterns of a training image are the point, which it would blur.
    """
    total, names = len(view), view.summary_names()
    if total < 2 or not names or ("image" in view.record.inputs.get("method", ()) and not _is_timed(view)):
        return False

    def shown(values: np.ndarray) -> np.ndarray:
        layer = values.reshape(view.grid.shape3d)[view.grid.first_full_layer]
        return layer[~np.isnan(layer)]  # type: ignore[no-any-return]

    def summary(name: str) -> np.ndarray:
        return shown(read_values(folder.summary(name, view.position)))

    first = shown(view[0].values)
    if summary(names[0]).size < max(1, first.size):  # a derived run may have gaps
        return False
    if view.shown.categorical:  # the chance that two draws differ: in one cell, and anywhere
        shares = np.array([summary(name) for name in names if name.startswith("probability")])
        left, whole = 1 - np.mean(np.sum(shares**2, axis=0)), 1 - np.sum(shares.mean(axis=1) ** 2)
    else:
        left, whole = np.mean(summary("std") ** 2), first.var()
    return bool(left * total / (total - 1) <= _MOST_UNCERTAINTY * whole)


def _is_timed(view: Ensemble) -> bool:
    return any(goals.blocks.has_times for goals in view.record.goals.values())
