"""Which maps a report shows. The HTML file and the QGIS layout both draw these."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.raster import Raster
from ...plotting.colour_scale import capitalized
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import watched
from .brief import Brief

_MOST = 6  # maps of one kind


class Map(NamedTuple):
    source: Any  # a 2-D Raster, or the Points of a run at scattered targets
    title: str
    text: str  # how to read it
    scale: np.ndarray  # the values that set the ends of its colours, which several maps may share
    kind: str = "value"  # a key of KINDS, or "facies"
    claim: str = ""  # what a probability is of, such as "above 500 ppm"
    subject: str = ""  # what the run's own values are called, for the key of their colours


def maps_of(brief: Brief, task: Task) -> list[Map]:
    """The one that answers the question comes first."""
    run = brief.ensemble
    layered = run.grid.ndim == 3
    makers = list(
        (_thicknesses if layered else _facies)(brief) if run.shown.categorical else _values(brief, run, layered)
    )
    maps = []
    for done, make in enumerate(makers):
        task.update(done / len(makers))
        maps.append(make(watched(run, task.part(done / len(makers), (done + 1) / len(makers)))))
    shared = [item.scale.ravel()[:: 1 + item.scale.size // 100_000] for item in maps if _in_units(item, run)]
    maps = [item._replace(subject=capitalized(run.shown.called)) for item in maps]
    return [item._replace(scale=np.concatenate(shared)) if _in_units(item, run) else item for item in maps]


def _in_units(item: Map, run: Ensemble) -> bool:
    return item.kind == ("thickness" if run.shown.categorical else run.shown.kind)


def _map(source: Any, title: str, text: str, kind: str = "", claim: str = "") -> Map:
    return Map(source, title, text, source.values, kind or getattr(source, "kind", "value"), claim)


Maker = Callable[[Ensemble], Map]
_SHARE = "The colour is the share of the realizations in which that holds: 0 is never, and 1 is always."
_ONE = "This is one of the equally likely realizations. It shows how patchy the ground may be, but not where."


def _values(brief: Brief, run: Ensemble, layered: bool) -> Iterator[Maker]:
    shown = run.shown
    name = shown.called + ", averaged over the depth" * layered

    def plan(view: Ensemble) -> Ensemble:
        return view.derive(partial(_column_means, view), name, unit=shown.unit) if layered else view

    def above(view: Ensemble, level: float) -> Map:
        where = " at some depth" * layered
        highest = view.derive(lambda raster: np.fmax.reduce(raster.values)) if layered else view
        claim = f"above {shown.amount(level)}{where}"
        return _map(highest.exceedance(level), shown.above(level).title + where, _SHARE, "probability", claim)

    def centre(view: Ensemble) -> Map:
        if shown.kind == "depth":
            text = "Half of the realizations are deeper. It is blank where most of them lack the facies."
            return _map(view.quantile(0.5), f"{name}: median", text)
        text = "It is the best single estimate for each place, and is smoother than the real ground."
        return _map(plan(view).mean(), f"{name}: mean of the realizations", text)

    def tail(view: Ensemble, level: float, word: str, side: str) -> Map:
        text = f"At each place, one realization in ten is {side}. No realization is so {word} everywhere."
        return _map(plan(view).quantile(level), f"{name}: {word} estimate (P{100 * level:.0f})", text)

    yield from (partial(above, level=level) for level in brief.thresholds[:_MOST])
    if len(run) > 1:
        yield centre
        yield partial(tail, level=0.1, word="low", side="lower")
        yield partial(tail, level=0.9, word="high", side="higher")
    yield lambda view: _map(plan(view)[0], f"{name}: one realization", _ONE)


def _column_means(run: Ensemble, raster: Raster) -> np.ndarray:
    sizes = np.where(np.isnan(raster.values), 0, -np.diff(run.grid.interfaces(), axis=0))
    with np.errstate(invalid="ignore"):
        return np.nansum(sizes * raster.values, axis=0) / sizes.sum(axis=0)  # type: ignore[no-any-return]


def _facies(brief: Brief) -> Iterator[Maker]:
    def probability(view: Ensemble, facies: Any) -> Map:
        found = view.probability(facies)
        return _map(found, found.name, _SHARE, "probability", found.name.removeprefix("probability of "))

    likely = "It is the commonest facies at each place. Rare facies are under-represented in it."
    entropy = "It is 0 where all the realizations agree, and highest where all facies are equally likely."
    yield from (partial(probability, facies=facies) for facies in brief.facies[:_MOST])
    if len(brief.ensemble) > 1:
        yield lambda view: _map(view.most_likely(), "most likely facies", likely, "facies")
        yield lambda view: _map(view.entropy(), "uncertainty of the facies", entropy, "entropy")
    yield lambda view: _map(view[0], "one realization", _ONE, "facies")


def _thicknesses(brief: Brief) -> Iterator[Maker]:
    def thickness(view: Ensemble, facies: Any) -> Map:
        found = view.thickness(facies)
        text = "It is the mean over the realizations of all its beds together."
        return _map(found, found.name, text)

    return (partial(thickness, facies=facies) for facies in (brief.facies or brief.ensemble.categories or ())[:_MOST])
