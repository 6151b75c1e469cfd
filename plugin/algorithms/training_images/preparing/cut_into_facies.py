"""georealize:cutintofacies"""

from __future__ import annotations

import re

from .....core.data.cutting import cut
from .....core.data.raster import Raster
from .....core.errors import InputError, present
from .....core.formats.numerals import reading
from .....core.progress import Task, Work
from .....core.workers import Workers
from ...inputs.definitions import Section, raster_input, text_input
from ...inputs.values import Values
from ...layer_algorithm import RasterAlgorithm
from .make_image import typed_shares


class CutIntoFaciesAlgorithm(RasterAlgorithm):
    key = "cutintofacies"
    title = "Cut into facies"
    subject = "Training images"
    product = "Facies"
    summary = (
        "Cuts a continuous raster, such as a photograph or a map of permeability, into named facies. Give the "
        "thresholds between them, or the share of each."
    )

    def input_sections(self) -> list[Section]:
        definitions = [
            raster_input(
                "INPUT",
                "Continuous raster",
                "A picture in colour is cut by its brightness. Other bands are layers.",
                False,
            ),
            text_input(
                "NAMES",
                "Names",
                "Name the facies from the lowest values to the highest, as in 'clay, silt, sand'. The codes count from "
                "1, unless the names are whole numbers.",
                unset="low to high: clay, silt, sand",
            ),
            text_input(
                "THRESHOLDS",
                "Thresholds",
                "They ascend, with spaces between. A value that equals one belongs to the lower facies.",
                unset="such as 20 80",
            ),
            text_input(
                "SHARES",
                "Or shares",
                "Give the share of each facies, from the lowest values on, as in '0.5 0.2'. The last takes the rest. "
                "'clay: 50%, sand: 50%' names them too.",
                unset="such as 50% 20%",
            ),
        ]
        return [Section("Facies", definitions)]

    def snapshot(self, values: Values) -> Work:
        layer, names = values.raster("INPUT"), (values.text("NAMES") or "").strip()
        if layer is None:
            raise InputError("Continuous raster: choose the layer to cut.", about="input")
        thresholds, text = _numbers(values, "THRESHOLDS"), values.text("SHARES") or ""
        shares = typed_shares(text, "Shares") if re.search("[:=]", text) else _numbers(values, "SHARES")

        def work(task: Task) -> Raster:
            bands = layer.read(False)
            raster = Raster(bands.values.mean(axis=0), bands.plan) if bands.coloured else bands.as_layers(False)
            listed = re.split("[,;]", names) if names else None
            facies, legend = cut(raster.values, thresholds, shares, listed, layer.subject, task.note)
            return Raster(facies, raster.grid, True, layer.name, legend)

        return lambda monitor: Workers(monitor).one(work)


def _numbers(values: Values, name: str) -> list[float] | None:
    words = [word.rstrip(",") for word in re.sub(r"\s+%", "%", values.text(name) or "").replace(";", " ").split()]
    found = []
    for word in words:
        readings = {reading(word.rstrip("%"), mark) for mark in (".," if "," in word else ".")} - {None}
        if len(readings) != 1:
            raise InputError(
                f"{values.label(name)}: cannot read {word!r} as one number. Put spaces between the numbers, and write "
                "them with a decimal point and without thousands separators, as in '0.5 1200'.",
                about=name,
            )
        found.append(present(readings.pop()) / (100 if "%" in word else 1))
    return found or None
