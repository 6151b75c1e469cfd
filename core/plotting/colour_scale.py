"""How a plot colours the values of a variable, and the key that explains it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..grids.palettes import KINDS, facies_colours
from ..grids.variable import Legend, Variable, captioned, category_index, facies_entries


class FaciesScale:
    def __init__(self, codes: Sequence[float], legend: Legend | None) -> None:
        # Facies that the legend names keep their colours from map to map, even where one of them is absent.
        named = [code for code, _, _ in facies_entries(legend)]
        others = [code for code in named if not codes or category_index(np.array(code), tuple(codes)) < 0]
        self.variable = Variable("", tuple(sorted([*codes, *others])), legend)
        colours = dict(zip(self.variable.categories or (), self.variable.colours()))
        self.codes, self.colours = tuple(codes), [colours[code] for code in codes]
        self.names = [self.variable.label(code) for code in codes]
        self.further: dict[str, str] = {}  # keys of what is no facies

    @property
    def keys(self) -> dict[str, str]:
        """The colours by the names of the facies."""
        keys = dict(zip(self.codes, zip(self.names, self.colours)))
        return {**dict(keys[code] for code in self.variable.listed if code in keys), **self.further}

    def paint(self, values: np.ndarray) -> np.ndarray:
        """RGBA, transparent where there is no facies."""
        from matplotlib.colors import to_rgba_array

        if not self.codes:
            return np.zeros((*values.shape, 4))
        return np.vstack([to_rgba_array(self.colours), np.zeros(4)])[category_index(values, self.codes)]

    def explain(self, axes: Any) -> None:
        if self.codes:
            place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
            axes.legend(handles=patches(self.keys), ncol=-(-len(self.codes) // 12), fontsize=8, frameon=False, **place)


class ValueScale:
    """The colours of the layer that the values came from, or else a ramp that suits their kind."""

    def __init__(self, values: np.ndarray, kind: str, legend: Legend | None = None, unit: str = "") -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import LinearSegmentedColormap, Normalize

        stops = sorted(item[:2] for item in (legend.entries if legend else ()) if item[1] and abs(item[0]) < 1e299)
        self.heading = captioned(KINDS[kind].heading, unit) if KINDS[kind].heading else unit
        self.shows_variable = kind == "value"
        ramp: Sequence[Any]
        if len(stops) > 1 and stops[-1][0] > stops[0][0]:
            low, high = stops[0][0], stops[-1][0]
            ramp = [((value - low) / (high - low), colour) for value, colour in stops]
        else:
            (low, high), ramp = KINDS[kind].ends(values), KINDS[kind].ramp
            high = high if high > low else low + (abs(low) or 1)
        self.mappable = ScalarMappable(Normalize(low, high), LinearSegmentedColormap.from_list("", ramp))
        self._beyond = ("neither", "min", "max", "both")[int((values < low).any()) + 2 * int((values > high).any())]

    def paint(self, values: np.ndarray) -> np.ndarray:
        """RGBA, transparent where there is no value."""
        return self.mappable.to_rgba(np.ma.masked_invalid(values))

    def explain(self, axes: Any, place: Sequence[float] = (1.04, 0, 0.04, 1)) -> None:
        """The place is the left, the bottom, the width and the height of the bar, as shares of the axes."""
        bar = axes.figure.colorbar(self.mappable, cax=axes.inset_axes(place), extend=self._beyond)
        bar.set_label(plain(self.heading), fontsize=8, color=axes.xaxis.label.get_color())
        bar.ax.tick_params(labelsize=8, colors=axes.xaxis.label.get_color())


def scale_of(raster: Any) -> FaciesScale | ValueScale:
    if raster.categorical:
        return FaciesScale(raster.categories, raster.legend)
    return ValueScale(raster.values, raster.kind, raster.legend, raster.unit)


def log_scale(holes: Any, scale: FaciesScale | ValueScale) -> FaciesScale | ValueScale:
    """For logs on a picture in this scale. A facies has the colour that it has there, and so has a measured value."""
    known = holes.values[~np.isnan(holes.values)]
    if isinstance(scale, ValueScale) and not holes.categorical:
        return scale if scale.shows_variable else ValueScale(known, "value")
    own = FaciesScale(np.unique(known).tolist(), holes.legend)
    own.further = {"not described": "#ffffff"} if len(known) < len(holes) else {}
    if isinstance(scale, FaciesScale):
        by_code = dict(zip(scale.codes, scale.names)) if holes.legend is None else {}
        own.names = [by_code.get(code, name) for code, name in zip(own.codes, own.names)]
        own.colours = facies_colours(
            [*scale.names, *own.names], [*scale.colours, *(scale.keys.get(name, "") for name in own.names)]
        )[len(scale.names) :]
    return own


def explain_beside(
    axes: Any, scale: Any, logs: Any = None, more: dict[str, str] | None = None, height: float = 1
) -> None:
    """To the right of the axes, the keys of a picture's scale and of its logs: first ramps, then single colours.

    Either scale may be None. The ramps take a share of the height of the axes.
    """
    from matplotlib.transforms import ScaledTranslation

    scales = [item for item in dict.fromkeys((scale, logs)) if item is not None]
    ramps, keys = [item for item in scales if isinstance(item, ValueScale)], dict(more or {})
    for number, ramp in enumerate(ramps):
        share = height / len(ramps)
        ramp.heading = ramp.heading or "Logs" * (ramp is not scale)
        ramp.explain(axes, (1.02, 1 - (number + 1) * share, 0.014, share * (0.85 if number else 1)))
    for item in scales:
        keys.update(item.keys if isinstance(item, FaciesScale) else {})
    if keys:
        shifted = axes.transAxes + ScaledTranslation(0.7 * bool(ramps), 0, axes.figure.dpi_scale_trans)
        place = {"loc": "upper left", "bbox_to_anchor": (1.03 if ramps else 1.01, 1), "bbox_transform": shifted}
        style = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "borderaxespad": 0}
        title = None if more or isinstance(scale, FaciesScale) else "Logs"
        legend = axes.legend(handles=patches(keys), ncol=-(-len(keys) // 12), title=title, **place, **style)
        legend.get_title().set_color(axes.xaxis.label.get_color())


def patches(keys: dict[str, Any]) -> list[Any]:
    from matplotlib.patches import Patch

    return [Patch(facecolor=colour, edgecolor="#333333", label=plain(name)) for name, colour in keys.items()]


def plain(text: str) -> str:
    """A name from the user's data, which matplotlib must not read as a formula."""
    return text.replace("$", r"\$")


def capitalized(text: str) -> str:
    """'pH' stays as it is."""
    return text if text[1:2].isupper() else text[:1].upper() + text[1:]
