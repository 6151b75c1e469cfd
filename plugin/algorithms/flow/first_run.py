"""What follows from the readings alone: a grid, the storage, a margin, and realizations around the even aquifer."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingParameterFolderDestination, QgsRectangle

from ....core.data.aquifer.aquifer import Aquifer
from ....core.data.aquifer.boundaries import SIDES
from ....core.data.aquifer.even import EvenAquifer, even_aquifer, times_of, with_aquifer
from ....core.data.measurements import CALLS, Measurements
from ....core.errors import InputError, about
from ....core.formats.flow_units import Units
from ....core.formats.units import METRES
from ....core.forward.flow.units import DURATIONS
from ....core.gaussian.covariance.coregionalization import names_of, parse_any_model
from ....core.gaussian.covariance.model import Covariance
from ....core.grids.crs import crs_text, length_symbol
from ....core.grids.grid import Grid, covering_grid, round_size
from ....core.methods.gaussian.turning_bands import TurningBands
from ....core.notes import Aside, Grave
from ....core.parameters import Parameter, chose, declared
from ....core.progress import Monitor, Task
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.job import Job
from ....core.wording import measure
from ...common import tr
from ...layers.reading.vectors import Features
from ...layers.sections import is_placed
from ...project.run_settings import RunSettings
from ..inputs.definitions import Section, define, described, marked, text_input
from ..inputs.grid import CELL_SIZE
from ..inputs.values import Values
from ..simulation import Simulation

_CELLS = 800, 250  # at least, for steady and for transient flow; each realization solves it some hundred times
_CALLS = 400  # in place of the usual number, which facies need
_SILL = 0.25  # of log₁₀ conductivity: two cells in three are within a factor of three of the mean
_SAND, _THICK = 1e-4, 10  # metres a second, and metres, where the readings leave the conductivity open
_FAR = 300  # sides of the grid, which no cone reaches
_OWN = declared(Aquifer)
SIZES = {
    "thickness": replace(_OWN["thickness"], unset="map transmissivity"),
    "storage": replace(
        _OWN["storage"],
        help=f"{_OWN['storage'].help} By default, it is that of the even aquifer that fits best.",
        unset="from the data",
    ),
    "margin": replace(
        _OWN["margin"],
        default=None,
        help=f"{_OWN['margin'].help} By default, an aquifer without boundaries goes on beyond the cones of its tests.",
        unset="from the data",
    ),
}
_REALIZATIONS = Parameter(
    "Realizations",
    int,
    0,
    "This many 2-D maps of the logarithm of the conductivity are fitted to the readings. With 0, only the file of "
    "measurements is written.",
    0,
    99_999,
)
_CELL = replace(CELL_SIZE, help="By default, some hundreds of cells or more cover the wells and the boundaries.")
_READINGS = ("HEADS", "DRAWDOWNS")
_SEED = declared(Job)["seed"]


def run_section(others: list[Any]) -> Section:
    model = (
        "This is the covariance of log₁₀ conductivity, as in 'exponential sill=0.25 range=300'. By default, it has "
        "that sill, and a scale of up to half the length of the grid."
    )
    folder = QgsProcessingParameterFolderDestination("RUN", tr("Run folder"), optional=True)
    drawing = [
        define("REALIZATIONS", _REALIZATIONS),
        define("CELL_SIZE", _CELL, _READINGS),
        text_input("MODEL_TEXT", "Model", model, shown_with=_READINGS, unset="assumed"),
        define("SEED", replace(_SEED, advanced=True)),
        described(folder, "The realizations and their summaries are written here."),
    ]
    return Section("Run", [*(marked(item, hidden_with="CONDUCTIVITY") for item in drawing), *others])


class FirstRun:
    def __init__(self, values: Values, layers: list[Features], units: Units) -> None:
        self.layers, self.units = layers, units
        self.crs = next((crs_text(layer.crs) for layer in layers if is_placed(layer.crs)), None)
        self.length = length_symbol(self.crs) or "m"
        self.given = {name: values.declared(name.upper(), item) for name, item in SIZES.items()}
        self.cell, self.text = values.declared("CELL_SIZE", _CELL), values.text("MODEL_TEXT")
        self.has_edges = values.given("FIXED") or values.given("RIVERS")
        self.has_sides = any(values.given(side.upper()) for side in SIDES)  # they need an extent of the user's
        total = values.declared("REALIZATIONS", _REALIZATIONS)
        self.draws = total > 0 and not (self.has_sides or values.given("CONDUCTIVITY"))
        self.settings = {"realizations": total, "seed": values.declared("SEED", _SEED)}
        self.settings["output"] = values.destination("RUN") if self.draws else None
        self.page = RunSettings.of(values.algorithm, values.parameters, values.context.project())

    @property
    def sizes(self) -> dict[str, Any]:
        """Those of an Aquifer, with stand-ins that `completed` replaces."""
        storage = self.given["storage"] or (None if self.has_sides else 1.0)
        return {**self.given, "storage": storage, "margin": self.given["margin"] or 0}

    def completed(self, measurements: Measurements, task: Task) -> Measurements:
        times = times_of(measurements)
        fit_storage = len(times) > 0 and self.given["storage"] is None
        endless = self.given["margin"] is None and not (self.has_edges or self.has_sides)
        measurements = with_aquifer(measurements, storage=1.0 if fit_storage else self.given["storage"])
        if not (self.draws or fit_storage or endless):
            return measurements
        self.grid = grid = self._grid(_CELLS[len(times) > 0])
        side = max(grid.nx, grid.ny) * grid.cell[0]
        if endless:
            measurements = with_aquifer(measurements, margin=min(_FAR * side, 1e7))
        metres = METRES[self.units.length]
        usual = _SAND * DURATIONS[self.units.time] / metres * (1 if self.given["thickness"] else _THICK / metres)
        self.even = even = even_aquifer(measurements, grid, math.log10(usual), fit_storage, task)
        changes: dict[str, Any] = {"storage": chose("STORAGE", even.storage)}
        if endless:
            reach = 4 * math.sqrt(10**even.level / (even.storage or 1) * times.max())
            changes["margin"] = chose("MARGIN", round_size(min(max(reach, side), _FAR * side, 1e7), up=True))
            far = measure(changes["margin"], self.length)
            task.note(Aside(f"No boundary was given, so the aquifer goes on for {far} beyond the grid."))
        if self.draws and len(times) and not (fit_storage or self.given["thickness"]):
            task.note(
                "Without a thickness, the maps take the specific storage for the storativity. Give the thickness."
            )
        if fit_storage:
            changes["thickness"] = self.given["thickness"] or 1.0  # so that no 3-D run takes it for a specific storage
            name = "specific storage" if self.given["thickness"] else "storativity"
            task.note(
                f"No storage was given, so the {name} is {even.storage:g}, as in the even aquifer that fits best."
            )
        self.measurements = with_aquifer(measurements, **changes)
        return self.measurements

    @about("CELL_SIZE")
    def _grid(self, cells: int) -> Grid:
        """It holds the boundaries, and the wells with some room."""
        crs = self.crs
        boxes = [shape.boundingBox() for layer in self.layers for shape in layer.in_crs(crs).geometries]
        box = QgsRectangle(
            min(own.xMinimum() for own in boxes),
            min(own.yMinimum() for own in boxes),
            max(own.xMaximum() for own in boxes),
            max(own.yMaximum() for own in boxes),
        )
        longest = max(box.width(), box.height()) or 100.0
        box.grow(longest / (100 if self.has_edges else 4))
        cell = chose("CELL_SIZE", self.cell or round_size(math.sqrt(box.area() / cells)))
        return covering_grid((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()), (cell, cell), crs)

    def drawn(self, monitor: Monitor) -> Ensemble | None:
        if not self.draws:
            return None
        name = "conductivity" if self.given["thickness"] else "transmissivity"
        unit = f"{self.length}{'' if self.given['thickness'] else '²'}/{self.units.time[:-1]}"

        def build(task: Task) -> dict[str, Any]:
            method = TurningBands(self._model(self.even, name, unit, task), mean=self.even.level)
            measurements = with_aquifer(self.measurements, conductivity="log10", variable=None)
            if measurements.calls == CALLS.default:
                measurements = replace(measurements, calls=_CALLS)
            return {"method": method, "grid": self.grid, "measurements": measurements}

        return Simulation(build, {**self.settings, "title": f"log₁₀ {name}", "unit": unit}, self.page)(monitor)

    @about("MODEL_TEXT")
    def _model(self, even: EvenAquifer, name: str, unit: str, task: Task) -> Any:
        level, grid = measure(10**even.level, unit, digits=2), self.grid
        if even.is_known:
            task.note(Aside(f"The maps vary around the {name} of the even aquifer that fits best, {level}."))
        else:
            task.note(
                Grave(
                    f"The readings do not tell how large the {name} is, so the maps show only its contrasts, around "
                    f"an assumed {level}. Add the recharge, a measured inflow or a pumping test."
                )
            )
        if self.text:
            saved = parse_any_model(self.text)
            if len(names_of(saved.model)) > 1:
                raise InputError("Model: it must describe one variable. Write it like 'spherical sill=1 scale=50'.")
            return saved.model
        model = Covariance("exponential", _SILL, round_size(max(grid.nx, grid.ny) * grid.cell[0] / 2))
        task.note(
            f"No model was given, so this one was assumed for log₁₀ {name}: {model}. Far from the wells, it alone "
            "sets how much the maps differ."
        )
        return chose("MODEL_TEXT", model)
