"""A method that copies training images, in words that need no geostatistics."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...data.images.sections import Sections
from ...data.raster import Raster
from ...errors import count, titled
from ...wording import enumerated, measure, shares_of


def image_words(method: Any) -> list[str]:
    images = [image[0] for image in method.training.images]
    if isinstance(method.image, Sections):
        source = f"{count(len(images), 'drawn section')}, which the cuts through the 3-D model must resemble"
    else:
        sizes = (f"{titled('the image', item.name)} of {_size(item)} cells" for item in images)
        source = enumerated(sizes) if len(images) < 4 else count(len(images), "image")
    paragraphs = [
        f"The method is {method.title}, a multiple-point simulation. A training image is a picture of what the ground "
        "is thought to look like. Each realization is put together from pieces of it that fit the data and each "
        "other, so it has the image's shapes in other places. The realizations show the uncertainty of where those "
        "shapes lie, and not that of the image itself.",
        f"The patterns come from {source}. {'It' if len(images) == 1 else 'The first'} {_content(images[0])}.",
    ]
    changes = [
        f"{verb} {'by amounts that vary' if isinstance(given, (Raster, tuple)) else text.format(given)}"
        for verb, given, usual, text in (
            ("turned", method.rotation, 0, "clockwise by {:g}°"),
            ("scaled", method.scaling, 1, "by a factor of {:g}"),
        )
        if isinstance(given, Raster) or np.any(np.array(given, object) != usual)
    ]
    return paragraphs + [f"The image's structures are {enumerated(changes)}."] * bool(changes)


def _size(image: Raster) -> str:
    return " × ".join(map(str, image.grid.shape[::-1]))


def _content(image: Raster) -> str:
    values = image.values[~np.isnan(image.values)]
    if not image.categorical:
        return f"has values from {measure(values.min())} to {measure(values.max(), image.unit)}"
    return "holds " + shares_of({code: np.mean(values == code) for code in image.categories}, image.variable.label)
