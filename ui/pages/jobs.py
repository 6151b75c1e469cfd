"""The dock's pages by the job that the user has, and the list at the top of the dock that offers them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtWidgets import QComboBox, QMenu, QSizePolicy

from ...plugin.common import icon, subject_icon, tr

START = ""  # the key of the first page
# The keys of the pages for each job, in the order of the work. A page may serve several.
JOBS = {
    "Map a quantity from samples": "turningbands fitmodel kriging turningbandspoints circulantembedding",
    "Map facies from observations": "estimatetruncationmap rectangulartruncationmap plurigaussian scoreplurigaussian",
    "Build a 3-D model from boreholes": "importboreholes unitmodel plurigaussian checkrun",
    "Copy the patterns of a training image": "quicksampling directsampling annealing scalepatterns",
    "Fill or refine a raster": "fillgaps downscale",
    "Use crosshole travel times": "importtraveltimes faciestoslowness bentrays raycoverage crossholesurvey",
    "Use heads, pumping tests or means": "headsandtests modflowobservations blockmeans blockmisfit",
    "Look at results and check them": "checkrun crossvalidate",
}


class PageChooser(QComboBox):
    """It opens as a short menu of jobs, each with its pages. The arrow keys step through all pages."""

    def __init__(self, kinds: Mapping[str, Any]) -> None:
        """The kinds are the classes of the pages, by key."""
        super().__init__()
        self.setAccessibleName(tr("Page"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.menu = QMenu(self)
        self._offer(self.menu, icon(), tr("Start: what do you have?"), START)
        self.menu.addSeparator()
        for job, keys in JOBS.items():
            algorithms = [kinds[key].algorithm_class for key in keys.split()]
            submenu = self.menu.addMenu(subject_icon(algorithms[0].subject), tr(job))
            submenu.setToolTipsVisible(True)
            for item in algorithms:
                action = self._offer(submenu, subject_icon(item.subject), tr(kinds[item.key].title()), item.key)
                action.setToolTip(f"<p>{tr(item.summary)}</p>")

    def choose(self, key: str) -> None:
        self.setCurrentIndex(self.findData(key))

    def showPopup(self) -> None:
        self.menu.popup(self.mapToGlobal(QPoint(0, self.height())))
        self.hidePopup()  # or the arrow stays pressed

    def _offer(self, menu: Any, picture: Any, title: str, key: str) -> Any:
        if self.findData(key) < 0:
            self.addItem(picture, title, key)
        action = menu.addAction(picture, title)
        action.triggered.connect(lambda: self.choose(key))
        return action
