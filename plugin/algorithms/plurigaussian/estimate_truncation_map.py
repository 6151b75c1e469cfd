"""georealize:estimatetruncationmap"""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

from qgis.core import QgsProcessingOutputNumber

from ....core.console import drawn
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.gaussian.covariance.model import Covariance
from ....core.methods.plurigaussian.fitting.estimation import Estimation
from ....core.methods.plurigaussian.fitting.search import MapSearch
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.parameters import SEED, THREADS, Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, from_declarations
from ..inputs.values import Values
from .inputs import LatentInputs, latent_section, map_destination
from .transition_inputs import TransitionInputs, transitions_section

FIT = Parameter(
    "Fit",
    str,
    "automatic",
    "It says what is fitted to the indicator variograms of the raster or the points. Automatic fits the scales if "
    "none is given, each axis by itself for a raster or in 3-D.",
    choices=("automatic", "nothing", "scales", "scales by axis"),
)


class Estimated(NamedTuple):
    rule: TruncationMap
    estimation: Estimation
    path: str
    seed: int


class EstimateTruncationMapAlgorithm(Algorithm):
    key = "estimatetruncationmap"
    title = "Estimate truncation map"
    subject = "Plurigaussian"
    summary = (
        "Finds the truncation map that reproduces how often facies follow one another, as counted in a raster, in "
        "wells or in scattered points, or as typed in. It can also fit the scales of the two latent covariances. "
        "The map is saved as a small text file for Plurigaussian simulation and for scoring."
    )
    own_help: ClassVar[dict[str, str]] = {
        "FIRST_SCALE": (
            "It is given in map units, and is the range of a spherical or cubic covariance. By default, it is "
            "fitted to the raster or the points. Typed transitions need one."
        ),
        "SEED": "The same seed finds the same map. If you leave it empty, one is drawn.",
    }
    running: Estimation | None = None  # the dock watches it

    def sections(self) -> list[Section]:
        latent = latent_section()
        latent.definitions.append(define("FIT", FIT))
        run = [define("SEED", SEED), define("THREADS", THREADS), map_destination()]
        return [transitions_section(), latent, Section("Search", from_declarations(MapSearch)), Section("Run", run)]

    def outputs(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("LARGEST_MISS", tr("Largest miss of a transition probability")),
            QgsProcessingOutputNumber("SEED_USED", tr("Seed used")),
        ]

    def snapshot(self, values: Values) -> Work:
        source, latent, search = (
            TransitionInputs(values),
            LatentInputs(values),
            MapSearch(**values.arguments(MapSearch)),
        )
        fit, path = values.declared("FIT", FIT), values.destination("OUTPUT")
        seed, threads = drawn(values.declared("SEED", SEED)), values.declared("THREADS", THREADS)
        fitting = latent.models is None if fit == "automatic" else fit != "nothing"
        self.running = None

        def prepare(task: Task) -> Estimation:
            transitions, data = source.read(task)
            if data is None if fitting else latent.models is None:
                raise InputError(
                    "Latent covariances: give a scale, or fit the scales to a raster or to points.", about="latent"
                )
            by_axis = isinstance(data, Raster) or transitions.z is not None
            anisotropy = fitting and (by_axis if fit == "automatic" else fit == "scales by axis")
            models = latent.models or Covariance(latent.kind)
            return Estimation(transitions, models, search, data if fitting else None, anisotropy)

        def work(monitor: Monitor) -> Estimated:
            monitor.stage("Counting the transitions")
            workers = Workers(monitor, threads)
            estimation = self.running = workers.one(prepare)
            rule = estimation.run(workers, seed)
            rule.write(path)
            return Estimated(rule, estimation, path, seed)

        return work

    def publish(self, outcome: Estimated, context: Any, feedback: Any) -> dict[str, Any]:
        self.running = None
        for text in (outcome.estimation.transitions, *outcome.rule.models):
            feedback.pushInfo(str(text).strip("<>"))
        return {"OUTPUT": outcome.path, "LARGEST_MISS": outcome.estimation.miss, "SEED_USED": outcome.seed}
