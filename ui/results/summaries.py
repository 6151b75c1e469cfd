"""The tabs that add a layer to the run's group: a summary map, or polygons with their statistics."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QComboBox

from ...core.data.raster import Raster
from ...core.errors import InputError
from ...core.grids.palettes import KINDS
from ...core.progress import Work
from ...core.results.summaries import ARGUMENTS, STATISTIC, fitting_maps
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.wording import measure, percent
from ...plugin.algorithms.results.polygon_statistics import Measured, PolygonStatisticsAlgorithm, size_unit
from ...plugin.algorithms.results.summary_map import SummaryMapAlgorithm
from ...plugin.common import tr
from ...plugin.layers.new_layers import apply_style
from ...plugin.layers.tree import CONTOURS_OF
from ...plugin.project.files import lasting_path
from ...plugin.project.run_groups import put_on_top, show_level
from ..widgets.form.boxes import Row
from ..widgets.form.form import Form
from .source import SourceFields, choice_row, chosen_in, facies_text, offer_choices
from .tab import RUN_PARAMETERS, Tab, draw_distribution, draw_shares


class LayerTab(Tab):
    algorithm_class: ClassVar[Any]
    hidden: ClassVar[tuple[str, ...]] = ()
    kept: ClassVar[tuple[str, ...]] = ("facies",)

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.algorithm = self.algorithm_class.for_dock()
        self.form = Form(self.algorithm, page.iface, (*RUN_PARAMETERS, "FACIES", "TABLE", *self.hidden))
        self.facies = QComboBox()
        self.facies.setAccessibleName(tr("Facies"))
        self.facies_row = Row(tr("Facies"), self.facies)
        self.form.add_below("THRESHOLD", self.facies_row)
        self.column.addWidget(self.form)
        self.form.changed.connect(self._offer)

    def suits(self, view: Ensemble | None) -> bool:
        return view is None or not view.record.targets

    def applying(self) -> dict[str, bool]:
        """Whether FACIES and the optional fields apply to the run and to what is filled in."""
        raise NotImplementedError

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.facies.clear()
        for code in view.shown.listed if view is not None else ():
            self.facies.addItem(view.shown.label(code))  # type: ignore[union-attr]
        self._offer()

    def _offer(self) -> None:
        shown = self.applying()
        self.facies_row.setVisible(shown.pop("FACIES"))
        self.form.offer(**shown)

    def own_parameters(self) -> dict[str, Any]:
        return {"FACIES": self.facies.currentText()}

    def parameters(self) -> dict[str, Any]:
        given, applying = {**self.form.values(), **self.own_parameters()}, self.applying()
        given = {name: value for name, value in given.items() if applying.get(name, True)}
        return {**given, **self.page.run_parameters()}

    def begin(self) -> Work:
        return self.algorithm.begin(self.parameters(), self.form.context)  # type: ignore[no-any-return]

    def add_layer(self, outcome: Any, painted: Any, kind: Any, name: str) -> Any:
        """In a file that outlives QGIS, as the project will refer to it."""
        project = QgsProject.instance()
        self.algorithm.output["OUTPUT"] = str(lasting_path(project, name[:60], self.algorithm.suffix))
        path = self.algorithm.publish(outcome, QgsProcessingContext(), QgsProcessingFeedback())["OUTPUT"]
        layer = kind(path, name)
        if not layer.isValid():
            raise InputError(f"'{path}' was written, but cannot be loaded. Add it from the Layer menu.")
        put_on_top(project, self.page.group(), layer)
        apply_style(layer, self.algorithm.painter(painted), project)
        return layer


class MapsTab(LayerTab):
    title = "Maps"
    action = "Add map"
    about = "Adds one map that sums up all the realizations to the run's layers, and plots how its cells are spread."
    algorithm_class = SummaryMapAlgorithm
    kept = ("facies", "others", "other_run")
    hidden = SourceFields.hidden

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.source = SourceFields(page, self.form)
        self.other_run = self.source.runs
        self.others, self._others_row = choice_row(tr("Together with"), self.form, "SOURCE", tr("No other facies"))
        self.form.add_below("SOURCE", self.facies_row)
        self.form.hints.sources.append(lambda: {"QUANTILE": tr("mean") if self._statistic() == "thickness" else 0.5})

    def _statistic(self) -> str:
        return chosen_in(self.form, "STATISTIC", STATISTIC)

    def applying(self) -> dict[str, bool]:
        applying = {name.upper(): self._statistic() in statistics for name, statistics in ARGUMENTS.items()}
        return {**applying, "FACIES": applying["FACIES"] or self.source.takes_facies}

    def _offer(self) -> None:
        self.source.offer()
        if (view := self.page.view) is not None:
            facies = view.shown.categorical and not self.source.takes_facies
            fitting = fitting_maps(facies, view.grid.ndim == 3 and view.record.ground is None)
            offer_choices(self.form, "STATISTIC", STATISTIC, fitting, "probability" if facies else "quantile")
        super()._offer()
        several = self.facies.count() > 2 and self.source.source.argument != "unit"
        self._others_row.setVisible(not self.facies_row.isHidden() and several)

    def own_parameters(self) -> dict[str, Any]:
        others = [] if self._others_row.isHidden() else self.others.checkedItems()
        return {
            "FACIES": facies_text(list(dict.fromkeys([self.facies.currentText(), *others]))),
            **self.source.values(),
        }

    def show_run(self, view: Ensemble | None) -> None:
        self.source.list_runs()
        super().show_run(view)
        self.others.clear()
        self.others.addItems([self.facies.itemText(row) for row in range(self.facies.count())])

    def show_outcome(self, outcome: Any) -> None:
        view, name = self.page.chosen(), self.algorithm.holds
        layer, group = self.add_layer(outcome, outcome, QgsRasterLayer, name), self.page.group()
        for node in group.findLayers():
            if node.layer() is layer:
                node.setExpanded(False)  # the Layers panel follows only a change
                node.setExpanded(True)
            elif node.layer() is None or node.layer().customProperty(CONTOURS_OF) == layer.id():
                continue
            elif outcome.kind == "depth" and (
                isinstance(node.layer(), QgsRasterLayer) or node.layer().customProperty(CONTOURS_OF)
            ):
                # Another map must not show through where the facies is lacking.
                (node if node.parent() is group else node.parent()).setItemVisibilityChecked(False)
        if outcome.grid.nz == view.grid.nz > 1:
            show_level(group, view.grid.nz, self.page.browse.level.position)
        self._describe(outcome, name)

    def _describe(self, raster: Raster, name: str) -> None:
        known, held = raster.values[~np.isnan(raster.values)], raster.variable
        if not known.size:
            Tab.show_run(self, self.page.view)
            self.caption.setText(tr("{}: no cell has a value.").format(name))
            return
        [axes] = self.fresh_axes()
        if held.categorical:
            words = draw_shares(axes, known, held, tr("Share of the cells"))
        else:
            label = tr(KINDS[held.kind].heading) or self.algorithm.heading
            words = draw_distribution(axes, known, label, None, held.unit, tr("Cells"))
        self.caption.setText(tr("{}, over its cells: {}").format(name, words))


class PolygonsTab(LayerTab):
    title = "Polygons"
    action = "Measure"
    about = "Copies your polygons with the mean of each and its range, and plots those for the one that you choose."
    algorithm_class = PolygonStatisticsAlgorithm

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.measured: Measured | None = None
        self.polygon = QComboBox()
        self.polygon.setAccessibleName(tr("Polygon"))
        self.polygon.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.polygon.currentIndexChanged.connect(self._draw)
        self.column.addWidget(self.polygon)

    def applying(self) -> dict[str, bool]:
        view = self.page.view
        facies, solid = view is not None and view.shown.categorical, view is not None and view.grid.nz > 1
        return {"FACIES": facies, "THRESHOLD": not facies, "BOTTOM": solid, "TOP": solid}

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.measured = None
        self.polygon.hide()

    def show_outcome(self, outcome: Measured) -> None:
        self.measured = outcome
        self.polygon.clear()
        self.polygon.addItems([tr("Polygon {}").format(label) for label in outcome.labels])
        self.polygon.show()
        self.add_layer(outcome, outcome.content, QgsVectorLayer, self.algorithm.holds)

    def _draw(self, index: int) -> None:
        if self.measured is None or index < 0:
            return
        view, (covered, means, areas), threshold = self.page.chosen(), self.measured.found, self.measured.threshold
        if not covered[index]:
            Tab.show_run(self, view)
            self.caption.setText(tr("No simulated cell lies in this polygon."))
            return
        axes, mean = self.fresh_axes(1 if areas is None else 2), tr("Share" if view.shown.categorical else "Mean")
        limit, unit = "" if threshold is None else view.shown.amount(threshold), size_unit(view.grid)
        lines = [f"{mean}: {draw_distribution(axes[0], means[:, index], mean, threshold, view.shown.unit)}"]
        if threshold is not None and not np.isnan(means[:, index]).any():
            share = float(np.mean(means[:, index] > threshold))
            lines.append(tr("The mean is above {} in {} of the realizations.").format(limit, percent(share)))
        if areas is not None:
            size = tr("Area" if view.grid.ndim == 2 else "Volume")
            size = size if threshold is None else tr("{} above {}").format(size, limit)
            words = draw_distribution(axes[1], areas[:, index], size, None, unit)
            axes[1].set_ylabel("")
            lines.append(tr("{}, of {}: {}").format(size, measure(covered[index], unit), words))
        self.caption.setText("\n".join(lines))
