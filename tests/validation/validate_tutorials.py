"""Each tutorial in the real desktop, with its runs whole. `make screenshots` keeps the manual's pictures from it.

After each section, every layer that it has added must have a style that fits what it holds.
"""

import os
import re
from pathlib import Path

import pytest
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings
from qgis.PyQt.QtCore import QSize

from support.styles import covered_points, faults_of
from support.tutorial import Tutorial
from support.tutorials import CHECKS


class Inspected(Tutorial):
    def __init__(self, desktop, name, shortcuts):
        super().__init__(desktop, name, shortcuts)
        self.name, self.seen, self.faults = name, set(), []

    def follow(self, title, spared=()):
        super().follow(title, spared)
        self.faults += [f"{title}: '{name}' lies under a map" for name in covered_points()]
        for key, layer in self.project.mapLayers().items():
            if key not in self.seen and self.project.layerTreeRoot().findLayer(key):
                self.seen.add(key)
                self.faults += [f"{title}: '{layer.name()}': {fault}" for fault in faults_of(layer)]
                if self.desktop.keeps_pictures and layer.isSpatial():
                    self._keep_picture(layer)

    def _keep_picture(self, layer):
        """Of the layer alone, to be looked at."""
        settings, folder = QgsMapSettings(), Path(os.environ["GEOREALIZE_SCREENSHOTS"], "layers", self.name)
        settings.setLayers([layer])
        settings.setOutputSize(QSize(240, 180))
        settings.setExtent(layer.extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        folder.mkdir(parents=True, exist_ok=True)
        job.renderedImage().save(
            str(folder / "{:02d} {}.png".format(len(self.seen), re.sub(r"\W+", " ", layer.name())))
        )


def whole(desktop, name):
    # The validation of boreholes draws all hundred realizations.
    tutorial = Inspected(desktop, name, {"plurigaussian": {"REALIZATIONS": 12}} if name == "boreholes" else None)
    CHECKS[name](tutorial)
    tutorial.finish()
    assert tutorial.seen
    assert not tutorial.faults, "\n".join(tutorial.faults)


@pytest.mark.parametrize("name", CHECKS)
def test_the_tutorial_as_it_is_written(in_desktop, name):
    in_desktop(whole, name, timeout=2400)
