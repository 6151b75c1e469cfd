"""The names of holes in a row above the axes. This module loads matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform

from .colour_scale import plain

_SIZE, _LEADER, _GAP = 7.0, 9.0, 4.0  # points


def spread(wanted: np.ndarray, widths: np.ndarray, left: float, right: float) -> np.ndarray:
    """The middles of boxes in a row that do not overlap, with the least squared moves. The wanted ones ascend."""
    packed = np.cumsum(widths) - widths / 2
    pools: list[list[float]] = []  # of boxes that touch, and so move together
    for shift in wanted - packed:
        pools.append([shift])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = np.repeat([np.mean(pool) for pool in pools], [len(pool) for pool in pools])
    return packed + np.clip(shifts, left, right - widths.sum())


class HoleLabels(Artist):
    """Each has a line to its collar. They are arranged whenever they are drawn, as only then is the width known."""

    zorder = 2.9  # before the title, which it lifts

    def __init__(self, axes: Any, collars: np.ndarray, names: Sequence[str], remarks: Sequence[str] = ()) -> None:
        super().__init__()
        order, ink = np.argsort(collars[:, 0], kind="stable"), axes.xaxis.label.get_color()
        self.collars = collars[order]
        self.words = [[plain(names[index]), *remarks[index : index + 1]] for index in order]
        self.texts = [Text(color=ink, ha="center", va="bottom", transform=IdentityTransform()) for _ in order]
        self.leaders = LineCollection([], colors="#777777", linewidths=0.45, transform=IdentityTransform())
        self.lift = Affine2D()  # in pixels, from the top of the axes to that of the labels
        self._arranged: Any = None
        axes.add_artist(self)
        self.set_clip_on(False)
        for child in self.get_children():
            child.set_figure(axes.figure)
        axes.title.set_transform(axes.title.get_transform() + self.lift)

    def get_children(self) -> list[Any]:
        return [self.leaders, *self.texts]

    def get_window_extent(self, renderer: Any = None) -> Any:
        self._arrange(renderer)
        return Bbox.union([text.get_window_extent(renderer) for text in (*self.texts, self.axes.title)])

    def draw(self, renderer: Any) -> None:
        self._arrange(renderer)
        for child in self.get_children():
            child.draw(renderer)

    def _arrange(self, renderer: Any) -> None:
        """Level where each can stay near its hole, else upright, and smaller if even then they do not fit."""
        frame, point = self.axes.bbox, self.figure.dpi / 72
        collars = self.axes.transData.transform(self.collars)
        state = frame.bounds, point, type(renderer), collars.tobytes()
        if state == self._arranged:
            return
        self._arranged = state
        sizes = self._set(renderer, "\n", 0, _SIZE)
        widths = sizes[:, 0] + _GAP * point
        middles = spread(collars[:, 0], widths, frame.x0, frame.x1)
        if widths.sum() > frame.width or np.abs(middles - collars[:, 0]).max() > 3 * _LEADER * point:
            pitch = min(1.3 * _SIZE * point, frame.width / len(self.texts))
            sizes, widths = self._set(renderer, " ", 90, pitch / 1.3 / point), np.full(len(self.texts), pitch)
            middles = spread(collars[:, 0], widths, frame.x0, frame.x1)
        base = frame.y1 + _LEADER * point
        for text, middle in zip(self.texts, middles):
            text.set_position((middle, base + point))
        self.leaders.set_segments(
            [[(x, min(y, frame.y1)), (x, frame.y1), (middle, base)] for (x, y), middle in zip(collars, middles)]
        )
        self.lift.clear().translate(0, _LEADER * point + sizes[:, 1].max())

    def _set(self, renderer: Any, joint: str, rotation: float, size: float) -> np.ndarray:
        """Return the width and the height of each."""
        for text, words in zip(self.texts, self.words):
            text.set(text=joint.join(words), rotation=rotation, fontsize=size)
        return np.array([text.get_window_extent(renderer).size for text in self.texts])
