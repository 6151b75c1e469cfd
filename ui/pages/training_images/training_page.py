"""A page whose parameters can be suggested from its training image."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.PyQt.QtWidgets import QPushButton

from ....core.diagnostics.checks.verbatim import has_sources, verbatim_copy
from ....core.methods.multipoint.suggestion import Suggestion
from ....core.notes import Aside
from ....core.progress import Work
from ....plugin.algorithms.inputs.definitions import BY_VARIABLE
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.training_images.section_inputs import TITLE, image_or_sections
from ....plugin.algorithms.training_images.suggest_parameters import suggesting
from ....plugin.common import tr
from ....plugin.setup.check import require_packages
from ..page import Page


class TrainingPage(Page):
    image_parameter = "TRAINING_IMAGE"
    rare = (*Page.rare, "KIND")
    folded: ClassVar[tuple[str, ...]] = (TITLE, "Parameters", "Target proportions", "Soft data")

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.plot: Any = None
        self.suggest_button = QPushButton(tr("Suggest parameters"))
        self.suggest_button.setToolTip(tr("Predicts hidden cells of the image with many settings, and takes the best."))
        self.suggest_button.clicked.connect(lambda: self.panel.start(self._begin_trial, self._adopt))
        self.form.boxes["Parameters"].column.addWidget(self.suggest_button)

    def _begin_trial(self) -> Work:
        require_packages()
        values = Values(self.algorithm, self.parameters(), self.form.context)
        return suggesting(self.algorithm.snapshot_method(values, image_or_sections(values, self.image_parameter)))

    def _adopt(self, suggestion: Suggestion) -> None:
        from ...widgets.plot import Plot

        for name, value in suggestion.parameters.items():
            self.form.set_values({name.upper(): value, name.upper() + BY_VARIABLE: ""})
        if self.plot is None:
            self.plot = Plot()
            self.form.boxes["Parameters"].column.addWidget(self.plot)
        suggestion.plot(self.plot.fresh_axes())
        chosen = ", ".join(f"{name} {value:g}" for name, value in suggestion.parameters.items())
        self.panel.note(Aside(tr("Filled in: {}.").format(chosen)))

    def show_outcome(self, outcome: Any) -> None:
        super().show_outcome(outcome)
        if has_sources(outcome):
            text = tr("Verbatim copy in the first realization: {:.0%} of adjacent cells are adjacent in the image too.")
            self.panel.note(text.format(verbatim_copy(outcome, 1)[0]))
