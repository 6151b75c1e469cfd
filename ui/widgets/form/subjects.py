"""The fields of a form that stand for the inputs that an error carries."""

from __future__ import annotations

from typing import Any

# An input that several parameters can give. Those that are filled in are meant, or else the first.
_GIVEN_BY = {
    "values": "POINT_VALUE POINT_MORE_VALUES",
    "blocks": "BLOCKS MORE_BLOCKS COARSE TESTS",
    "proportions": "PROPORTIONS PROPORTION_RASTER PROPORTION_POINTS PROPORTION_TREND PROPORTION_CURVE",
    "covariates": "COVARIATES CLASS_COVARIATES",
    "soft": "SOFT_RASTERS SOFT_POINTS SURVEY SOUNDINGS",
    "model": "MODEL MODEL_TEXT",
    "latent": "FIRST_SCALE SECOND_SCALE KIND FIRST_MODEL SECOND_MODEL HORIZONTAL_SCALE VERTICAL_SCALE",
    "layers": "LAYERS BOTTOM THICKNESS TOP TOP_SURFACE BOTTOM_SURFACE",
    "image": "TRAINING_IMAGE INPUT MORE_IMAGES SECTION_XZ SECTION_YZ SECTION_XY KERNEL",
    "patterns": "TRAINING_IMAGE HISTOGRAM TEMPLATE LEVELS",
    "transitions": "POINTS RASTER FACIES TRANSITIONS_X TRANSITIONS_Y TRANSITIONS_Z",
    "units": "POINTS ORDER ERODING",
    "lines": "LINE COORDINATES",
    "logs": "INTERVALS COLLARS SURVEYS",
}
_MADE_OF = {"grid": "EXTENT CELL_SIZE"}  # all of these are meant


def fields_about(error: str, form: Any) -> list[str]:
    """Those of the surest input that the form has. An error that carries none may come of data that are missing."""
    applying = form.values()
    for inputs in getattr(error, "inputs", ()):
        found = []
        for name in inputs:
            own = [
                item for item in (_GIVEN_BY.get(name) or _MADE_OF.get(name) or name.upper()).split() if item in applying
            ]
            found += (list(filter(form.differs, own)) or own[:1]) if name in _GIVEN_BY else own
        if found:
            return found
    if not any(form.differs(name) for name in applying if name != "REALIZATIONS"):
        return list(applying)[:1]
    return [name for name in applying if form.is_required_input(name) and not form.differs(name)]
