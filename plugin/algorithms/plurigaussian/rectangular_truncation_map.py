"""georealize:rectangulartruncationmap"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

from qgis.core import QgsProcessingParameterString

from ....core.errors import InputError
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.progress import Monitor, Work
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, described
from ..inputs.proportions import parse_proportions
from ..inputs.values import Values
from .inputs import KIND, LatentInputs, latent_section, map_destination


class RectangularTruncationMapAlgorithm(Algorithm):
    key = "rectangulartruncationmap"
    title = "Rectangular truncation map"
    subject = "Plurigaussian"
    summary = (
        "Makes the classic truncation map with straight thresholds from the proportions of the facies and their "
        "order, which says what may touch what. It is saved as a small text file for Plurigaussian simulation."
    )
    own_help: ClassVar[dict[str, str]] = {
        "FIRST_SCALE": (
            "It is given in map units, and is the range of a spherical or cubic covariance. It is kept with the "
            "map. If you leave it empty, the map keeps no covariances, and the simulation needs a scale or points "
            "to fit one to."
        ),
    }

    def sections(self) -> list[Section]:
        rule = [
            described(
                QgsProcessingParameterString("PROPORTIONS", tr("Proportions")),
                "Give the share of each facies by name or code, as in 'clay: 0.5, silt: 0.2, sand: 0.3'.",
            ),
            described(
                QgsProcessingParameterString("ORDER", tr("Order of facies"), optional=True),
                "List the facies from low to high values of the first field. Facies in brackets share a strip, which "
                "the second field divides: in 'clay, (silt, sand)' all three touch. The default is the order of the "
                "proportions.",
            ),
        ]
        return [Section("Rule", rule), latent_section(), Section("Run", [map_destination()])]

    def snapshot(self, values: Values) -> Work:
        shares, order = parse_proportions(values.text("PROPORTIONS") or ""), values.text("ORDER")
        latent, path = LatentInputs(values), values.destination("OUTPUT")
        if latent.models is None and latent.kind != KIND.default:
            raise InputError(f"Latent covariances: the {latent.kind} kind needs a scale. Give one.", about="latent")

        def work(monitor: Monitor) -> tuple[TruncationMap, str]:
            monitor.stage("Setting the thresholds")
            rule = replace(TruncationMap.rectangular(shares, order), models=latent.models)
            rule.write(path)
            return rule, path

        return work

    def publish(self, outcome: tuple[TruncationMap, str], context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": outcome[1]}
