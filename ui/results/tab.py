"""What the tabs of the results page share."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

import numpy as np
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...core.diagnostics.panels import COLOURS, MISS, name_ticks
from ...core.formats.stored_json import parse_json
from ...core.grids.variable import Variable, captioned, same_code
from ...core.plotting.colour_scale import plain
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.algorithms.results.inputs import run_thresholds
from ...plugin.common import tr
from ...plugin.layers.styles.rasters import category_colours, to_precision
from ..widgets.form.boxes import lay_out
from ..widgets.form.form import Form

RUN_PARAMETERS = ("RUN", "VARIABLE", "OUTPUT")  # the page supplies them


class Tab(QScrollArea):
    """The project keeps what every Form in a tab holds, and the tab's own attributes that `kept` names."""

    title: ClassVar[str]
    action: ClassVar[str]  # on the run button
    about: ClassVar[str] = ""  # stands where the results will be
    kept: ClassVar[tuple[str, ...]] = ()  # lists to choose from, check boxes, spin boxes, lines of text and dicts

    def __init__(self, page: Any) -> None:
        super().__init__()
        self.page = page
        self._held: dict[str, Any] = {}  # by the kept attributes, which stands while a list is empty
        self._first: dict[str, Any] | None = None  # what they held before any project was read
        self.plot: Any = None
        self.inherited: dict[str, Any] = {}  # what was filled in from the run
        body = QWidget()
        self.column, self.below = QVBoxLayout(), QVBoxLayout(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(body)
        self._settled = QTimer(self, singleShot=True, interval=50)  # a new plot has its place only after the layout
        self._settled.timeout.connect(self._scroll_to_plot)
        self.caption = QLabel()
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.caption.setWordWrap(True)
        self.below.setContentsMargins(4, 6, 4, 0)
        self.below.addLayout(self.column)
        self.below.addWidget(self.caption)
        self.hint = QLabel(tr(self.about) if self.about else "")
        self.hint.setWordWrap(True)
        self.hint.setEnabled(False)  # grey in any theme
        self.below.addWidget(self.hint)
        self.below.addStretch()

    def suits(self, view: Ensemble | None) -> bool:
        """Whether the tab is offered for this run."""
        return True

    def show_run(self, view: Ensemble | None) -> None:
        """Another run or variable was chosen, so what was found no longer holds."""
        self.caption.clear()
        for form in self._forms():
            form.hints.follow_run(view)
        self.hint.setVisible(bool(self.about))
        if self.plot is not None:
            self.plot.hide()

    def inherit(self, view: Ensemble | None) -> None:
        """Fill in the run's thresholds, unless the user has typed others."""
        levels = [] if view is None else run_thresholds(view)
        offered = {"THRESHOLD": next(iter(levels), None), "THRESHOLDS": " ".join(f"{level:.12g}" for level in levels)}
        for form in self.findChildren(Form):
            for name in offered.keys() & form.wrappers.keys():
                if (held := form.values().get(name)) != offered[name] and held in (None, "", self.inherited.get(name)):
                    form.set_values({name: offered[name]})
        self.inherited = offered

    def settings(self) -> dict[str, Any]:
        filled = {
            f"{form.algorithm.key}.{name}": item for form in self._forms() for name, item in form.values().items()
        }
        return {**filled, **self._choices()}

    def fill(self, values: dict[str, Any]) -> None:
        """Show these settings, and the defaults for all others."""
        self._first = self._first or {name: _choice(getattr(self, name)) for name in self.kept}
        for form in self._forms():
            own = {name: values[key] for name in form.wrappers if (key := f"{form.algorithm.key}.{name}") in values}
            form.tidy()
            form.set_values({**form.defaults, **own})
            for text in form.losses(own):
                self.page.panel.note(f"{tr(self.title)}: {text}", error=True)
        self._held = {name: values.get(name, first) for name, first in self._first.items()}
        self._recall()  # a dict is read by show_run, and a list is filled by it
        self.show_run(self.page.view)
        self.inherit(self.page.view)
        self._recall()

    @contextmanager
    def choices_kept(self) -> Iterator[None]:
        """Around what fills the lists anew. What was chosen is chosen again if it is still offered."""
        self._first = self._first or {name: _choice(getattr(self, name)) for name in self.kept}
        self._held = self._choices()
        yield
        self._recall()

    def _forms(self) -> list[Form]:
        return [form for form in self.findChildren(Form) if form is not self.page.form]

    def _choices(self) -> dict[str, Any]:
        now = {name: _choice(getattr(self, name)) for name in self.kept}
        return {name: self._held.get(name) if value is None else value for name, value in now.items()}

    def _recall(self) -> None:
        for name, value in self._held.items():
            if value is not None:
                with suppress(TypeError, ValueError):  # a damaged project
                    _choose(getattr(self, name), value)

    def shut_down(self) -> None:
        """Take away what the tab has put on the map or into the window."""

    def begin(self) -> Work:
        raise NotImplementedError

    def show_outcome(self, outcome: Any) -> None:
        raise NotImplementedError

    def _scroll_to_plot(self) -> None:
        lay_out()
        for widget in (self.caption, self.plot):  # the plot wins where both do not fit
            self.ensureWidgetVisible(widget, 0, 0)

    def fresh_axes(self, columns: int = 1) -> Sequence[Any]:
        if self.plot is None:
            from ..widgets.plot import Plot  # matplotlib loads with the first plot

            self.plot = Plot(210, grows=True)
            self.below.insertWidget(1, self.plot, 1)
        self.plot.show()
        self._settled.start()
        self.plot.fresh_axes(1, columns)
        return list(self.plot.figure.axes)


def _choice(item: Any) -> Any:
    """What a kept attribute holds. It is None for an empty list."""
    if isinstance(item, dict):
        return json.dumps(item)
    if isinstance(item, QComboBox) and not item.count():
        return None
    if isinstance(item, QgsCheckableComboBox):
        return item.checkedItems()
    return item.metaObject().userProperty().read(item)


def _choose(item: Any, value: Any) -> None:
    if isinstance(item, dict):
        item.clear()
        item.update(parse_json(value))
    elif isinstance(item, QgsCheckableComboBox):
        item.setCheckedItems(value)
    else:
        item.metaObject().userProperty().write(item, value)


def draw_shares(axes: Any, values: np.ndarray, variable: Variable, label: str) -> str:
    """A bar for each facies. Returns the same in words."""
    codes = variable.categories or ()
    labels, shares = list(map(variable.label, codes)), [same_code(values, code).mean() for code in codes]
    axes.bar(range(len(labels)), shares, color=[colour.name() for colour in category_colours(variable)])
    axes.set_ylabel(label, fontsize=9)
    name_ticks(axes, labels)
    return ", ".join(f"{name} {share:.0%}" for name, share in zip(labels, shares) if share)


def draw_distribution(
    axes: Any, values: np.ndarray, label: str, mark: float | None = None, unit: str = "", counted: str = ""
) -> str:
    """A histogram over the realizations. Returns the same in words."""
    total, values = len(values), values[~np.isnan(values)]
    if not len(values):
        return tr("No realization has a value.")
    gaps = tr("This leaves out {} of the {} realizations, which have no value.").format(total - len(values), total)
    low, high = values.min(), values.max()
    margin = 0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    bins = int(np.clip(np.sqrt(2 * len(values)), 5, 31)) | 1
    axes.hist(values, np.linspace(low - margin, high + margin, bins + 1), color=COLOURS[0], rwidth=0.92)
    if mark is not None:
        axes.axvline(mark, color=MISS)
    axes.set_xlabel(plain(captioned(label, unit)), fontsize=9)
    axes.set_ylabel(counted or tr("Realizations"), fontsize=9)
    axes.locator_params(axis="x", nbins=4)
    axes.locator_params(axis="y", integer=True)
    words = tr("{0} ± {1}{5}; median {2}{5}; 5 to 95 %: {3} to {4}{5}.")
    figures = values.mean(), 0 if margin else values.std(), *np.quantile(values, [0.5, 0.05, 0.95])
    texts = (to_precision(value, figures[1]) for value in figures)
    return words.format(*texts, f" {unit}" * bool(unit)) + f" {gaps}" * (len(values) < total)
