"""The page that makes a training image, from a gallery of starting points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QIcon, QImage, QPixmap
from qgis.PyQt.QtWidgets import QGridLayout, QSizePolicy, QToolButton, QWidget

from ....core.data.images.making.recipe import KIND, KINDS, Recipe, unused, view_of
from ....core.data.raster import Raster
from ....core.parameters import declared
from ....core.progress import Task, Work
from ....core.workers import Workers
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.preview import Picture, coloured
from ....plugin.algorithms.training_images.preparing.make_image import BUILT_IN, MakeImageAlgorithm
from ....plugin.common import tr
from ....plugin.layers.boreholes import is_borehole_layer
from ....plugin.setup.check import require_packages
from ...grid_outline import cells_text
from ...refresher import Refresher
from ...widgets.live_preview import LivePreview
from .preparing import PreparingPage, free_name

_VIEWS = declared(Recipe)["view"].choices
_COLUMNS, _THUMBNAIL = 5, QSize(64, 40)


class Start(NamedTuple):
    name: str  # of the layer
    values: dict[str, Any]
    size: float | None = None  # of the thumbnail, in map units


def _start(name: str, kind: str, size: float, **values: Any) -> Start:
    usual = {"THICKNESS": 1} if kind == "beds" else {"WIDTH": KINDS[kind].width}
    shares = ", ".join(f"{facies}: {share}" for facies, share in KINDS[kind].shares.items())
    return Start(name, {"BODIES": KIND.choices.index(kind), "SHARES": shares, **usual, **values}, size)


_LEVEES = {"SHARES": "sand: 0.2, silt: 0.15", "LEVEE": "silt"}
GALLERY = {
    "Meanders": _start("Meandering channels", "meandering", 1400),
    "Levees": _start("Channels with levees", "meandering", 1400, **_LEVEES),
    "Braids": _start("Braided channels", "braided", 700),
    "Lenses": _start("Lenses", "lenses", 1000),
    "Lobes": _start("Lobes", "lobes", 2000),
    "Beds": _start("Beds", "beds", 400, SHARES="sand: 0.3, silt: 0.2"),
    "Fractures": _start("Fractures", "fractures", 150, AZIMUTH=20, SECOND_AZIMUTH=100),
    "3-D": _start("Channels in 3-D", "meandering", 800, VIEW=_VIEWS.index("block"), THICKNESS=4, **_LEVEES),
    "Log K": Start("Permeability of a braided river", {"BUILT_IN": BUILT_IN.choices.index("braided")}),
    "Gravel pit": Start("Gravel pit", {"BUILT_IN": BUILT_IN.choices.index("section")}),
}


def _drawing(parameters: dict[str, Any], context: Any) -> Any:
    require_packages()
    algorithm = MakeImageAlgorithm().create()  # a run under way relies on the state of the page's own
    return algorithm.drawing(Values(algorithm, parameters, context))


def _view(image: Raster) -> np.ndarray:
    """A block shows a map, above the section along its western side."""
    values = image.values
    if values.ndim == 2:
        return values
    middle = values[len(values) // 2][: values.shape[1] // 2]
    return np.vstack([middle, np.full((2, values.shape[2]), np.nan), values[:, :, 0]])


class ImagePreview(LivePreview):
    """It is the very image that Run writes."""

    def _next(self) -> None:
        self.page.form.set_values({"SEED": int(self.page.form.values().get("SEED") or 0) + 1})

    def _work(self, parameters: dict[str, Any], seed: int) -> Work:
        draw = _drawing(parameters, self.page.form.context)

        def work(task: Task) -> Picture:
            notes: list[str] = []
            task.note = notes.append
            image = draw(task)
            shares = (
                f"{image.variable.label(c)} {np.mean(image.values == c):.0%}" for c in image.variable.categories or ()
            )
            values, parts = _view(image), [cells_text(image.grid), ", ".join(shares).capitalize()]
            caption = " ".join([*(f"{part}." for part in parts if part), *notes])
            return Picture(values, coloured(values, image.variable), values.shape[1] / len(values), caption)

        return lambda monitor: Workers(monitor).one(work)


class Gallery(QWidget):
    def __init__(self, page: MakeImagePage) -> None:
        super().__init__()
        self.page, self.buttons, grid = page, {}, QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for number, (title, start) in enumerate(GALLERY.items()):
            button = self.buttons[title] = QToolButton()
            button.setText(tr(title))
            button.setToolTip(tr("Start from: {}").format(tr(start.name)))
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setIconSize(_THUMBNAIL)
            button.setAutoRaise(True)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _=False, start=start: page.start_from(start))
            grid.addWidget(button, *divmod(number, _COLUMNS))
        self.refresher = Refresher(self, lambda: self.isVisible() or None, self._begin, 0)
        self.refresher.arrived.connect(self._show)

    def showEvent(self, event: Any) -> None:
        self.refresher.schedule()

    def _begin(self) -> Work:
        draws = [_drawing({**start.values, "SIZE": start.size}, self.page.form.context) for start in GALLERY.values()]

        def work(task: Task) -> list[np.ndarray]:
            return [coloured(_view(image), image.variable) for image in (draw(task) for draw in draws)]

        return lambda monitor: Workers(monitor).one(work)

    def _show(self, pictures: list[np.ndarray] | None, error: str) -> None:
        for button, pixels in zip(self.buttons.values(), pictures or ()):
            rows, columns = pixels.shape[:2]
            data, size = pixels.tobytes(), _THUMBNAIL * 2
            image = QImage(data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
            image = image.scaled(
                size, Qt.AspectRatioMode.KeepAspectRatioByExpanding, Qt.TransformationMode.SmoothTransformation
            )
            part = image.copy(0, (image.height() - size.height()) // 2, size.width(), size.height())
            button.setIcon(QIcon(QPixmap.fromImage(part)))


class MakeImagePage(PreparingPage):
    algorithm_class = MakeImageAlgorithm
    rare = ("OUTPUT", "BACKGROUND", "SINUOSITY")

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.gallery, self.preview = Gallery(self), ImagePreview(self)
        self.form.column.insertWidget(0, self.gallery)
        self.layout().insertWidget(1, self.preview)
        self.drawing.pop("POINTS").hide()  # wells that are drawn would say nothing about shares
        self._suggested: dict[str, Any] = {}  # the numbers of the gallery that wells would take the place of
        self.form.changed.connect(self._offer)
        self.form.changed.connect(self._yield_to_wells)
        self._offer()

    def start_from(self, start: Start) -> None:
        """The wells and the cells stay. With wells, their facies take the place of the gallery's."""
        values = self.form.values()
        names = ("POINTS", "POINT_VALUE", "POINT_Z", "CELL_SIZE", "LAYER_THICKNESS") * ("BUILT_IN" not in start.values)
        kept = {name: values[name] for name in names if values.get(name)}
        self._suggested = {}
        self.replace({**start.values, **kept})
        logged = ("SHARES", "THICKNESS") if start is GALLERY["Levees"] else ("SHARES", "THICKNESS", "LEVEE")
        self._suggested = {name: start.values[name] for name in logged if name in start.values}
        self._yield_to_wells()

    def _yield_to_wells(self) -> None:
        """Whether the wells are chosen before the thumbnail or after it. What the user has typed stays."""
        if self._suggested and (values := self.form.values())["POINTS"]:
            suggested, self._suggested = self._suggested, {}
            self.form.set_values({name: None for name, value in suggested.items() if values[name] == value})

    def parameters(self) -> dict[str, Any]:
        idle = self._idle()
        return {name: value for name, value in super().parameters().items() if name not in idle}

    def _idle(self) -> set[str]:
        """The fields that do not apply to what is chosen."""
        values = self.form.values()
        if values["BUILT_IN"]:
            return self.form.wrappers.keys() - {"BUILT_IN", "SEED", "OUTPUT"}
        kind, logs = KIND.choices[values["BODIES"]], self.form.layer("POINTS")
        solid = logs is not None and (is_borehole_layer(logs) or bool(values.get("POINT_Z")) or _has_z(logs))
        names = unused(kind, view_of(kind, _VIEWS[values["VIEW"]], solid))
        return {name.upper() for name in names} | ({"LEVEE"} if kind == "beds" else set())

    def _offer(self) -> None:
        idle = self._idle()
        self.form.offer(**{name: name not in idle for name in self.form.wrappers})

    def layer_name(self) -> str:
        key = "BUILT_IN" if self._given["BUILT_IN"] else "BODIES"
        name = tr(
            next((start.name for start in GALLERY.values() if start.values.get(key) == self._given[key]), "Channels")
        )
        return free_name(name)

    def shut_down(self) -> None:
        self.gallery.refresher.shut_down()
        super().shut_down()


def _has_z(layer: Any) -> bool:
    return bool(QgsWkbTypes.hasZ(layer.wkbType()))
