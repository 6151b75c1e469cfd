"""The variogram page: fit a model, adjust it by hand, cross-validate it, and pass it on."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
)

from ....core.errors import InputError, present
from ....core.gaussian.covariance.coregionalization import Coregionalization, names_of, parse_any_model
from ....core.gaussian.fitting.envelope import Band
from ....core.gaussian.fitting.model_check import ModelCheck, Verdict
from ....core.gaussian.fitting.variography import Experimental, Variograms
from ....core.plotting.variograms import panel_rows, variogram_label
from ....core.progress import Monitor, Work
from ....core.workers import Workers
from ....plugin.algorithms.gaussian.fit_model import FitModelAlgorithm, Fitted
from ....plugin.common import tr
from ....plugin.project.settings import from_plain, plain
from ...widgets.editors.model_editor import ModelEditor
from ...widgets.form.boxes import result_box
from ...widgets.use_button import UseButton
from ..page import SAMPLES, Page
from .simulation import CirculantEmbeddingPage, KrigingPage, TurningBandsPage, TurningBandsPointsPage

_USERS = (TurningBandsPage, TurningBandsPointsPage, CirculantEmbeddingPage, KrigingPage)
_REMEDIES = {
    "trend": "Fit with that trend",
    "scores": "Fit the normal scores",
    "anisotropy": "Fit an anisotropy",
    "fit": "Fit again",
}


class VariogramPage(Page):
    algorithm_class = FitModelAlgorithm
    hidden = ("OUTPUT",)
    rare = (*Page.rare, "POINT_MORE_VALUES", "FIND_ANISOTROPY", "LAGS", "MAX_DISTANCE")
    folded = ("Covariates",)

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.panel.run_button.setText(tr("Fit"))
        self.fitted: Fitted | None = None
        self.check: ModelCheck | None = None  # of the variable that is shown
        self.advice = Verdict("")
        self.sources: dict[str, Any] = {}
        self.box: Any = None
        self._ndim = 2
        self._saved_verdict = ""  # of a model that came with the project, until it is changed

    def _build(self) -> None:
        from ...widgets.plot import Plot  # matplotlib loads with the first fit

        (self.box, column), self.editor = result_box(tr("Model")), ModelEditor()
        self.plot, self.check_plot, self.verdict = Plot(210), Plot(140), QLabel()
        self.findings, self.variable = QLabel(), QComboBox()
        self.agreement, self.remedy_button = QLabel(), QPushButton()
        self.variable.setAccessibleName(tr("Variable to show"))
        for label in (self.verdict, self.findings, self.agreement):
            label.setWordWrap(True)
            label.setTextFormat(Qt.TextFormat.PlainText)
        self.directional = QCheckBox(tr("Show directions"))
        self.check_button, self.save_button = QPushButton(tr("Cross-validate")), QPushButton(tr("Save…"))
        self.use_button, buttons = UseButton(self.use_in, [kind.algorithm_class for kind in _USERS]), QHBoxLayout()
        for widget in (
            self.variable,
            self.plot,
            self.agreement,
            self.remedy_button,
            self.findings,
            self.editor,
            self.check_plot,
            self.verdict,
            self.check_button,
        ):
            column.addWidget(widget)
        for button in (self.directional, self.save_button, self.use_button):
            buttons.addWidget(button)
        column.insertLayout(2, buttons)  # the next step is in sight on a small screen
        self.form.add_last(self.box)
        self.editor.changed.connect(self._adjust)
        self.variable.activated.connect(self._show_variable)
        self.directional.toggled.connect(self._draw)
        self.check_button.clicked.connect(lambda: self.panel.start(self._begin_check, self._show_check))
        self.remedy_button.clicked.connect(self._remedy)
        self.save_button.clicked.connect(self._ask_path)

    def result(self) -> dict[str, Any] | None:
        if self.fitted is None:
            return None
        return {
            "model": self.fitted.text,
            "dimensions": self._ndim,
            "sources": {name: plain(value) for name, value in self.sources.items()},
            "variograms": list(map(_stored, self.fitted.variograms)),
            "bands": {name: np.nan_to_num(band[:2], nan=-1).tolist() for name, band in self._first_bands().items()},
            "verdict": self.verdict.text() if self.fitted.validation else self._saved_verdict,
        }

    def _first_bands(self) -> dict[str, Band]:
        return self.check.bands if self.check and self.variable.currentIndex() == 0 else {}

    def show_result(self, result: dict[str, Any] | None) -> None:
        self.fitted, self.sources = None, {}
        if result is not None:
            saved, variograms = parse_any_model(result["model"]), list(map(_restored, result["variograms"]))
            self.sources = {name: from_plain(value) for name, value in result["sources"].items()}
            self._show_model(Fitted(None, bool(saved.normal_scores), variograms, saved.model), result["dimensions"])
            for name, ends in result.get("bands", {}).items():
                low, high = np.where(np.array(ends) < 0, np.nan, ends)
                present(self.check).bands[name] = Band(low, high, np.empty((len(low), 0)))
            self._draw()
            self._saved_verdict = result["verdict"]
            self.verdict.setText(self._saved_verdict or self.verdict.text())
            self.reveal(self.box)

    def begin(self) -> Work:
        self._asked = self.parameters()
        return super().begin()

    def show_outcome(self, outcome: Fitted) -> None:
        self.sources = self._asked
        self._show_model(outcome, outcome.samples.data.coordinates.shape[1])
        self._show_check(outcome._replace(model=present(self.fitted).model))
        self.reveal(self.box)

    def _show_model(self, fitted: Fitted, ndim: int) -> None:
        if self.box is None:
            self._build()
        self.fitted, self._ndim, model = fitted, ndim, fitted.model
        several = isinstance(model, Coregionalization)
        self.variable.clear()
        self.variable.addItems(names_of(model))
        self.variable.setVisible(several)
        self.editor.setVisible(not several)  # one changed sill could make their matrices invalid
        self.findings.setText(_findings(model))
        self.findings.setVisible(bool(self.findings.text()))
        self.check = fitted.checked()
        self.directional.setChecked(self.check.has_directions)
        self._show_variable()

    def _show_variable(self) -> None:
        fitted = present(self.fitted)
        variograms, model = fitted.variograms[0], fitted.model
        if isinstance(model, Coregionalization):
            self._adjust()
            self.verdict.setText(tr("Press Cross-validate to check this variable."))
        else:
            longest = max(row.distances.max(initial=0) for row in (variograms.overall, variograms.vertical) if row)
            self.editor.set_model(model, self._ndim, longest)
            self.editor.show_units(self.form.hints.units)

    def _adjust(self) -> None:
        fitted = present(self.fitted)
        try:
            model = fitted.model if isinstance(fitted.model, Coregionalization) else self.editor.model()
            self.fitted, problem = fitted._replace(model=model, validation=None), ""
        except InputError as error:
            problem = str(error)
        for button in (self.check_button, self.save_button, self.use_button):
            button.setEnabled(not problem)
        self.check_plot.hide()
        self._saved_verdict = ""
        self.verdict.setText(problem or tr("The model has changed. Cross-validate it again."))
        self.check = present(self.fitted).checked(self.variable.currentIndex())
        self._draw()

    def _draw(self) -> None:
        fitted, check, directional = present(self.fitted), present(self.check), self.directional.isChecked()
        label = variogram_label(fitted.normal_scores, bool(fitted.model.fit and fitted.model.fit.has_drift))
        if self.plot.large is None:
            self.plot.setFixedHeight(90 + 110 * max(1, panel_rows(len(check.rows(directional)))))
        for axes in check.draw(self.plot.fresh_figure(), directional, tr(label), tr):
            self.plot.tint(axes)
        self.advice = check.verdict(directional)
        lacking = tr("Press Cross-validate to judge the dots again.") * (check.envelope is None)
        self.agreement.setText(self.advice.text or lacking)
        self.remedy_button.setText(tr(_REMEDIES.get(self.advice.remedy, "")))
        self.remedy_button.setVisible(bool(self.advice.remedy))

    def _remedy(self) -> None:
        name = {"trend": "TREND", "scores": "NORMAL_SCORES", "anisotropy": "ANISOTROPIC"}.get(self.advice.remedy)
        self.form.set_values({name: self.advice.trend or True} if name else {})
        self.panel.run_button.click()

    def _begin_check(self) -> Work:
        fitted = present(self.fitted)
        fit_again = self.algorithm.begin(self.sources, self.form.context) if fitted.samples is None else None
        variable = self.variable.currentIndex()

        def work(monitor: Monitor) -> Fitted:
            whole = fitted if fit_again is None else fit_again(monitor)._replace(model=fitted.model)
            monitor.stage("Cross-validating")
            return Workers(monitor).one(lambda task: whole.validated(task, variable), monitor.progress)

        return work

    def _show_check(self, checked: Fitted) -> None:
        validation = checked.validation
        if validation is None or self.fitted is None or checked.model != self.fitted.model:
            return  # it was adjusted meanwhile
        restored, self.fitted = not self.fitted.envelopes, checked
        if restored:
            self.check = checked.checked(self.variable.currentIndex())
            self._draw()
        scatter, errors = self.check_plot.fresh_axes(1, 2)
        scatter.plot(validation.estimates, validation.values, ".", markersize=3)
        scatter.plot(*[(validation.values.min(), validation.values.max())] * 2, color="grey", linewidth=1)
        scatter.set(xlabel=tr("Estimated"), ylabel=tr("Measured"))
        steps, standardized = np.linspace(-4, 4, 81), validation.standardized
        errors.hist(np.clip(standardized[np.isfinite(standardized)], -4, 4), steps[::5], density=True)
        errors.plot(steps, np.exp(-(steps**2) / 2) / np.sqrt(2 * np.pi), color="grey", linewidth=1)
        errors.set(xlabel=tr("Error / its deviation"), yticks=[])
        self.check_plot.show()
        text = tr(
            "Leave-one-out: mean error {:.3g}, RMSE {:.3g}. Squared error over kriging variance: {:.2f} (best: 1)."
        )
        if isinstance(checked.model, Coregionalization):
            text += " " + tr("The other variables stayed known at each place.")
        self.verdict.setText(text.format(validation.mean_error, validation.rmse, validation.variance_ratio))

    def _ask_path(self) -> None:
        path = QFileDialog.getSaveFileName(self, tr("Save the model"), "model.txt", tr("Text files (*.txt)"))[0]
        if path:
            self.save(path)

    def save(self, path: str) -> None:
        fitted = present(self.fitted)
        try:
            fitted.model.save(path, fitted.normal_scores)
        except OSError as error:
            self.panel.note(tr("'{}': {}. Choose another place.").format(path, error.strerror), error=True)
        else:
            self.panel.status.setText(tr("Saved to {}.").format(path))

    def use_in(self, key: str) -> None:
        """Open another page with this model, its points and its covariates filled in."""
        fitted = present(self.fitted)
        sources = {name: self.sources.get(name) for name in self.form.wrappers if name.startswith(SAMPLES)}
        page, unfit = self.dock.open_page(key), key == KrigingPage.algorithm_class.key and fitted.normal_scores
        page.panel.clear()
        page.form.set_values({**sources, "MODEL": "", "MODEL_TEXT": "" if unfit else fitted.text, "TRANSFORM": 0})
        if unfit:
            text = tr(
                "The model describes normal scores, but kriging works on the values, so it will fit its own. To pass "
                "on yours, fit again with 'Fit normal scores' off."
            )
            page.panel.note(text)
        else:
            page.panel.status.setText(tr("The model and its samples are filled in. Press Run."))


def _findings(model: Any) -> str:
    """What the fit found beside the structures."""
    lines = []
    if isinstance(model, Coregionalization):
        first, second = np.triu_indices(len(model.names), 1)
        pairs = (f"{model.names[a]} and {model.names[b]} {model.correlation[a, b]:.2f}" for a, b in zip(first, second))
        lines.append(tr("Correlations: {}.").format(", ".join(pairs)))
    if model.coefficients:
        lines.append(tr("Effects on the mean. One that is under twice its error may be chance:"))
        lines += [f"    {term}: {value:.4g} ± {error:.2g}" for term, (value, error) in model.coefficients.items()]
    elif isinstance(model.mean, float) and not model.fit.normal_scores:
        lines.append(tr("Mean: {:.4g}.").format(model.mean))
    return "\n".join(lines)


def _stored(variograms: Variograms) -> dict[str, Any]:
    def row(item: Experimental) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in item._asdict().items() if key != "classes"}

    overall, directional, vertical, variance = variograms
    return {
        "rows": [row(item) for item in (overall, *directional)],
        "vertical": vertical and row(vertical),
        "variance": variance,
    }


def _restored(stored: dict[str, Any]) -> Variograms:
    def row(item: dict[str, Any]) -> Experimental:
        fan, distances, values, pairs = (np.array(item[key], float) for key in ("fan", "distances", "values", "pairs"))
        return Experimental(item["name"], fan, distances, values, pairs)

    overall, *directional = map(row, stored["rows"])
    return Variograms(overall, directional, stored["vertical"] and row(stored["vertical"]), stored["variance"])
