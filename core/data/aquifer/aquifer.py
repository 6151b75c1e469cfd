"""The built-in model of groundwater flow."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...console import with_progress
from ...errors import InputError, listing
from ...forward.flow.conductivity import ANISOTROPY, checked_conductivity
from ...grids.crs import crs_text
from ...parameters import Parameter, numbers, settle, validate
from ...progress import Task
from ..measurements import Measurements
from ..points import Points
from ..raster import Raster
from .boundaries import checked_boundaries
from .prediction import AquiferModel, Prediction
from .readings import Readings, checked_times, require_values, sites_of, timed

RECHARGE = Parameter(
    "Recharge",
    float,
    None,
    "This much water, in map units per unit of time, enters the highest cell of each column.",
    unset="none",
)
TEST_ERROR = Parameter(
    "Relative error of the drawdowns",
    float,
    0.1,
    "This standard deviation is a share of each drawdown. It must also cover what the cells are too coarse to show.",
    minimum=0.001,
    maximum=1,
)
PRECISION = Parameter(
    "Precision of the drawdowns",
    float,
    None,
    "This is the error of the smallest drawdowns. By default it is the relative error of a tenth of their median.",
    minimum=1e-12,
    advanced=True,
    unit="height",
    unset="from the data",
)
RADIUS = Parameter(
    "Radius of the pumped well",
    float,
    None,
    "Readings in the pumped well itself need it. Losses in that well are not modelled.",
    minimum=1e-6,
    advanced=True,
    unit="length",
)


@dataclass(frozen=True, eq=False)
class Aquifer:
    """Confined groundwater flow on the cells of a run, which turns heads and pumping tests into Measurements.

    Lengths are in map units, and all inputs share one unit of time. Edges without a fixed head are closed. Add up the
    Measurements of one Aquifer with ``+``, and they share its solver.

    Parameters
    ----------
    conductivity : dict or str
        For facies, give the hydraulic conductivity of each as a number, or as a pair of (horizontal, vertical). For
        a continuous variable, say whether it holds ``"values"``, ``"log10"`` or ``"ln"``.
    fixed_heads : dict, optional
        The sides ``"west"``, ``"east"``, ``"north"`` and ``"south"`` take a head, which holds on their outer faces.
        Any other name takes ``(shape, head)``, Points or a Raster of heads, which hold in the cells there. A shape is
        a list of (x, y), which is a line, or a GeoJSON, QGIS or Shapely geometry. A line may have a head for each end.
    rivers : dict, optional
        Each name takes ``(shape, stage, conductance)``. The conductance of the bed is per unit of length, or of area
        under a polygon. A river feeds or drains the highest cells, and never loses touch with them.
    recharge : float, Raster or dict, optional
        This much water per unit of area and time enters the highest cells. A dict gives it from each time on, as in
        ``{0: 1e-3, 90: 0}``. Its first entry is the steady state from which the aquifer starts.
    wells : Points or dict, optional
        Their values are the rates that supply wells take out. A dict gives Points, or None, from each time on.
    variable : str, optional
        This variable gives the conductivities. By default it is the one with facies for a table, and else the one
        with values, such as that of ``Within``.
    crs : optional
        It is that of the shapes, and by default the grid's.

    Examples
    --------
    >>> import georealize as gr
    >>> aquifer = Aquifer("values", fixed_heads={"west": 10, "east": 6})
    >>> aquifer.solve(gr.Raster([[1, 1, 1, 1]])).values.round(2).tolist()
    [[9.5, 8.5, 7.5, 6.5]]
    >>> len(aquifer.heads(gr.Points([(1, 0.5)], [9.2]), 0.05) + aquifer.flows({"east": -1.1}, 0.1))
    2
    """

    conductivity: Any
    fixed_heads: Any = None
    rivers: Any = None
    recharge: Any = None
    wells: Any = None
    thickness: float | None = Parameter(
        "Thickness of a 2-D aquifer",
        float,
        None,
        "Without it, the conductivities of a 2-D run are transmissivities, and the storage is a storativity.",
        minimum=1e-9,
        unit="height",
    ).field()
    storage: float | None = Parameter(
        "Specific storage",
        float,
        None,
        "Readings with times need it. It is the storativity divided by the thickness.",
        minimum=1e-15,
    ).field()
    margin: float = Parameter(
        "Margin beyond the grid",
        float,
        0.0,
        "The aquifer goes on this far on every side, with the geometric mean conductivity of each layer. Use it "
        "where the cone of a pumping test reaches beyond the grid. The four sides then lie at its far edge.",
        minimum=0,
        maximum=1e7,
        advanced=True,
        unit="length",
    ).field()
    anisotropy: float = ANISOTROPY.field()
    variable: str | None = None
    crs: Any = None

    def __post_init__(self) -> None:
        validate(self)
        settle(self, conductivity=checked_conductivity(self.conductivity), crs=crs_text(self.crs))
        settle(
            self, fixed_heads=checked_boundaries(self.fixed_heads, False), rivers=checked_boundaries(self.rivers, True)
        )
        settle(
            self, recharge=_by_time(self.recharge, _recharge, "recharge"), wells=_by_time(self.wells, _wells, "wells")
        )
        if twice := self.fixed_heads.keys() & self.rivers.keys():
            raise InputError(f"Aquifer: {listing(sorted(twice))} names both a fixed head and a river. Rename one.")

    def heads(
        self, points: Points, errors: Any = None, *, times: Any = None, screens: Any = None, calls: int = 2000
    ) -> Measurements:
        """Return the Measurements of heads in wells.

        Parameters
        ----------
        points : Points
            Their values are the heads. In 3-D, a point without an elevation taps the whole thickness.
        errors : float or array, optional
            These standard deviations are by default those of the points.
        times : array, optional
            Without them, the heads are those of the steady state.
        screens : array, optional
            Each well is open between these elevations (bottom, top). Its layers count by their transmissivity.
        calls : int
            This is the budget of each realization.
        """
        require_values(points, "The heads")
        if errors is None and points.errors is None:
            raise InputError("The heads need errors. Give a standard deviation, such as 0.05.")
        times = checked_times(times, len(points), "The heads")
        sites = sites_of(points.coordinates, screens, "The heads")
        readings = Readings("head", timed(points.labels, times), sites, times, points.crs)
        return self._measured(readings, points.values, points.errors if errors is None else errors, calls, "head")

    def flows(self, values: Mapping[str, float], errors: Any, *, time: Any = None, calls: int = 2000) -> Measurements:
        """Return the Measurements of flows at named fixed heads and rivers, such as ``{"brook": -0.02}``.

        A flow into the aquifer is positive, so a river that gains water has a negative one. Without a time, the flows
        are those of the steady state.
        """
        names = [*self.fixed_heads, *self.rivers]
        if not isinstance(values, Mapping) or not values.keys() <= set(names):
            raise InputError(f"The flows must be given by the names of the boundaries ({listing(names)}).")
        times = checked_times(time, len(values), "The flows")
        readings = Readings("flow", timed(values, times), tuple(values), times)
        return self._measured(readings, list(values.values()), errors, calls, "flow into the aquifer")

    def pumping_test(
        self,
        well: Any,
        rate: Any,
        drawdowns: Points,
        error: float = 0.1,
        *,
        times: Any = None,
        precision: float | None = None,
        radius: float | None = None,
        screen: Any = None,
        screens: Any = None,
        name: str = "",
        calls: int = 2000,
    ) -> Measurements:
        """Return the Measurements of one pumping test. They are log₁₀(drawdown + precision / error).

        Parameters
        ----------
        well : (x, y) or (x, y, z)
            This well is pumped. It is in the CRS of the drawdowns.
        rate : float or dict
            This much is taken out from the time 0. A dict gives steps, as ``{0: 0.01, 3600: 0}`` does for a recovery.
        drawdowns : Points
            Each reading is a point, so a well that was read often is repeated.
        error : float
            This standard deviation is a share of each drawdown.
        times : array, optional
            They count from the start of the test. Without them, the drawdowns are steady.
        precision : float, optional
            This is the error of the smallest drawdowns. By default it is the error of a tenth of their median.
        radius : float, optional
            Readings in the pumped well itself need its radius. Losses in that well are not modelled.
        screen, screens : optional
            These elevations (bottom, top) are those of the pumped well, and of each reading.
        name : str, optional
            The labels of the readings end with it.
        calls : int
            This is the budget of each realization.
        """
        subject = f"Pumping test {name}".strip()
        require_values(drawdowns, f"{subject}: the drawdowns")
        place, times = numbers(well, f"{subject}: the well"), checked_times(times, len(drawdowns), subject)
        if place.shape not in ((2,), (3,)) or not np.isfinite(place).all():
            raise InputError(f"{subject}: the well must be (x, y) or (x, y, z), not {well!r:.80}.")
        rates = numbers(sorted(rate.items()) if isinstance(rate, Mapping) else [(0, rate)], f"{subject}: the rate")
        if rates.shape[1:] != (2,) or not np.isfinite(rates).all() or rates.min() < 0 or not rates[:, 1].any():
            raise InputError(f"{subject}: the rate must be above 0. For an injection, give rises as drawdowns.")
        if times is None and len(rates) > 1:
            raise InputError(f"{subject}: a rate that changes needs the times of the readings. Give them.")
        if times is not None and (early := times <= rates[0, 0]).any():
            raise InputError(f"{subject}: {listing(drawdowns.labels[early])} was read before pumping. Leave that out.")
        error, typical = TEST_ERROR.check("error", error), np.median(drawdowns.values)
        if typical <= 0:
            raise InputError(f"{subject}: most drawdowns are not above 0. Give how far the water fell.")
        floor = (PRECISION.check("precision", precision) or error * typical / 10) / error
        if (risen := drawdowns.values <= -floor / 2).any():
            raise InputError(
                f"{subject}: the water rose at {listing(drawdowns.labels[risen])}, by more than the precision. "
                "Leave that out, or give a larger precision."
            )
        labels = timed([f"{label} in test {name}" if name else label for label in drawdowns.labels], times)
        sites, pumped = sites_of(drawdowns.coordinates, screens, subject), sites_of(place[None], screen, subject)[0]
        radius = RADIUS.check("radius", radius)
        readings = Readings("drawdown", labels, sites, times, drawdowns.crs, pumped, rates, radius, float(floor))
        values = np.log10(drawdowns.values + floor)
        return self._measured(readings, values, error / np.log(10), calls, "drawdown")

    def _measured(self, readings: Readings, values: Any, errors: Any, calls: int, kind: str) -> Measurements:
        if readings.times is not None and self.storage is None:
            raise InputError("Aquifer: readings with times need the specific storage. Give it, or leave the times out.")
        if readings.kind != "drawdown" or readings.times is None:
            self._require_outlet()
        places = None
        if readings.kind != "flow":
            screened = np.isfinite(readings.sites[:, 2:]).all(axis=1, keepdims=True)
            places = np.column_stack([readings.sites[:, :2], np.where(screened, readings.sites[:, 2:], np.nan).mean(1)])
        model, crs = AquiferModel(self, (readings,)), readings.crs or self.crs
        return Measurements(model, values, errors, calls, labels=readings.labels, kinds=kind, places=places, crs=crs)

    def _require_outlet(self) -> None:
        if not (self.fixed_heads or self.rivers):
            raise InputError("Aquifer: a steady state needs a fixed head or a river. Add one.")

    def solve(self, ground: Raster) -> Raster:
        """Return the steady heads in one realization. ``ensemble.derive(aquifer.solve)`` gives those of a run."""
        if not isinstance(ground, Raster):
            raise InputError(f"Aquifer: the ground must be a Raster, such as ensemble[0], not {type(ground).__name__}.")
        self._require_outlet()

        def work(task: Task) -> Raster:
            variable, table = ground.variable, self.conductivity
            if ground.categorical and isinstance(table, Mapping):  # one realization may lack a facies
                codes = {code for code, _, _ in ground.legend.entries} if ground.legend else set()
                codes = {code for code in codes if variable.label(code) in table}
                codes |= {float(key) for key in table if not isinstance(key, str)}
                variable = replace(variable, categories=tuple(sorted({*ground.categories, *codes})))
            prediction = Prediction(replace(self, variable=None), (), ground.grid, [variable], task)
            layout, flow = prediction.flow(ground.values[None], task)
            heads, known = np.full(ground.grid.size, np.nan), ~layout.network.outside & ~layout.domain.stranded
            heads[layout.network.origins[known]] = layout.heads(flow)[known] + layout.domain.datum
            return Raster(heads.reshape(ground.grid.shape), ground.grid, name="head", unit=ground.grid.height_unit)

        return with_progress(work, False)


def _by_time(given: Any, check: Callable[[Any], Any], name: str) -> Any:
    if not isinstance(given, Mapping):
        return None if given is None else check(given)
    times = numbers(list(given), f"Aquifer: the times of the {name}")
    if not len(times) or times.ndim > 1 or not np.isfinite(times).all():
        raise InputError(f"Aquifer: the keys of the {name} must be the times from which each entry holds.")
    states = [None if state is None else check(state) for state in given.values()]
    return {float(times[at]): states[at] for at in np.argsort(times)}


def _recharge(given: Any) -> Any:
    return given if isinstance(given, Raster) else RECHARGE.check("recharge", given)


def _wells(given: Any) -> Points:
    require_values(given, "The supply wells")
    return given
