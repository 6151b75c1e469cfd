"""One level, laid out for the kernel: what its slots and variables weigh, and the index that its patches search."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .distance import HEAVIEST, MOST_WEIGHT, ROWS
from .image.measures import PAIRS
from .index import PROBES, PatternMetric, build_index, patterns, plainness
from .paths import reach_of
from .pyramid import Places, Pyramid
from .state import COPIED, FIRST, KNOWN, LAST, Level

# The power by which a slot's weight falls, around large patches and those of SMALL cells; in 2-D and 3-D. Chosen
# against seams along the axis where an image changes slowly. Unproven.
DECAY, SMALL = ((0.5, 1.25), (0.5, 2.0)), 8
GAP_COST = 0.1  # of a slot in a gap or the margin, as a share of the difference between random cells. Checked on stone.
INSIDE = 2.0  # the weight of a known slot within the patch. Unproven.
EVENED = 1.5  # the power of its smoothness by which a variable weighs more. Checked on the pair.
COVARIATE = 2.0  # the weight of a variable that is known in most cells. Checked on the covariate.
KNOWN_CELL = 8.0  # that of a known neighbour of a single cell, so that data are no specks. Checked on points in stone.

# On later levels and on the first, where more would make the realizations too much alike. Checked on points in stone.
DATA_GAIN = 1.0, 0.15
FACIES_DATA = 10.0  # times that. Chosen so that bodies hold their data; checked on points in Strebelle.
OUT_OF_PHASE = 10.0  # the penalty of a patch that reaches into the margin of a lattice. Checked on the bricks.

# For QuickSampling and for Direct Sampling.
FIRST_BUDGET = 1024, 768  # sites that a patch of the first level tries; fewer copy more. Checked on Strebelle.
LEAF = 24, 16  # entries of the index that a single cell tries; a patch tries more. Unproven.

INDEX_SITES = 16384, 32768  # for patches and for single cells; fewer copy more. Checked on Strebelle.
# Limits of time and memory: the entries of a leaf, those of the first level's index, and the codes in any index.
LARGEST_LEAF, FIRST_SITES, INDEX_CODES = 1024, 8192, 1 << 24


class Stage(NamedTuple):
    patch: np.ndarray
    level: Level
    budget: int  # entries of the index that a patch tries
    reach: np.ndarray  # how many patches away it reads what others may change, by axis


class Plan(NamedTuple):
    """All that is random in a stage. The levels draw it in turn, and can then be built at once."""

    places: Places
    weights: np.ndarray
    layout: np.ndarray
    columns: np.ndarray  # Level.metric
    metric: PatternMetric
    sites: list[np.ndarray]  # of each zone's index
    probes: np.ndarray | None  # the entries that measure how plain a pattern is, where that is a penalty


def plan_stage(pyramid: Pyramid, places: Places) -> Plan:
    layout, weights = _layout(pyramid, places), _slot_weights(pyramid, places)
    columns, metric = _metric(pyramid, places, layout, weights)
    size, generator = _search_sizes(pyramid, places)[0], pyramid.generator
    sites = [pyramid.sites[generator.choice(len(pyramid.sites), size, replace=False)] for _ in pyramid.zones.matrices]
    probed = places.first and pyramid.matching.thresholds is None and len(sites) == 1
    return Plan(
        places, weights, layout, columns, metric, sites, generator.integers(size, size=PROBES) if probed else None
    )


def build_stage(pyramid: Pyramid, plan: Plan) -> Stage:
    places, weights, layout, columns, metric = plan[:5]
    offsets, (_, leaf, budget) = pyramid.offsets(places.lags), _search_sizes(pyramid, places)
    indices = [
        build_index(sites, patterns(pyramid.image, sites, zone, layout), metric, leaf)
        for sites, zone in zip(plan.sites, offsets)
    ]
    by_zone, rows, *tree = zip(*indices)
    sites, pivots, splits = (np.array(part) for part in (by_zone, *tree))
    penalties = _site_penalties(pyramid, plan, sites[0], rows[0])
    level = Level(
        image=pyramid.image,
        image_textures=pyramid.textures,
        layout=layout,
        metric=columns,
        weights=weights.T.copy(),
        steps=places.lags @ pyramid.frame.strides,
        offsets=offsets,
        starts=places.starts,
        data_steps=places.data_lags @ pyramid.frame.strides,
        data_offsets=pyramid.offsets(places.data_lags),
        data_weights=places.data_weights,
        sites=sites,
        rows=np.concatenate([*rows, np.zeros((ROWS, places.starts[0]), np.uint16)]).ravel(),
        pivots=pivots,
        splits=splits,
        penalties=penalties,
        entry_penalties=penalties[sites.ravel()] if len(penalties) else penalties,
    )
    return Stage(places.patch, level, budget, reach_of(places.lags, places.patch))


def _slot_weights(pyramid: Pyramid, places: Places) -> np.ndarray:
    """(state, slot), as large as the distance allows for each variable."""
    parts, matching, patch = [], pyramid.matching, places.patch
    # Along an axis where the image changes slowly, a neighbour says more and a seam shows more.
    steps = np.where(pyramid.reach > 0, np.maximum(patch // 2, 1) / pyramid.ranges, np.inf)
    steps = np.where(pyramid.reach > 0, steps / min(steps.min(), 1e9), 0)
    for item in places.templates:
        if matching.neighbors is None and matching.alpha == 0 and matching.kernel is None:
            power = DECAY[pyramid.in_3d][int(patch.prod() <= SMALL)]
            near = item.weights * np.maximum(((item.offsets * steps) ** 2).sum(axis=1), 1) ** -(power / 2)
        else:
            near = item.weights * np.exp(-matching.alpha * np.sqrt((item.offsets**2).sum(axis=1)))
        part = np.zeros((4, item.slots))
        part[COPIED, : len(near)] = np.where(item.inside, 0, near)
        part[KNOWN, : len(near)] = near * np.where(item.inside, INSIDE, 1) * (KNOWN_CELL if patch.max() == 1 else 1)
        parts.append(part / max(part.max() / HEAVIEST, part.max(axis=0).sum() / MOST_WEIGHT, 1e-300))
    return np.hstack(parts).astype(np.uint16)


def _layout(pyramid: Pyramid, places: Places) -> np.ndarray:
    coding, bounds = pyramid.coding, np.cumsum([0, *(item.slots for item in places.templates)])
    gap_costs = (1 if pyramid.lattice else GAP_COST) * pyramid.chances
    columns = bounds[:-1], bounds[1:], coding.caps, gap_costs, coding.shifts, coding.masks
    return np.column_stack(columns).astype(np.int64)


def _metric(
    pyramid: Pyramid, places: Places, layout: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, PatternMetric]:
    """Level.metric, and the same distance between two full patterns."""
    matching, simulated, slots = pyramid.matching, ~pyramid.is_covariate, layout[:, LAST] - layout[:, FIRST]
    typical = np.repeat(np.where(simulated, COPIED, KNOWN), slots), np.arange(slots.sum())
    totals = np.maximum(np.add.reduceat(weights[typical].astype(float), layout[:, FIRST]), 1e-12)

    def scaled(gains: np.ndarray) -> PatternMetric:
        return PatternMetric(layout, weights[typical], gains)

    if matching.thresholds is not None:
        thresholds = matching.thresholds * pyramid.coding.caps
        gains = 1 / thresholds * np.where(simulated, 1, COVARIATE)
    else:
        thresholds, gains = np.zeros(len(totals)), matching.weights / matching.weights.mean() / pyramid.chances
        if matching.neighbors is not None and not matching.direct:
            gains = gains * matching.neighbors
        if simulated.sum() > 1:  # a seam shows more in a smooth variable than in a rough one
            units = np.array(
                [_unit(pyramid, places, scaled(row), 1.0) for row in np.diag(1 / totals / pyramid.chances)]
            )
            gains = gains * np.where(simulated, (np.exp(np.log(units).mean()) / units) ** EVENED, 1)
        gains = gains * np.where(simulated, 1, COVARIATE) * pyramid.covariates.weights
    unit = _unit(pyramid, places, scaled(gains / totals), float(gains @ pyramid.chances))
    data_gains = np.where(simulated & (pyramid.known >= 0), DATA_GAIN[places.first] * gains / unit, 0)
    data_gains *= np.where(pyramid.coding.facies, FACIES_DATA, 1)
    return np.column_stack([gains / unit, thresholds, data_gains]), scaled(gains / totals / unit)


def _unit(pyramid: Pyramid, places: Places, metric: PatternMetric, chance: float) -> float:
    """The mismatch of the image with itself, shifted by a quarter of a patch or one cell."""
    shifts, offsets = pyramid.offsets(places.shifts)[0], pyramid.offsets(places.lags[: places.starts[0]])[0]
    sites = pyramid.sites[pyramid.generator.integers(len(pyramid.sites), size=PAIRS)]
    shifted = sites + np.resize(shifts[shifts != 0] if shifts.any() else shifts, PAIRS)
    here, there = (patterns(pyramid.image, item, offsets, metric.layout) for item in (sites, shifted))
    return max(float(metric.between(here, np.arange(PAIRS, dtype=np.int64)[:, None], there).mean()), 1e-4 * chance)


def _search_sizes(pyramid: Pyramid, places: Places) -> tuple[int, int, int]:
    """The entries of each zone's index, those of a leaf, and how many a patch tries. The first level has one leaf."""
    matching, patch, first, fewest = pyramid.matching, places.patch, places.first, int(4 * pyramid.matching.k)
    leaf = min(LARGEST_LEAF, int(LEAF[matching.direct] * patch.prod() ** 0.75))
    size = min(INDEX_SITES[int(patch.max() == 1)], INDEX_CODES // places.starts[0])
    size = int(min(len(pyramid.sites), max(2048, size // len(pyramid.zones.matrices) ** 0.5)))
    # In 3-D no patch fits well, and the best of many would be the flattest.
    budget = FIRST_BUDGET[matching.direct] // (2 if pyramid.in_3d else 1) if first else leaf
    if matching.share is not None:
        budget = min(math.ceil(matching.share * len(pyramid.sites)), size if first else budget)
    elif first and pyramid.lattice:
        budget = size  # one phase fits, and it must be found
    elif first:
        size = min(size, FIRST_SITES)
    return size, size if first else max(leaf, fewest), max(budget, fewest)


def _site_penalties(pyramid: Pyramid, plan: Plan, sites: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """From the sites and the rows of the first zone's index."""
    if pyramid.lattice and plan.places.patch.max() > 1:  # the mirror in the margin is out of phase
        by_site = np.where(pyramid.image_frame.holds(plan.places.patch), np.float32(0), np.float32(OUT_OF_PHASE))
        return np.tile(by_site, len(pyramid.coding.images.shapes))
    if plan.probes is None:
        return np.empty(0, np.float32)
    by_entry = plainness(rows, plan.metric, plan.probes)
    by_site = np.full(pyramid.image.shape[1], by_entry.mean(), np.float32)
    by_site[sites] = by_entry
    return by_site
