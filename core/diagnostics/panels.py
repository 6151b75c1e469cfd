"""The results of the checks as plain numbers, and how each is drawn on matplotlib axes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..data.blocks.misfit import UNFIT_SIGMAS
from ..plotting.colour_scale import plain

COLOURS = ("#2a7fc9", "#e07b1f", "#2fa36b", "#c85aa8", "#8a7bd8")
MISS, GREY = "#e5484d", "#888888"
Translate = Callable[[str], str]


def over_rows(statistic: Callable[..., Any], values: Any, *arguments: Any) -> Any:
    """A NaN-aware statistic over the first axis, silent where a column has no value."""
    values = np.asarray(values, float)
    empty = np.isnan(values).all(axis=0)
    return np.where(empty, np.nan, statistic(np.where(empty, 0, values), *arguments, axis=0))


class Curve(NamedTuple):
    name: str  # a direction, or ""
    x: np.ndarray
    realizations: np.ndarray  # (realization, x); for a map, (realization, y, x)
    reference: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Panel:
    """Curves of the realizations, as their mean within a band from 5 to 95 %, and the reference dashed."""

    check: str
    subject: str  # such as a facies; it may come from the user's data
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    reference_name: str = ""
    ticks: Sequence[str] = ()  # names for x, where it is not a quantity

    def title(self, tr: Translate = str) -> str:
        return f"{tr(self.check)}: {self.subject}" if self.subject else tr(self.check)

    @property
    def columns(self) -> int:
        """The number of axes that draw takes."""
        return 1

    def _compared(self) -> tuple[np.ndarray, np.ndarray]:
        """The (realization, point) values and the reference, where both exist."""
        curves = [curve for curve in self.curves if curve.reference is not None]
        if not curves:
            return np.empty((1, 0)), np.empty(0)
        values = np.hstack([curve.realizations.reshape(len(curve.realizations), -1) for curve in curves])
        reference = np.concatenate([np.ravel(curve.reference) for curve in curves])  # type: ignore[arg-type]
        both = ~np.isnan(reference) & ~np.isnan(values).all(axis=0)
        return values[:, both], reference[both]

    @property
    def difference(self) -> float | None:
        """The root mean square of the realizations' mean less the reference, in the units of the plot."""
        values, reference = self._compared()
        return float(np.sqrt(np.mean((np.nanmean(values, axis=0) - reference) ** 2))) if reference.size else None

    @property
    def enclosed(self) -> float | None:
        """The share of the reference's points that lie within the range of the realizations."""
        values, reference = self._compared()
        if not reference.size or len(values) < 2:
            return None
        return float(np.mean((np.nanmin(values, axis=0) <= reference) & (reference <= np.nanmax(values, axis=0))))

    def draw(self, all_axes: Sequence[Any], tr: Translate = str) -> None:
        axes, ink = all_axes[0], all_axes[0].title.get_color()
        for curve, colour in zip(self.curves, COLOURS):
            low, high = over_rows(np.nanquantile, curve.realizations, [0.05, 0.95])
            mean, label = over_rows(np.nanmean, curve.realizations), tr(curve.name or "Realizations")
            if self.ticks:
                axes.bar(curve.x, mean, 0.6, color=colour, alpha=0.55, label=label)
                axes.vlines(curve.x, low, high, colour, linewidth=2)
            else:
                axes.fill_between(curve.x, low, high, color=colour, alpha=0.18, linewidth=0)
                axes.plot(curve.x, mean, color=colour, label=label, marker="." * (len(mean) < 8))
            if curve.reference is not None:
                own = colour if len(self.curves) > 1 else ink
                axes.plot(curve.x, curve.reference, "D" if self.ticks else "--", color=own, markersize=5)
        if any(curve.reference is not None for curve in self.curves):
            axes.plot([], [], "D" if self.ticks else "--", color=ink, markersize=5, label=tr(self.reference_name))
        self._finish(axes, tr)

    def _finish(self, axes: Any, tr: Translate) -> None:
        if self.ticks:
            name_ticks(axes, self.ticks)
        label_axes(axes, tr(self.x_label), tr(self.y_label))


def label_axes(axes: Any, x: str, y: str, legend: bool = True) -> None:
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    if legend:
        axes.legend(fontsize=8, frameon=False, labelcolor=axes.title.get_color())


def name_ticks(axes: Any, names: Sequence[str]) -> None:
    short = [plain(name if len(name) <= 18 else name[:17] + "…") for name in names]
    slanted = {"rotation": 40, "ha": "right"} if sum(map(len, short)) > 36 else {}
    axes.set_xticks(range(len(names)))
    axes.set_xticklabels(short, **slanted)


@dataclass(frozen=True, eq=False)
class MapPanel(Panel):
    """The mean map of the realizations beside that of the reference."""

    y: Any = None

    @property
    def columns(self) -> int:
        return 1 if self.curves[0].reference is None else 2

    def draw(self, all_axes: Sequence[Any], tr: Translate = str) -> None:
        curve, ink = self.curves[0], all_axes[0].title.get_color()
        maps: Any = [over_rows(np.nanmean, curve.realizations), curve.reference][: self.columns]
        limit = max(0.3, float(np.abs(np.nan_to_num(maps)).max()))  # noise about 0 stays pale
        for axes, values, name in zip(all_axes, maps, ("Realizations", self.reference_name)):
            mesh = axes.pcolormesh(curve.x, self.y, values, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="nearest")
            axes.set_title(tr(name), fontsize=9, color=ink)
            axes.set_xlabel(tr(self.x_label), fontsize=9)
            axes.tick_params(labelleft=axes is all_axes[0])
        all_axes[0].set_ylabel(tr(self.y_label), fontsize=9)
        all_axes[0].figure.colorbar(mesh, ax=list(all_axes)).ax.tick_params(colors=ink, labelsize=8)


@dataclass(frozen=True, eq=False)
class BlockPanel(Panel):
    """The range of each block's errors over the realizations, against its interval."""

    report: Any = None  # Ensemble.block_report

    @property
    def inside(self) -> float:
        return float(self.report["inside"].mean())

    def draw(self, all_axes: Sequence[Any], tr: Translate = str) -> None:
        axes, report = all_axes[0], self.report
        x, few = np.arange(len(report)), bool(self.ticks)
        lower, upper, mean, low, high = (
            report[name] - report["target"] for name in ("lower", "upper", "achieved", "minimum", "maximum")
        )
        edges, band = np.arange(len(x) + 1) - 0.5, (np.r_[lower, 0], np.r_[upper, 0])
        axes.fill_between(edges, *band, step="post", color=GREY, alpha=0.3, linewidth=0, label=tr("Interval"))
        met = report["inside"] == 1
        for which, colour, label in ((met, COLOURS[0], "Always inside"), (~met, MISS, "Outside at times")):
            if which.any():
                axes.vlines(x[which], low[which], high[which], colour, linewidth=2 if few else 0.5)
                axes.plot(x[which], mean[which], "o", color=colour, markersize=5 if few else 1.5, label=tr(label))
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom, top + 0.35 * (top - bottom))  # room for the legend
        self._finish(axes, tr)


@dataclass(frozen=True, eq=False)
class TimePanel(Panel):
    """The computed travel times against the measured ones."""

    report: Any = None  # Ensemble.block_report

    def draw(self, all_axes: Sequence[Any], tr: Translate = str) -> None:
        axes, report = all_axes[0], self.report[np.isfinite(self.report["time"])]
        times, computed = report["time"], report["computed_time"]
        axes.plot(*[[times.min(), times.max()]] * 2, color=GREY, linewidth=0.8)
        unfit = np.abs(computed - times) > UNFIT_SIGMAS * report["time_error"]
        for which, colour, label in ((~unfit, COLOURS[0], "Rays"), (unfit, MISS, "Missed by over 4 deviations")):
            if which.any():
                axes.plot(times[which], computed[which], "o", color=colour, markersize=2, label=tr(label))
        self._finish(axes, tr)
