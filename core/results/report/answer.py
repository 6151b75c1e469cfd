"""The answer with its range, and the tables of quantities behind it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...diagnostics.html_page import paragraph, table
from ...grids.variable import UNNAMED, Variable
from ...plotting.colour_scale import capitalized
from ...wording import facies_called, figures, measure, percent
from ..quantities.result import Quantities
from .maps import Map
from .page import plot

_MOST_SENTENCES = 4  # one for each class of ground
_MOST_POLYGONS = 12  # on the first page
_MOST_ROWS = 400  # of one table


def _ranged(found: Quantities) -> Quantities:
    """With the median between the outer percentiles, or between P10 and P90 if those do not enclose it."""
    low, high = found.percentiles[0], found.percentiles[-1]
    return replace(found, percentiles=(low, 50, high) if low < 50 < high else (10, 50, 90))


def subject_of(variable: Variable) -> str:
    """'zinc', but 'the thickness of clay'."""
    return "the " * (variable.kind != "value" or variable.called in UNNAMED) + variable.called


def answers(found: Quantities, variable: Variable) -> list[str]:
    """A sentence for each class of ground. The range that it gives is that of the outer percentiles."""
    found = _ranged(found)
    where = ("In the whole site", f"In {found.places[0]}", f"In the {len(found.polygons)} polygons together")
    whole = found.classes == ("all",) and "grade" in found.measures
    name, said = "grade" if whole else found.main, []
    unit, called = (
        found.measures[name].unit,
        subject_of(variable),
    )
    for index, ground in enumerate(found.classes[:_MOST_SENTENCES]):
        low, middle, high = found.statistics(name)[:3, found.total, 0, index]
        subject = facies_called(ground)
        if not variable.categorical:  # its classes read 'above 5', 'sand' or 'sand, above 5'
            facies, above, level = ground.rpartition("above ") if "above " in ground else (ground, "", "")
            subject = "the ground" + f" of {facies.removesuffix(', ')}" * bool(facies)
            subject += f" where {called} is above {level}" * bool(above)
        verb = {"tonnes": "weighs", "volume": "has a volume of", "area": "covers", "grade": "is"}[name]
        start = f"{where[min(2, len(found.polygons))]}, {f'the mean of {called}' if whole else subject}"
        if np.isnan(middle):
            said.append(f"{start} cannot be given, since some realizations lack a value there.")
        elif len(found.numbers) == 1:
            said.append(f"{start} {verb} {_amount(middle, unit)} in the one realization, which gives no range.")
        elif figures(low) == figures(high):
            said.append(f"{start} {verb} {_amount(middle, unit)}, with little or no difference between realizations.")
        else:
            chance = f"{found.percentiles[-1] - found.percentiles[0]:g} %"
            ends = f"{_amount(low, unit)} and {_amount(high, unit)}"
            said.append(
                f"{start} {verb} about {_amount(middle, unit)}. With a chance of {chance}, it is between {ends}."
            )
    return said


def _amount(value: float, unit: str) -> str:
    return measure(value / 1e4, "ha") if unit == "m²" and value >= 1e4 else measure(value, unit)


def certainty(first: Map, support: str) -> list[str]:
    """How much of a map of a probability is settled."""
    shares = first.source.values[~np.isnan(first.source.values)]
    if not first.claim or not shares.size:
        return []
    sure, free = np.mean(shares >= 0.9), np.mean(shares <= 0.1)
    return [
        f"Of all the {support} of the site, {percent(sure)} are very likely {first.claim} (a probability of 90 % or "
        f"more), and {percent(free)} are very unlikely to be (10 % or less). The others are undecided."
    ]


def answer_parts(found: Quantities) -> Iterator[str]:
    """All the quantities of the total, and the main one of a few polygons."""
    found, several = _ranged(found), len(found.classes) > 1
    low, _, high = found.statistic_names[:3]
    heads, ground = (f"Low ({low})", "Median (P50)", f"High ({high})"), _ground(found)
    names = list(found.measures) if len(found.classes) <= 2 else [found.main, "share"]
    statistics = {name: found.statistics(name)[:3, :, 0] for name in names}
    rows = [
        [
            *[capitalized(own)] * several,
            found.measures[name].caption,
            *map(figures, statistics[name][:, found.total, at]),
        ]
        for (at, own), name in product(enumerate(found.classes), names)
    ]
    yield table((*["Ground"] * several, "Quantity", *heads), rows, found.places[found.total] + ground, 1 + several)
    if not several and 1 < len(found.polygons) <= _MOST_POLYGONS:
        rows = [[name, *map(figures, statistics[found.main][:, at, 0])] for at, name in enumerate(found.polygons)]
        yield table(("Polygon", *heads), rows, found.measures[found.main].caption + ground, 1)
    yield paragraph(" ".join(found.basis))


def _ground(found: Quantities) -> str:
    """For the caption of a table that is of one class."""
    return f", {found.classes[0]}" * (len(found.classes) == 1 and found.classes != ("all",))


def quantity_parts(found: Quantities) -> Iterator[str]:
    """A table for each quantity, with a row for each place, range and class. Then the curve."""
    yield paragraph(" ".join(text for text in found.remarks if text not in (*found.basis, *found.notes)))
    axes = {"Place": found.places, "Range": found.ranges, "Ground": found.classes}
    heads = [head for head, names in axes.items() if len(names) > 1]
    positions = list(product(*(range(len(names)) for names in axes.values())))
    if len(positions) > _MOST_ROWS:
        positions = [at for at in positions if at[0] >= len(found.polygons)]
        yield paragraph("There are too many polygons to list here. The workbook of the quantities has them all.")
    statistics = {name: found.statistics(name) for name in found.measures}
    ground = _ground(found)
    if not heads:
        rows = [[item.caption, *map(figures, statistics[name][:, 0, 0, 0])] for name, item in found.measures.items()]
        yield table(("Quantity", *found.statistic_names), rows, found.places[0] + ground, 1)
    for name, item in found.measures.items() if heads else ():
        rows = [
            [
                *(names[index] for names, index in zip(axes.values(), at) if len(names) > 1),
                *map(figures, statistics[name][(slice(None), *at)]),
            ]
            for at in positions
        ]
        yield table((*heads, *found.statistic_names), rows, item.caption + ground, len(heads))
    if len(found.numbers) > 1 and (found.curves is not None or len(found.classes) > 1):
        text = "The line or bar is the median of the realizations, and the band is their range."
        if found.curves is not None:
            text = "The curve tells how much ground lies above any other threshold. Its band is the range."
        label = found.measures[found.main].label
        yield plot(label, text, lambda axes: found.draw(axes, found.total, found.main))
