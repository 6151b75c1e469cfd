"""The first page: from what the user has to the methods that suit it."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QFrame,
    QGridLayout,
    QLabel,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...plugin.common import tr
from ...plugin.examples.catalog import EXAMPLES
from .jobs import JOBS, job_of

# What the user has, and the pages for it, the best first.
ADVICE = {
    "Samples of a quantity: grades, heads, pollutants": {
        "turningbands": "Equally likely maps, and the risk of exceeding a limit. It fits a model if you have none.",
        "fitmodel": "See the variogram, adjust the model and cross-validate it.",
        "kriging": "One smooth best estimate, and its variance.",
        "turningbandspoints": "Values at planned wells or mesh nodes, without a grid.",
    },
    "Facies or rock types at wells or outcrops": {
        "plurigaussian": "Equally likely facies maps that keep every observation. It needs nothing else.",
        "estimatetruncationmap": "With many data, first learn which facies touch, and how large their bodies are.",
        "rectangulartruncationmap": "With few data, set the proportions and contacts yourself instead.",
    },
    "Borehole logs, for a 3-D model": {
        "importboreholes": "First, read the table of intervals, and group its codes into facies.",
        "plurigaussian": "Then draw 3-D facies models. The grid, the scales and the proportions follow from the logs.",
        "checkrun": "Last, cut sections, map thicknesses and write MODFLOW models.",
    },
    "Borehole logs of stratigraphic units": {
        "importboreholes": "First, read the column of units. Read any facies and tests in the same way.",
        "unitmodel": "Then draw the units, and the facies and a property inside each of them.",
        "checkrun": "Last, cut sections, map the depth to a unit and write MODFLOW models.",
    },
    "A training image: a map of similar ground": {
        "quicksampling": "Copies its patterns, with little to tune. Start here.",
        "directsampling": "Copies its patterns, and lets you trade quality for time.",
    },
    "An idea of the geology, but no training image": {
        "makeimage": "Draws one from the sizes of channels, lenses, lobes, beds or fractures.",
        "directions": "Turns it along a valley.",
        "quicksampling": "Then copies its patterns around your data.",
    },
    "Wells with facies, and a geophysical survey": {
        "quicksampling": "With a training image. Give the survey under Soft data, and the wells calibrate it.",
        "makeimage": "Makes that image if you have none.",
        "plurigaussian": "Without an image. It takes the survey in the same way.",
    },
    "A training image with the wrong proportions": {
        "annealing": "Facies maps with the image's patterns in the proportions that you choose.",
        "scalepatterns": "Only the scaled pattern frequencies, as a file.",
    },
    "Heads, drawdowns, or a MODFLOW model": {
        "headsandtests": "Maps of conductivity that reproduce them. The grid and the model follow from the readings.",
        "modflowobservations": "Or let your own MODFLOW 6 model compute them.",
        "turningbands": "Then fit them with your own model, layers or conductivities at wells.",
    },
    "Means over areas, such as pumping tests": {
        "directsampling": "With a training image: its patterns, with each mean within its tolerance.",
        "turningbands": "Without one: a Gaussian field that honours the means.",
    },
    "Crosshole radar travel times": {
        "importtraveltimes": "First, turn the table into rays.",
        "turningbands": "Then draw sections that fit the times. The grid and the model follow from the rays.",
        "faciestoslowness": "To copy a training image instead, give each of its facies a velocity.",
    },
    "A raster with gaps, or one that is too coarse": {
        "fillgaps": "Fills the gaps with the patterns of the rest.",
        "downscale": "Adds the detail of a fine training image, and keeps the coarse means.",
    },
    "No data, only a covariance model": {
        "circulantembedding": "Exact Gaussian fields on a grid.",
        "turningbands": "For any model, intrinsic ones included.",
    },
    "A finished run": {
        "checkrun": "Step through its realizations, map risks, and check it against its model.",
        "crossvalidate": "Find out whether to trust it, and which of your settings predict hidden data best.",
    },
}


class StartPage(QScrollArea):
    chosen = pyqtSignal(str, str)  # the key of a page, and the job
    example_chosen = pyqtSignal(str, str)

    def __init__(self, titles: Mapping[str, str]) -> None:
        """The titles are those of the dock's pages, by key."""
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        body, self.choices = QWidget(), QButtonGroup(self)
        self.buttons: list[dict[str, tuple[Any, Any]]] = []  # for each choice and key: Open, and Example
        column = QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 0)
        column.setSpacing(3)
        column.addWidget(QLabel(f"<b>{html.escape(tr('What do you have?'))}</b>"))
        answers = []
        for number, (have, advice) in enumerate(ADVICE.items()):
            choice = QRadioButton(tr(have))
            answers.append(self._answer({key: text for key, text in advice.items() if key in titles}, titles))
            answers[-1].hide()
            choice.toggled.connect(answers[-1].setVisible)
            self.choices.addButton(choice, number)
            column.addWidget(choice)
        for answer in answers:
            column.addWidget(answer)
        column.addStretch()
        self.setWidget(body)
        self.choices.button(0).setChecked(True)

    def _answer(self, advice: Mapping[str, str], titles: Mapping[str, str]) -> Any:
        box = QWidget()
        grid = QGridLayout(box)
        grid.setContentsMargins(0, 6, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(0, 1)
        self.buttons.append({})
        job = job_of(next(iter(advice)))
        titles = {**titles, JOBS[job].pages[0]: tr(JOBS[job].title)}
        for number, (key, text) in enumerate(advice.items()):
            line, title, reason = QFrame(), QLabel(f"<b>{html.escape(titles[key])}</b>"), QLabel(tr(text))
            line.setFrameShape(QFrame.Shape.HLine)
            line.setFrameShadow(QFrame.Shadow.Sunken)
            buttons = self.buttons[-1][key] = QPushButton(tr("Open")), QPushButton(tr("Example"))
            grid.addWidget(line, 3 * number, 0, 1, 3)
            grid.addWidget(title, 3 * number + 1, 0)
            grid.addWidget(reason, 3 * number + 2, 0, 1, 3)
            for label in (title, reason):
                label.setWordWrap(True)
            for place, (button, signal) in enumerate(zip(buttons, (self.chosen, self.example_chosen)), 1):
                button.setAccessibleName(f"{button.text()}: {titles[key]}")
                button.clicked.connect(lambda _=False, key=key, signal=signal: signal.emit(key, job))
                grid.addWidget(button, 3 * number + 1, place)
            buttons[1].setVisible(key in EXAMPLES)
        return box
