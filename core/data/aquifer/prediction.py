"""An Aquifer on the cells of a run: it computes the readings of each realization."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, count, listing
from ...forward.flow.conductivity import converter, source_of
from ...forward.flow.confined import Domain, Flow
from ...forward.flow.network import Network, Screens, Taps
from ...forward.flow.responses import Responses
from ...forward.model import Predict, Predictor
from ...grids.crs import in_degrees
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...progress import Task
from ..points import Points
from ..raster import Raster
from .boundaries import highest, landed
from .readings import Readings, sites_of

_NEAR = 0.5  # cells; nearer to a pumped well, a reading is reckoned from the radial flow around it


@dataclass(frozen=True, eq=False)
class AquiferModel(Predictor):
    aquifer: Any
    readings: tuple[Readings, ...]

    def joined(self, other: Predictor) -> Predictor | None:
        if isinstance(other, AquiferModel) and other.aquifer is self.aquifer:
            return replace(self, readings=self.readings + other.readings)
        return None

    def floors(self, size: int) -> np.ndarray:
        each = [item.floor if item.kind == "drawdown" else np.nan for item in self.readings]
        return np.repeat(each, [len(item.sites) for item in self.readings])

    def bound(self, grid: Grid, variables: Sequence[Variable], task: Task) -> Predict:
        return Prediction(self.aquifer, self.readings, grid, variables, task)


class Prediction:
    def __init__(
        self, aquifer: Any, readings: Sequence[Readings], grid: Grid, variables: Sequence[Variable], task: Task
    ) -> None:
        if in_degrees(grid.crs):
            raise InputError("Aquifer: flow needs cells in metres or feet, not in degrees. Use a projected CRS.")
        if grid.ndim == 3 and aquifer.thickness is not None:
            raise InputError(
                "Aquifer: the layers of a 3-D grid have their own thickness. Leave the thickness out, and give the "
                "specific storage if the readings have times."
            )
        self.aquifer, self.readings, self.grid = aquifer, readings, grid
        self.row = source_of(variables, aquifer.conductivity, aquifer.variable)
        self.convert = converter(variables[self.row], aquifer.conductivity, aquifer.anisotropy)
        self.layout = Layout(aquifer, readings, grid, grid.active, task)

    def flow(self, values: np.ndarray, task: Task) -> tuple[Layout, Flow]:
        layout, present = self.layout, self.grid.active & ~np.isnan(values[self.row])
        if not np.array_equal(present, layout.present):  # as where the ground of a run of units lies below the top
            self.layout = layout = Layout(self.aquifer, self.readings, self.grid, present, task)
        network = layout.network
        conductivities = network.continued(self.convert(values[self.row].ravel()[network.origins]))
        return layout, Flow(layout.domain, conductivities, task)

    def __call__(self, values: np.ndarray, task: Task) -> np.ndarray:
        layout, flow = self.flow(values, task)
        return layout.computed(flow)


class Stress(NamedTuple):
    """Water that enters by wells or over the plan, times a factor that changes in steps."""

    wells: Screens | None
    rates: np.ndarray  # of the wells, or of all cells
    steps: np.ndarray  # (step, 2): when the factor changes, and by how much; -inf is the steady state before

    def sources(self, flow: Flow) -> np.ndarray:
        if self.wells is None:
            return self.rates
        return self.wells.taps(flow.conductivities, flow.halves).sources(self.rates, flow.network.size)

    @property
    def changes(self) -> np.ndarray:
        return self.steps[np.isfinite(self.steps[:, 0])]


class Series(NamedTuple):
    """One set of readings on the network."""

    readings: Readings
    gauges: np.ndarray  # of each reading: among the wells, and then the boundaries
    stresses: list[int]
    distances: np.ndarray | None = None  # from the pumped well, NaN unless the reading is near it


class Layout:
    """All that does not depend on the conductivities."""

    def __init__(self, aquifer: Any, readings: Sequence[Readings], grid: Grid, present: np.ndarray, task: Task) -> None:
        self.aquifer, self.grid, self.present = aquifer, grid, present
        self.network = network = Network(grid, present, aquifer.thickness or 1.0, aquifer.margin)
        boundaries = {
            name: landed(name, item, False, network, aquifer.crs) for name, item in aquifer.fixed_heads.items()
        }
        boundaries |= {name: landed(name, item, True, network, aquifer.crs) for name, item in aquifer.rivers.items()}
        self.names, self.domain = list(boundaries), Domain(network, list(boundaries.values()))
        self.stresses = [*self._wells(), *self._recharge()]
        self.ambient = list(range(len(self.stresses)))
        sites = [np.empty((0, 4)) if item.kind == "flow" else self._placed(item.sites, item.crs) for item in readings]
        wells, gauges = np.unique(np.vstack([np.empty((0, 4)), *sites]), axis=0, return_inverse=True)
        self.screens = Screens(network, wells)
        parts = np.split(gauges.ravel(), np.cumsum([len(item) for item in sites]))
        self.series = [self._series(item, *rest) for item, *rest in zip(readings, sites, parts)]
        self.has_flows = any(item.kind == "flow" for item in readings)
        if not boundaries and not aquifer.margin:
            task.note(
                "The aquifer has no fixed head, river or margin, so it is closed at the edge of the grid. If it goes "
                "on beyond that, give it a margin."
            )
        if lost := int(self.domain.stranded.sum() if boundaries else 0):
            task.note(f"No fixed head or river is connected to {count(lost, 'cell')}, so no steady flow passes there.")

    def _placed(self, sites: np.ndarray, crs: str | None) -> np.ndarray:
        return np.column_stack(
            [self.grid.own_coordinates(sites[:, :2], crs or self.aquifer.crs, "Wells"), sites[:, 2:]]
        )

    def _require(self, screens: Screens, labels: Any, steady: bool, pumped: bool, gauges: Any = slice(None)) -> None:
        def among(cells: np.ndarray) -> np.ndarray:
            return np.bincount(screens.wells, cells[screens.cells[0]], screens.total) > 0

        for bad, problem in (
            (screens.missed, f"outside the simulated cells ({self.grid.describe_extent()}). Check places and screens"),
            (among(self.domain.stranded) & steady, "where no fixed head or river is connected. Add one there"),
            (among(~self.domain.free) & pumped, "in a cell of fixed head, where pumping changes nothing. Move that"),
        ):
            if bad[gauges].any():
                raise InputError(f"Aquifer: the well of {listing(np.asarray(labels)[bad[gauges]])} lies {problem}.")

    def _wells(self) -> list[Stress]:
        stresses = []
        for points, steps in _periods(self.aquifer.wells):
            screens = Screens(self.network, self._placed(sites_of(points.coordinates, None, "Wells"), points.crs))
            self._require(screens, [f"supply {label}" for label in points.labels], False, True)
            stresses.append(Stress(screens, -points.values, steps))
        return stresses

    def _recharge(self) -> list[Stress]:
        network, plan, periods = self.network, self.grid.plan(), _periods(self.aquifer.recharge)
        areas = network.sizes[1] * network.sizes[2] * highest(network)
        even = [steps * (1, rate) for rate, steps in periods if not isinstance(rate, Raster)]
        stresses = [Stress(None, areas, np.vstack(even))] if even else []
        for raster, steps in (item for item in periods if isinstance(item[0], Raster)):
            rates = raster.values_on(plan, "The recharge").ravel()[network.origins % plan.size]
            if gaps := int(np.isnan(rates[areas > 0]).sum()):
                raise InputError(
                    f"The recharge has no data over {count(gaps, 'column')} of the grid. Fill those cells."
                )
            stresses.append(Stress(None, rates * areas, steps))
        return stresses

    def _series(self, readings: Readings, sites: np.ndarray, gauges: np.ndarray) -> Series:
        if readings.kind == "flow":
            gauges = self.screens.total + np.array([self.names.index(name) for name in readings.sites])
            return Series(readings, gauges, self.ambient)
        test, steady = readings.kind == "drawdown", readings.kind == "head" or readings.times is None
        self._require(self.screens, readings.labels, steady, test, gauges)
        if not test:
            return Series(readings, gauges, self.ambient)
        place = self._placed(readings.pumped[None], readings.crs)
        well, (times, rates) = Screens(self.network, place), readings.rates.T
        self._require(well, [f"the pump at ({place[0, 0]:.10g}, {place[0, 1]:.10g})"], steady, True)
        steps = np.column_stack([np.full(1, -np.inf) if steady else times, np.diff(rates, prepend=0)])
        self.stresses.append(Stress(well, np.ones(1), steps))
        offsets = sites[:, :2] - place[:, :2]
        near = np.hypot(*(offsets / self.grid.cell[:2]).T) < _NEAR
        if self.grid.ndim == 3:
            near &= (sites[:, 2] <= place[0, 3]) & (sites[:, 3] >= place[0, 2])
        distances = np.where(near, np.maximum(np.hypot(*offsets.T), readings.radius or 0), np.nan)
        if (distances == 0).any():
            raise InputError(
                f"Aquifer: {listing(readings.labels[distances == 0], 2)} was read in the pumped well. Give that "
                "well's radius, or leave those readings out."
            )
        return Series(readings, gauges, [len(self.stresses) - 1], distances if near.any() else None)

    def heads(self, flow: Flow) -> np.ndarray:
        """Those of the steady state before any change, above the datum."""
        sources = np.zeros(self.network.size)
        for stress in (self.stresses[at] for at in self.ambient):
            sources += stress.steps[np.isinf(stress.steps[:, 0]), 1].sum() * stress.sources(flow)
        return flow.heads(sources)

    def computed(self, flow: Flow) -> np.ndarray:
        taps = self.screens.taps(flow.conductivities, flow.halves)

        def read(heads: np.ndarray, change: bool = True) -> np.ndarray:
            wells = taps.read(heads) + (0 if change else self.domain.datum)
            return np.hstack([wells, [flow.inflows(row, change) for row in heads]]) if self.has_flows else wells

        lags = {
            (number, at): item.readings.times - self.stresses[at].changes[:, :1]
            for number, item in enumerate(self.series)
            for at in item.stresses
            if item.readings.times is not None
        }
        lags = {key: own for key, own in lags.items() if (own > 0).any()}
        if moving := sorted({at for _, at in lags}):
            sources = np.array([self.stresses[at].sources(flow) for at in moving])
            storages = self.aquifer.storage * self.network.volumes
            passed = np.concatenate([own[own > 0] for own in lags.values()])
            responses = Responses(flow.factor, storages, sources, read, passed, flow.task)
        ambient = any(item.readings.kind != "drawdown" for item in self.series)
        before, results = read(self.heads(flow)[None], False)[0] if ambient else np.empty(0), []
        for number, item in enumerate(self.series):
            readings, test = item.readings, item.readings.kind == "drawdown"
            values = np.zeros(len(item.gauges)) if test else before[item.gauges]
            if test and readings.times is None:
                values += (
                    readings.rates[0, 1]
                    * read(flow.steady(self.stresses[item.stresses[0]].sources(flow)[None]))[0, item.gauges]
                )
            for at in item.stresses:
                for own, change in zip(lags.get((number, at), ()), self.stresses[at].changes[:, 1]):
                    values += change * responses.at(moving.index(at), item.gauges, own)
            if test:
                values = np.log10(
                    np.maximum(values + self._radial(item, flow, taps), -readings.floor / 2) + readings.floor
                )
            results.append(values)
        return np.concatenate(results)

    def _radial(self, series: Series, flow: Flow, taps: Taps) -> Any:
        """The drawdown near a well that cells cannot show, from Thiem's formula and the lattice's own (Peaceman)."""
        well = self.stresses[series.stresses[0]].wells
        if series.distances is None or well is None:
            return 0
        (dx, dy), (times, rates) = self.grid.cell[:2], series.readings.rates.T
        # How far the drawdown of a unit source falls to the neighbours along y and x, and from one to the other.
        south, east = dy / dx * np.arctan(dx / dy) / np.pi, dx / dy * np.arctan(dy / dx) / np.pi
        falls = np.array([[0, south, east], [south, 0, 1 / np.pi], [east, 1 / np.pi, 0]])
        own = well.taps(flow.conductivities, flow.halves).weights.sum(axis=1)
        seen = np.array([np.bincount(taps.wells, row, taps.total)[series.gauges] for row in taps.weights])
        lacking = np.log(0.1404 * np.hypot(dx, dy) / series.distances) / (2 * np.pi) + own @ falls @ seen
        read_at = np.inf if series.readings.times is None else series.readings.times
        rate = np.r_[0, rates][np.searchsorted(times, read_at)]
        return np.nan_to_num(lacking) * rate / well.transmissivities(flow.conductivities)[0]


def _periods(given: Mapping[float, Any] | Points | Raster | float | None) -> list[tuple[Any, np.ndarray]]:
    """Each state with the steps that switch it on and off. The first has always held."""
    states = list(given.items()) if isinstance(given, Mapping) else [(0, given)]
    starts = [-np.inf, *(time for time, _ in states[1:])]
    return [
        (state, np.array([(starts[at], 1.0), *((time, -1.0) for time in starts[at + 1 : at + 2])]))
        for at, (_, state) in enumerate(states)
        if state is not None
    ]
