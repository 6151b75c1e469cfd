"""gr.write_report: the parts of the report, in the order in which a client reads them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from datetime import date
from html import escape
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...console import Progress, with_progress
from ...data.boreholes.boreholes import hole_numbers
from ...data.points import Points
from ...diagnostics.cross_validation.findings import Findings
from ...diagnostics.cross_validation.ranking import Trial
from ...diagnostics.html_page import paragraph, report_path, table, write_page
from ...errors import InputError, count, listing
from ...grids.crs import in_degrees
from ...grids.footprints import polygon_parts
from ...grids.variable import captioned
from ...notes import Grave, gravest_first
from ...plotting.colour_scale import capitalized
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import checked_ensemble
from ...wording import enumerated, facies_called, figures
from ..quantities.amounts import Lengths
from ..quantities.measuring import measure
from ..quantities.request import Request, named_polygons
from ..quantities.result import Quantities
from ..sampling.proposals import draw_gains, proposed
from . import answer, background
from .brief import Brief, Origin, lineage, origins_of, renamed
from .maps import Map, maps_of
from .page import STYLE, bullets, pictured, plot
from .printed_map import Overlay, map_figure
from .views import solid_of, view_parts, views_of

_LARGE, _SMALL = (5.9, 6.8), (2.45, 2.75)  # inches of room for the first map, and for the others
_FEW = 50  # realizations; with fewer, the outer percentiles are rough
_OPTIONS = {item.name for item in fields(Request)} - {"thresholds", "facies", "polygons", "unit"}


class Report(NamedTuple):
    """What was written, for a layout of its maps."""

    path: Path
    heading: str
    byline: str
    answers: list[str]
    maps: list[Map]
    overlay: Overlay


def write_report(
    ensemble: Ensemble,
    path: str | os.PathLike[str],
    thresholds: Any = None,
    facies: Any = None,
    polygons: Any = None,
    *,
    lines: Any = None,
    holes: Any = None,
    samples: int | Points | None = None,
    validation: Any = None,
    heading: str = "",
    title: str = "",
    unit: str = "",
    progress: Progress = None,
    **options: Any,
) -> Path:
    """Write a report for a client as one HTML file, which needs no other and prints well, and return its path.

    It holds the answer with its range, maps, quantities, sections, the data, the model in plain words, the verdict of
    the cross-validation, the warnings, and how to repeat the run.

    Parameters
    ----------
    ensemble : Ensemble
        It may be a run of any method, or be derived from one, as ``run.coarsened(50)`` or ``run.thicknesses("clay")``.
    path : path
        The name of the file ends in .html.
    thresholds, facies, polygons, options
        They ask the question, and mean the same as in ``quantities``, whose keywords such as ``depth`` and ``density``
        are the options. With a thickness or a depth, the sections show the probability of the facies.
    lines, holes : optional
        They mean the same as in ``Raster.plot_section``. By default, two sections cross the middle of a 3-D run, and
        show its own data.
    samples : int or Points, optional
        This many further samples are proposed. You can also pass the result of ``next_samples``.
    validation : bool or result of cross_validate, optional
        ``True`` cross-validates the run, unless its folder holds a verdict already, which is always used.
    heading : str, optional
        The report begins with it.
    title, unit : str, optional
        They name the variable, in place of what the run calls it.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import tempfile
    >>> import georealize as gr
    >>> method = gr.CirculantEmbedding(gr.Covariance("cubic", 900, 50), mean=400)
    >>> run = gr.simulate(method, gr.Grid(20, 20, cell=10, crs=28992), realizations=50, title="zinc", unit="ppm")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(run, f"{folder}/site.html", 420, depth=0.5, density=1.6).name
    'site.html'
    """
    if unknown := sorted(options.keys() - _OPTIONS):
        raise InputError(f"write_report has no argument {listing(unknown)}. Check the spelling.")
    if not (validation is None or isinstance(validation, (bool, Findings))):
        raise InputError(f"validation must be True or the result of cross_validate, not {validation!r:.80}.")
    if not isinstance(heading, str):
        raise InputError(f"The heading must be text, not {heading!r:.80}.")
    polygons = list(polygons) if isinstance(polygons, Iterator) else polygons  # it may read a live layer
    trials = [Trial.of(validation, validation.verdict)] if isinstance(validation, Findings) else []
    run, request = renamed(checked_ensemble(ensemble), title, unit), Request(thresholds, facies, polygons, **options)
    brief = Brief(run, request, heading, lines, holes, samples=samples, validate=validation is True, trials=trials)
    target = report_path(path)

    def write(task: Task) -> Path:
        writer = Writer(brief, task)
        if trials and all(trial is None or trial.tested != trials[0].tested for trial in writer.trials):
            writer.note("The cross-validation that was given is of another method, grid or data, so it is left out.")
        return writer.write(target).path

    return with_progress(write, progress)


class Writer:
    """Making it reads the realizations, and writing it draws the pictures."""

    def __init__(self, brief: Brief, task: Task, notes: Iterable[str] = ()) -> None:
        """The notes are what reading the inputs had to say."""
        self.task, self._tell = task.part(0, 1), task.note
        self.notes: list[str] = []
        self.task.note = self.note
        for text in notes:
            self.note(text)
        run, solid, facies = brief.ensemble, solid_of(brief.ensemble), brief.facies
        if solid is not None and solid.shown.categorical and not any(v.categorical for v in run.record.variables):
            brief = replace(brief, request=replace(brief.request, facies=None))  # they are for the sections
        self.brief, self.run, self.origins = brief, run, origins_of(run)
        # What may refuse an input comes before the cross-validation, which takes longest.
        ends = np.cumsum([0, 1, 2, 1, 2 * (brief.samples is not None), 20 * brief.validate, 3])
        steps = [self.task.part(*pair) for pair in zip(ends[:-1] / ends[-1], ends[1:] / ends[-1])]
        self.found = self._measured(steps[0])
        self.maps = maps_of(brief, steps[1])
        self.views = views_of(brief, facies, self.origins[0], steps[2])
        self.proposals = self._proposed(steps[3])
        total = len(self.origins)
        self.trials = [
            background.trial_of(brief, origin, steps[4].part(done / total, (done + 1) / total))
            for done, origin in enumerate(self.origins)
        ]
        self.drawing = steps[5]

    def note(self, text: str) -> None:
        self.notes.append(text)
        self._tell(text)

    def _measured(self, task: Task) -> Quantities | None:
        """A run that has no areas gets a report without them, unless more than a threshold or a facies was asked."""
        run, request = self.run, self.brief.request
        more = any(item is not None for item in (request.polygons, request.depth, request.density))
        if (run.record.targets or in_degrees(run.grid.crs)) and not more:
            if run.shown.categorical and self.brief.thresholds:
                raise InputError(f"'{run.shown.called}' holds facies, which take no threshold. Give a facies instead.")
            return None
        return measure(run, request, task)

    def _proposed(self, task: Task) -> Points | None:
        brief = self.brief
        if brief.samples is None or isinstance(brief.samples, Points):
            return brief.samples and brief.samples.in_crs(self.run.grid.crs)
        facies = brief.facies[0] if brief.facies and self.run.shown.categorical else None
        return proposed(self.run, brief.samples, next(iter(brief.thresholds), None), facies, brief.within, task)

    def _named_unit(self) -> str:
        """That of x and y, where no CRS gives it."""
        if self.found is None or self.run.grid.crs:
            return ""
        return Lengths.of(self.run.grid, self.brief.request.length_unit, False).across

    def _overlay(self) -> Overlay:
        shapes, names = named_polygons(self.brief.request)
        rings = [(name, polygon_parts(shape, f"Polygon '{name}'")) for name, shape in zip(names, shapes or ())]
        crs, lines = (self.run.record.targets or self.run.grid).crs, self.views.lines if self.views else {}
        overlay = Overlay(crs, rings, lines=lines, proposals=self.proposals, unit=self._named_unit())
        given = self.brief.holes if self.views else None  # a run keeps its logs only at the centres of its cells
        points = background.points_of(self.origins[0]) if given is None else given.in_crs(crs)
        if points is None:
            return overlay
        holes = hole_numbers(points)
        places = points.coordinates[:, :2] if holes is None else points.coordinates[np.unique(holes, True)[1], :2]
        return replace(overlay, places=places, noun="Samples" if holes is None else "Boreholes")

    def write(self, path: Path) -> Report:
        run, overlay = self.run, self._overlay()
        heading = " ".join(self.brief.heading.split()) or capitalized(self._question())
        methods = enumerated(dict.fromkeys(origin.run.record.title for origin in self.origins))
        byline = f"{count(len(run), 'realization')} by {methods}. {date.today().isoformat()}."
        answers = [] if self.found is None else answer.answers(self.found, run.shown)
        support = "points" if run.record.targets else "blocks" if run.record.ground else "cells"
        support = "columns of cells" if run.grid.ndim == 3 else support
        answers += answer.certainty(self.maps[0], support) if len(run) > 1 else []
        warnings, technical = self._warnings()
        chapters: dict[str, Iterable[str] | None] = {
            "The answer": self._answer(answers, [*warnings, *technical]),
            "Maps": self._maps(replace(overlay, proposals=None)),
            "Quantities": answer.quantity_parts(self.found) if self.found else None,
            "Sections": self.views and view_parts(self.views, self.brief.holes is None),
            "The data": self._by_origin(background.data_parts(item, self._levels(item)) for item in self.origins),
            "The model": self._model(),
            "How far it can be trusted": self._by_origin(
                background.trial_parts(trial, item, bool(run.record.sources))
                for trial, item in zip(self.trials, self.origins)
            ),
            "Where to sample next": self._samples(self.proposals, overlay) if self.proposals else None,
            "Warnings and notes": _warning_parts(warnings, technical),
            "How to repeat the run": self._by_origin(map(background.repeat_parts, self.origins)),
        }
        parts = [f'<p class="byline">{escape(byline)}</p>']
        for number, (name, own) in enumerate((item for item in chapters.items() if item[1] is not None), 1):
            parts.append(f"<h2>{number}. {name}</h2>")
            for part in own or ():
                self.drawing.update(1 - 0.9 ** len(parts))
                parts.append(part.replace(" %", "\N{NO-BREAK SPACE}%"))
        self.drawing.update(1)
        write_page(path, heading, parts, STYLE)
        return Report(path, heading, byline, answers, self.maps, overlay)

    def _question(self) -> str:
        shown, levels = self.run.shown, self.brief.thresholds
        if shown.categorical and self.found is not None and len(self.found.classes) < 5:
            return enumerated(map(facies_called, self.found.classes))
        if not 0 < len(levels) < 4:
            return shown.called
        return f"where {answer.subject_of(shown)} is above {enumerated(map(shown.amount, levels))}"

    def _levels(self, origin: Origin) -> list[float]:
        """The thresholds, if they are of what the data measure."""
        return self.brief.thresholds if origin.run.shown.caption == self.run.shown.caption else []

    def _answer(self, answers: list[str], notes: list[str]) -> Iterator[str]:
        if self.found is None:
            cause = "is at scattered points" if self.run.record.targets else "is in degrees"
            answers = [*answers, f"The run {cause}, so it gives maps, but no areas or volumes."]
        yield f'<div class="answer">{"".join(map(paragraph, answers + self._few()))}</div>'
        yield from (f"<p><b>Warning.</b> {escape(text)}</p>" for text in notes if isinstance(text, Grave))
        if self.found is not None:
            yield from answer.answer_parts(self.found)
        trust = " ".join(dict.fromkeys(trial.verdict if trial else background.UNTESTED for trial in self.trials))
        yield paragraph("Realizations are equally likely versions of the ground, given the model and the data.")
        yield paragraph(trust + " See also the warnings and notes near the end." * bool(notes))

    def _maps(self, overlay: Overlay) -> Iterator[str]:
        for number, item in enumerate(self.maps):
            yield pictured(map_figure(item, overlay, _SMALL if number else _LARGE), item.title, item.text, number > 0)

    def _by_origin(self, chapters: Iterable[Iterator[str]]) -> Iterator[str]:
        for number, (origin, parts) in enumerate(zip(self.origins, chapters), 1):
            if len(self.origins) > 1:
                yield f"<h3>Run {number}: {escape(origin.run.shown.called)}, by {escape(origin.run.record.title)}</h3>"
            yield from parts

    def _model(self) -> Iterator[str]:
        yield from self._by_origin(
            chain(background.model_parts(item), background.variogram_parts(item, self.drawing)) for item in self.origins
        )
        if steps := " ".join(background.derivation_words(self.run)):
            yield paragraph(steps)
        if unit := self._named_unit():
            yield paragraph(f"The run has no CRS. On its maps, one map unit is taken to be 1 {unit}.")

    def _samples(self, proposals: Points, overlay: Overlay) -> Iterator[str]:
        item, unit, said = self.maps[0], self.run.grid.length_unit or overlay.unit, []
        curve = plot(
            "What further samples would gain",
            "Stop where the bars become too small to be worth a sample.",
            lambda axes: said.append(draw_gains(axes, proposals)),
        )
        yield from (paragraph(said[0]), curve)
        canvas = map_figure(item, replace(overlay, lines={}), (_LARGE[0], 4.2))
        yield pictured(canvas, "Proposed places", f"They lie on the map of the {item.title}.")
        digits = max(0, 2 - int(np.floor(np.log10(min(self.run.grid.cell[:2])))) - 1)
        rows = [
            (number, *(f"{value:.{digits}f}" for value in place[:2]), figures(100 * gain, 2), figures(100 * total, 2))
            for number, (place, gain, total) in enumerate(
                zip(proposals.coordinates, proposals.values, proposals.values.cumsum()), 1
            )
        ]
        yield table(("Order", captioned("x", unit), captioned("y", unit), "Gain (%)", "Together (%)"), rows, "", 1)

    def _few(self) -> list[str]:
        few = count(len(self.run), "realization")
        text = f"With only {few}, ranges and probabilities are rough. They settle with {_FEW} or more."
        return [text] * (len(self.run) < _FEW)

    def _warnings(self) -> tuple[list[str], list[str]]:
        """Those on the answer, and those on how the run took its inputs."""
        run, own = self.run, []
        if len(run) < run.record.realizations:
            own.append(f"The run was stopped after {len(run):,} of its {run.record.realizations:,} realizations.")
        own += self._few()
        lost = [origin.problem for origin in self.origins if origin.problem and not origin.run.record.sources]
        notes = [text for item in lineage(run) for text in item.notes]
        own = gravest_first(dict.fromkeys([*(text for text in notes if isinstance(text, Grave)), *own, *self.notes]))
        return own, gravest_first(text for text in dict.fromkeys([*notes, *lost]) if text not in own)


def _warning_parts(warnings: list[str], technical: list[str]) -> Iterator[str]:
    if warnings:
        yield bullets(warnings)
    if technical:
        yield "<h3>For the modeller</h3>"
        yield paragraph("These notes tell how the run took its data and its settings, and what it left out.")
        yield bullets(technical)
    elif not warnings:
        yield paragraph("There are none.")
