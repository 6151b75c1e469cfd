"""Choosing parameters by predicting hidden cells of the training image from the rest of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ...compiled.engine.client import in_engine
from ...console import Progress, with_progress
from ...data.images.sections import Sections
from ...errors import InputError
from ...parameters import Parameter
from ...progress import Task
from .method import TrainingMethod

DENSITIES = (0.03, 0.1, 0.3, 0.8)  # shares of informed cells: early, middle and late on the path
HIDDEN = 500  # cells predicted at each density
MARGIN = 0.15  # of the least error
NEIGHBORS = (8, 16, 24, 36, 50, 80)
THRESHOLDS = (0.01, 0.02, 0.05, 0.1)
KS = (1.2, 2.0, 4.0)
ALPHAS = (0.0, 0.1, 0.3)


@dataclass(frozen=True, eq=False)
class Suggestion:
    """The result of suggest_parameters.

    Attributes
    ----------
    method
        The method with the suggested parameters.
    parameters : dict
        Those parameters alone.
    errors : structured array
        A row for each combination tried: its parameters, and the field error. That is the mean error of the
        predictions over the error of cells drawn at random.
    """

    method: Any
    parameters: dict[str, float]
    errors: np.ndarray

    def plot(self, axes: Any) -> None:
        """Draw the error against the number of neighbours, on matplotlib axes."""
        names = [name for name in self.parameters if name != "neighbors"]
        chosen = tuple(self.parameters[name] for name in names)
        for setting in dict.fromkeys(self.errors[names].tolist()):
            rows = self.errors[[row == setting for row in self.errors[names].tolist()]]
            # The curves that differ from the chosen one in a single parameter show what each does.
            if np.not_equal(setting, chosen).sum() <= 1:
                label = ", ".join(f"{name} {value:g}" for name, value in zip(names, setting))
                axes.plot(rows["neighbors"], rows["error"], label=label, linewidth=2.5 if setting == chosen else 1)
            if setting == chosen:
                best = rows[rows["neighbors"] == self.parameters["neighbors"]]
                axes.plot(best["neighbors"], best["error"], "o", color="crimson", zorder=3)
        axes.set(xlabel="Neighbours", ylabel="Error, relative to chance")
        axes.legend(fontsize="x-small")


def suggest_parameters(method: Any, seed: int = 0, *, progress: Progress = None) -> Suggestion:
    """Suggest the settings with which a method best predicts its own training image.

    For a DirectSampling it chooses the number of neighbours and the threshold. For a QuickSampling it chooses the
    number of neighbours, k and alpha. It returns a Suggestion, whose method is ready to be simulated.
    ``progress`` means the same as in ``simulate``.

    Each combination of settings is tried by hiding cells of the first training image, and predicting them from a
    random sample of the other cells. A prediction may not copy from the surroundings of the hidden cell, since that
    would give the answer away. This test does not reward long structures, which need many neighbours. So among the
    combinations whose error is within 15 % of the least, the one with the most neighbours is suggested.

    Examples
    --------
    >>> import georealize as gr
    >>> suggest_parameters(gr.DirectSampling(gr.example_image("channels"))).method.threshold < 0.1
    True
    """
    seed = Parameter("Seed", int, 0, "", minimum=0).check("seed", seed)
    return with_progress(lambda task: suggest(method, seed, task), progress)


def _skew(method: TrainingMethod) -> float:
    """A power of ten by which a few extreme values stretch the range, of which thresholds are shares."""
    shares = [1.0]
    for raster in (raster for raster in method.training.images[0] if not raster.categorical):
        low, first, third, high = np.nanquantile(raster.values, (0, 0.1, 0.9, 1))
        shares.append((third - first) / (high - low) if third > first else 1.0)
    return float(10 ** min(4, round(np.log10(max(1.0, 0.5 / min(shares))))))


@in_engine
def suggest(method: Any, seed: int, task: Task) -> Suggestion:
    from .cross_validation import Trials

    if not isinstance(method, TrainingMethod):
        raise InputError(f"Parameters are suggested for a DirectSampling or a QuickSampling, not for {method!r}.")
    if isinstance(method.image, Sections):
        raise InputError("Parameters are suggested for a training image, not for sections. Keep the defaults.")
    options: dict[str, tuple[float, ...]] = {"neighbors": NEIGHBORS}
    if method.matching().direct:
        options["threshold"] = tuple(threshold / _skew(method) for threshold in THRESHOLDS)
    else:
        options |= {"k": KS, "alpha": ALPHAS if method.matching().kernel is None else (0.0,)}
    settings = [dict(zip(options, values)) for values in product(*options.values())]
    trials, losses = Trials(method, DENSITIES, HIDDEN, seed, task), []
    for done, setting in enumerate(settings):
        task.update(done / len(settings))
        losses.append(trials.losses(replace(method, **setting).matching()))  # type: ignore[type-var]
    table = np.array(losses)
    errors, excess = table.mean(axis=1), table - table[table.mean(axis=1).argmin()]
    # All combinations predict the same cells, so they are compared cell by cell.
    as_good = excess.mean(axis=1) <= np.maximum(excess.std(axis=1) / np.sqrt(table.shape[1]), MARGIN * errors.min())
    chosen = max(np.flatnonzero(as_good), key=lambda row: (settings[row]["neighbors"], -errors[row]))
    fields = [(name, int if name == "neighbors" else float) for name in (*options, "error")]
    rows = np.array([(*setting.values(), error) for setting, error in zip(settings, errors)], fields)
    return Suggestion(replace(method, **settings[chosen]), settings[chosen], rows)  # type: ignore[type-var]
