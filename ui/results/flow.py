"""The tab that writes a MODFLOW 6 model for each realization."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ...core.formats.boreholes.facies_groups import format_classes
from ...core.progress import Work
from ...core.results.unit_layers import units_of
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.algorithms.algorithm import destination_text
from ...plugin.algorithms.boreholes.write_modflow import WriteModflowAlgorithm
from ...plugin.common import tr
from ...plugin.project.files import lasting_path
from ...plugin.setup.dependencies import missing_packages
from ..install_dialog import InstallDialog
from ..widgets.editors.facies_table import EntryTable
from ..widgets.form.form import Form
from .tab import Tab

# To start from: orders of magnitude, in metres a day.
_CONDUCTIVITIES = {"gravel": 200.0, "sand": 10.0, "silt": 0.1, "loam": 0.05, "clay": 0.001, "peat": 0.01}


class FlowTab(Tab):
    title = tr("MODFLOW")
    action = "Write models"
    kept = ("typed",)

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.algorithm = WriteModflowAlgorithm.for_dock()
        self.form = Form(self.algorithm, page.iface, ("RUN", "VARIABLE", "CONDUCTIVITY"))
        self.table = EntryTable([tr("Facies"), tr("Horizontal"), tr("Vertical")], 1)
        self.table.setAccessibleName(tr("Conductivity by facies"))
        self.table.setToolTip(tr("In map units a day. An empty vertical conductivity follows from the horizontal one."))
        self.form.add_below("SCALE", self.table)
        self.column.addWidget(self.form)
        self.typed: dict[str, list[str]] = {}  # by facies, so that the next run need not be typed again
        self.written: list[Path] = []
        self._stacked = False  # whether the run has stratigraphic units
        self._installing: InstallDialog | None = None
        self._flat = False  # whether it is 2-D
        self.table.itemChanged.connect(lambda: self.typed.update({name: rest for name, *rest in self.table.rows()}))
        self.form.changed.connect(self._offer)

    def suits(self, view: Ensemble | None) -> bool:
        return view is not None and not view.record.targets and (view.grid.nz > 1 or view.shown.kind == "value")

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self._stacked = view is not None and units_of(view) is not None
        self._flat = view is not None and self.suits(view) and view.grid.ndim == 2
        names = [] if view is None else [view.shown.label(code) for code in view.shown.listed]
        typical = {name: f"{value:g}" for name in names if (value := _CONDUCTIVITIES.get(name.casefold()))}
        self.table.show_rows([[name, *self.typed.get(name, [typical.get(name, ""), ""])] for name in names])
        if typical.keys() - self.typed.keys():
            self.caption.setText(tr("The conductivities are textbook values in metres a day. Type your own over them."))
        self._offer()

    def _offer(self) -> None:
        self.table.setVisible(self.table.rowCount() > 0)
        self.form.offer(**self._applying())
        self.form.boxes["Thickness"].setVisible(self._flat)
        for title in ("Fixed heads", "Recharge"):
            self.form.boxes[title].setVisible(not self.form.differs("ONTO"))

    def _applying(self) -> dict[str, bool]:
        new = not self.form.differs("ONTO")  # the user's model has its own layers and boundaries
        by_units = new and self._stacked and self.form.differs("LAYERS")
        return {
            "SCALE": self.table.rowCount() == 0,
            "LAYERS": new and self._stacked,
            "PER_UNIT": by_units,
            "COARSEN": new and not (by_units or self._flat),
            **dict.fromkeys(self.form.sections["Fixed heads"] + self.form.sections["Recharge"], new),
            **dict.fromkeys(("THICKNESS", "THICKNESS_MAP"), self._flat),
        }

    def begin(self) -> Work:
        self.setFocus()  # ends an edit in the table
        if self.form.differs("ONTO") and missing_packages(("flopy",)):
            self._installing = self._installing or InstallDialog(self, ("flopy",))
            self._installing.ask()
        given, rows = self.form.values(), self.table.rows()
        given.update({name: None for name, shown in self._applying().items() if not shown})
        if rows:
            pairs = {name: [" / ".join(filter(None, both)).replace(",", ".")] for name, *both in rows if both[0]}
            given.update(CONDUCTIVITY=format_classes(pairs))
        if destination_text(given.get("OUTPUT")) in ("", "TEMPORARY_OUTPUT"):
            given["OUTPUT"] = str(lasting_path(QgsProject.instance(), "modflow", ""))
        return self.algorithm.begin({**given, **self.page.run_parameters()}, self.form.context)  # type: ignore[no-any-return]

    def show_outcome(self, outcome: list[Path]) -> None:
        self.written, values = outcome, self.form.values()
        text = tr("Models written: {}, in {}. Open one by its mfsim.nam.").format(len(outcome), outcome[0].parent)
        if not values.get("ONTO") and all(value is None for name, value in values.items() if name.startswith("HEAD_")):
            text += " " + tr("They have no fixed heads yet, so they cannot be solved.")
        self.caption.setText(text)
