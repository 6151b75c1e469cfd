"""A scene as a block diagram, in parallel projection and without OpenGL."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np

from ..grids.variable import captioned
from ..progress import Task
from .colour_scale import capitalized, explain_beside, plain
from .depth_buffer import nearest_faces
from .figures import stacked_figure
from .scene import Piece, Scene

_TILT = math.radians(28)  # by which the viewer looks down
_PIXELS = 1700  # along the longer side
_LOG, _RIM = 3.2, 1.4  # pixels: half the width of a log, and its outline
_LIGHT = np.array([-0.5, 0.3, 0.81])  # to the right, toward the viewer, and up
_WIDTH = 7.5  # inches


class BlockDiagram:
    """Making it is the long part, which can run on any thread."""

    def __init__(self, scene: Scene, task: Task | None = None) -> None:
        self.scene, turn = scene, math.radians(scene.azimuth)
        self.box = np.column_stack([np.reshape(scene.source.grid.bounds, (2, 2)), scene.elevations])
        right, toward, up = np.array(
            [[-math.cos(turn), math.sin(turn), 0], [math.sin(turn), math.cos(turn), 0], [0, 0, 1]]
        )
        cos, sin = math.cos(_TILT), math.sin(_TILT)
        self._light = _LIGHT @ [right, toward, up]
        self._view = (np.array([right, cos * up - sin * toward, cos * toward + sin * up]) * (1, 1, scene.stretch)).T
        self._shift = np.zeros(3)
        logs = [piece.corners.reshape(-1, 3) for piece in scene.logs]
        seen = self.project(np.vstack([list(product(*self.box.T)), *logs]))
        size = (_PIXELS - 20) / np.ptp(seen[:, :2], axis=0).max()
        self._view, self._shift = self._view * size, 10 - size * seen.min(axis=0)
        width, height = (size * np.ptp(seen[:, :2], axis=0) + 20).astype(int).tolist()
        self.image = self._rendered((height, width), task or Task())

    def project(self, places: Any) -> np.ndarray:
        """To x and y in the pixels of the image, and a nearness."""
        return np.einsum("...i,ij->...j", np.subtract(places, self.box[0]), self._view) + self._shift

    def _rendered(self, shape: tuple[int, int], task: Task) -> np.ndarray:
        scene = self.scene
        parts = [self._lit(piece, closed=True) for piece in scene.bodies]
        parts += [self._lit(piece, closed=False) for piece in scene.fences]
        parts += [part for piece in scene.logs for part in self._ribbons(piece)]
        corners, colours = map(np.concatenate, zip(*parts))
        faces, nearness = nearest_faces(corners, shape, task)
        image = np.vstack([np.column_stack([colours, np.ones(len(colours))]), (1, 1, 1, 0)]).astype(np.float32)[faces]
        padded = np.pad(np.maximum(nearness, -1e9), 1, mode="edge")
        farthest = np.minimum.reduce([padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]])
        image[nearness - farthest > 0.012 * _PIXELS, :3] *= 0.55  # an outline sets a body off from what is behind it
        return (255 * image).round().astype(np.uint8)

    def _lit(self, piece: Piece, closed: bool) -> tuple[np.ndarray, np.ndarray]:
        from matplotlib.colors import to_rgb

        corners = piece.corners
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])
        facing = normals @ (self._view[:, 2] / (1, 1, self.scene.stretch))
        kept = facing > 0 if closed else facing != 0
        normals = normals[kept] * np.sign(facing[kept, None])
        shade = 0.8 + 0.25 * (normals @ self._light) / np.linalg.norm(normals, axis=1)
        if closed:  # darker with depth, so that one sheet stands out from another below it
            shade *= np.interp(
                corners[kept, :, 2].mean(axis=1), self.box[:, 2], (0.78, 1.03) if self.scene.volumes else (1, 1)
            )
        return self.project(corners[kept]), np.outer(shade.clip(0, 1), to_rgb(piece.colour))

    def _ribbons(self, piece: Piece) -> list[tuple[np.ndarray, np.ndarray]]:
        """A log and its outline. They stand a little forward, so that they show on a fence that they lie in."""
        from matplotlib.colors import to_rgb

        ends = self.project(piece.corners)
        side = np.cross(ends[:, 1] - ends[:, 0], (0, 0, 1))
        side /= np.maximum(np.linalg.norm(side, axis=1, keepdims=True), 1e-12)
        strips = (
            [(_RIM, piece.colour, 0)]
            if piece.label == "collar"
            else [(_LOG + _RIM, "#202020", 0), (_LOG, piece.colour, 1)]
        )
        return [
            (
                ends[:, [0, 1, 1, 0]] + half * side[:, None] * [[1], [1], [-1], [-1]] + (0, 0, 3 * _LOG + ahead),
                np.tile(to_rgb(colour), (len(ends), 1)),
            )
            for half, colour, ahead in strips
        ]

    def figure(self) -> Any:
        height, width = np.multiply(self.image.shape[:2], _WIDTH / _PIXELS)
        return stacked_figure([self.draw], [(width, height)])

    def draw(self, axes: Any) -> None:
        """The labels and keys lie outside the axes, so the figure should have a constrained layout."""
        scene, (height, width) = self.scene, self.image.shape[:2]
        axes.imshow(self.image, origin="lower", extent=(0, width, 0, height), interpolation="antialiased", zorder=2)
        axes.set(xlim=(0, width), ylim=(0, height))
        axes.set_axis_off()
        self._draw_frame(axes)
        self._mark_fences(axes)
        lines = capitalized(scene.source.variable.called), f"Vertical exaggeration {scene.exaggeration:g}×"
        axes.set_title(plain("\n".join(filter(None, lines))), fontsize=10, pad=12)
        whole = scene.fences or not scene.volumes
        keys = {piece.label: piece.colour for piece in scene.bodies if scene.volumes}
        explain_beside(axes, scene.scale if whole else None, scene.log_scale, keys, 0.6)

    def _draw_frame(self, axes: Any) -> None:
        """The edges of the box behind the scene, and scales on the two nearest at its foot and on the leftmost."""
        from matplotlib.ticker import MaxNLocator

        grid, corners = self.scene.source.grid, np.array(list(product(*self.box.T)))
        seen = self.project(corners)
        for first, step in product(range(8), (1, 2, 4)):
            if not first & step and seen[:, 2].argmax() not in (first, first + step):
                axes.plot(*seen[[first, first + step], :2].T, color="#999999", linewidth=0.5, zorder=1)
        front, left = 2 * seen[::2, 2].argmax(), 2 * seen[::2, 0].argmin()
        names = captioned("Easting", grid.length_unit), captioned("Northing", grid.length_unit)
        for axis, name in enumerate((*names, captioned("Elevation", grid.height_unit))):
            ends = np.tile(corners[left if axis == 2 else front], (2, 1))
            low, high = ends[:, axis] = self.box[:, axis]
            first, last = self.project(ends)[:, :2]
            length = np.linalg.norm(last - first)
            along = (last - first) / max(length, 1e-9) * (1 if axis == 2 or last[0] > first[0] else -1)
            if axis < 2 and abs(along[0]) < 0.2:
                continue  # seen end on
            out = np.array([-1.0, 0.0] if axis == 2 else [along[1], -along[0]])
            turned = {"rotation": math.degrees(math.atan2(*along[::-1])), "ha": "center", "va": "center"}
            style = {"textcoords": "offset points", "annotation_clip": False}
            axes.plot(*np.transpose([first, last]), color="#202020", linewidth=0.7, zorder=1)
            ticks = MaxNLocator(int(np.clip(length / (70 if axis == 2 else 220), 1, 6)), steps=[1, 2, 5, 10])
            for tick in (value for value in ticks.tick_values(low, high) if low <= value <= high):
                place, text = (
                    first + (last - first) * (tick - low) / (high - low),
                    f"{tick + 0.0:.10g}".replace("-", "−"),
                )
                if axis == 1 and np.linalg.norm(place - seen[front, :2]) < 60:
                    continue  # it would cover the last of the eastings
                axes.plot(*np.transpose([place, place + 10 * out]), color="#202020", linewidth=0.7, clip_on=False)
                own = {"ha": "right", "va": "center"} if axis == 2 else turned
                axes.annotate(text, place, (5 if axis == 2 else 9) * out, fontsize=7, **own, **style)
            axes.annotate(name, (first + last) / 2, (33 if axis == 2 else 22) * out, fontsize=8, **turned, **style)

    def _mark_fences(self, axes: Any) -> None:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        for letter, vertices in self.scene.lines.items():
            own = np.vstack(
                [item.corners.reshape(-1, 3) for item in self.scene.fences if item.name.startswith(f"{letter}–")]
            )
            for end, text in ((vertices[0], letter), (vertices[-1], f"{letter}′")):
                top = own[np.lexsort((-own[:, 2], np.linalg.norm(own[:, :2] - end, axis=1)))[0]]
                style = {"textcoords": "offset points", "ha": "center", "weight": "bold", "bbox": box}
                axes.annotate(text, self.project(top)[:2], (0, 5), **style)
