"""The training images."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.formats.grids.bands import BANDS
from ....core.methods.multipoint.method import TREND
from ....core.parameters import Parameter
from ...common import tr
from ..inputs.definitions import Section, define, described, raster_input
from ..inputs.values import Values

KIND = Parameter(
    "Values are",
    str,
    "automatic",
    "Categorical values are facies codes, which either match or differ. Automatic takes a band as categorical "
    "when it has at most 24 distinct values, and so a picture that is painted in few colours.",
    choices=("automatic", "categorical", "continuous"),
)


_HELP = "This raster shows the patterns to reproduce. It is matched cell for cell, and may lie anywhere."


def training_section(
    name: str = "TRAINING_IMAGE",
    label: str = "Training image",
    text: str = _HELP,
    optional: bool = False,
    trend: bool = False,
) -> Section:
    more = QgsProcessingParameterMultipleLayers(
        "MORE_IMAGES", tr("More training images"), QgsProcessing.SourceType.TypeRaster, optional=True
    )
    return Section(
        "Training image",
        [
            raster_input(name, label, text, optional),
            define("KIND", KIND),
            define("BANDS", BANDS),
            *[define("TREND", TREND, (name,))] * trend,
            described(
                more, "These are further images with the same variables. All are searched together.", advanced=True
            ),
        ],
    )


def chosen_kind(values: Values) -> bool | None:
    """Whether the values are facies, or None to tell from them."""
    return {"categorical": True, "continuous": False}.get(values.declared("KIND", KIND))


class TrainingInputs:
    def __init__(self, values: Values, name: str = "TRAINING_IMAGE") -> None:
        first = values.raster(name)
        if first is None:
            raise InputError(
                f"{values.label(name)}: choose a raster layer that shows the patterns to reproduce.", about=name
            )
        self.first = first
        self.more = values.rasters("MORE_IMAGES")
        self.categorical = chosen_kind(values)
        self.bands = values.declared("BANDS", BANDS)

    @property
    def area(self) -> Any:
        """What gives the extent when nothing else does."""
        return self.first

    def read(self) -> list[dict[str, Raster]]:
        images = [self._variables(self.first, self.categorical)]
        kinds = [raster.categorical for raster in images[0].values()]
        # Further images match the first band for band, whatever their bands are called.
        return images + [dict(zip(images[0], self._variables(layer, kinds).values())) for layer in self.more]

    def _variables(self, layer: Any, categorical: Any) -> dict[str, Raster]:
        kinds = categorical if isinstance(categorical, list) else [categorical]
        bands = layer.read(kinds[0] if self.bands == "automatic" and len(kinds) == 1 else False)
        if self.bands != "layers":
            return dict(bands.as_variables(categorical))
        return {layer.name: bands.as_layers(kinds[0])}
