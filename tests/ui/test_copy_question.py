"""The dock, Processing and the console ask before QGIS's Python is copied, as they would on a Mac."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtWidgets import QMessageBox

import georealize as gr
from georealize.core.compiled.engine import consent, interpreter

YES, NO = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
FIELD = {"MODEL_TEXT": "spherical scale=3", "EXTENT": "0,9,0,9", "OUTPUT": "TEMPORARY_OUTPUT"}


def answering(desktop):
    import processing
    from qgis.utils import plugins

    plugin, answers, path = plugins["georealize"], [], desktop.folder / "answer.txt"

    asked = []

    def press(box):
        box.setModal(False)  # a modal one would be taken for unanswered
        box.show()
        desktop.screenshot("copy-question", box)
        box.button(answers.pop() if answers else NO).click()
        asked.append(box.text())

    with (
        mock.patch.object(QMessageBox, "exec", press),
        mock.patch.object(interpreter, "is_apart", return_value=True),
        mock.patch.object(interpreter, "_trial", return_value="") as copying,
        mock.patch.object(consent, "answer_file", return_value=path),
    ):
        with ThreadPoolExecutor(1) as pool:
            assert "not agreed" in pool.submit(interpreter.obstacle).result()
        assert (asked, path.exists()) == ([], False)
        for _ in range(2):
            with pytest.raises(QgsProcessingException, match="not agreed"):
                processing.run("georealize:circulantembedding", FIELD)
        assert (len(asked), path.read_text(), copying.called) == (1, "no", False)

        answers.append(YES)
        plugin.show_dock()
        plugin.show_dock()
        assert (len(asked), path.read_text(), copying.called, plugin.dock.isVisible()) == (2, "yes", True, True)

        path.unlink()
        answers.append(YES)
        gr.simulate(gr.CirculantEmbedding(gr.Covariance("spherical", 1, 3)), gr.Grid(9, 9))
        assert (len(asked), path.read_text()) == (3, "yes")


def test_each_front_end_asks_once(in_desktop):
    in_desktop(answering)
