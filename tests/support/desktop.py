"""Runs a function inside the real QGIS desktop, under Xvfb, with the plugin loaded as a user's would be."""

import inspect
import json
import os
import runpy
import signal
import subprocess
import sys
import time
import traceback
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
SCREEN, WINDOW = "1366x768", (1366, 700)  # a title bar and a task bar take the rest


def run_in_desktop(scenario, folder, arguments=(), timeout=300):
    """Call scenario(Desktop) in a QGIS of its own, which must then close cleanly.

    A scenario that needs neither a fresh QGIS nor its end takes the fixture `in_desktop`, which saves the start.
    """
    session = Session(folder, arguments)
    session.play(scenario, folder, timeout, last=True)
    session.close()


class Session:
    """A running QGIS, seen from the test. The two speak through files."""

    def __init__(self, home, arguments=()):
        self.home, starter = home, home / "start.py"
        starter.write_text(
            f"import sys\nsys.path.append({str(TESTS)!r})\nfrom support.desktop import Desktop\n"
            f"Desktop({str(home)!r}).start()\n"
        )
        (home / "temp").mkdir(exist_ok=True)  # QGIS marks all layers under its temporary folder as such
        environment = {
            **os.environ,
            "TMPDIR": str(home / "temp"),
            "GEOREALIZE_PROFILES": str(home / "profiles"),
            "QT_QPA_PLATFORM": "xcb",
        }
        command = ["xvfb-run", "-a", "-s", f"-screen 0 {SCREEN}x24", "bash", str(TESTS.parent / "tools" / "qgis.sh")]
        with (home / "log.txt").open("w") as log:
            self.process = subprocess.Popen(
                [*command, *arguments, "--code", str(starter)],
                env=environment,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def alive(self):
        return self.process.poll() is None

    def play(self, scenario, folder, timeout=300, last=False, arguments=()):
        """The scenario must be a top-level function of its file. After a failure, QGIS is gone."""
        verdict, deadline = folder / "verdict.txt", time.monotonic() + timeout
        verdict.unlink(missing_ok=True)
        self._ask(inspect.getfile(scenario), scenario.__name__, arguments, str(folder), last)
        try:
            while self.alive and not verdict.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
        finally:
            outcome = verdict.read_text() if verdict.exists() else "The scenario did not end."
            if outcome != "passed":
                self._kill()
        assert outcome == "passed", f"{outcome}\n{self._log()}"

    def close(self):
        self._ask(None, None, (), None, True)
        try:
            assert self.process.wait(120) == 0, self._log()
        finally:
            self._kill()

    def _ask(self, *job):
        write_whole(self.home / "job.json", json.dumps(job))

    def _kill(self):
        if self.alive:
            os.killpg(self.process.pid, signal.SIGTERM)
            self.process.wait()

    def _log(self):
        lines = (self.home / "log.txt").read_text(errors="replace").splitlines()
        return "\n".join(line for line in lines if not line.startswith(("ERROR ", "Warning")))[-3000:]  # GDAL's chatter


def write_whole(path, text):
    path.with_suffix(".part").write_text(text)
    path.with_suffix(".part").replace(path)


class Desktop:
    keeps_pictures = "GEOREALIZE_SCREENSHOTS" in os.environ

    def __init__(self, home):
        from qgis.utils import iface

        self.iface, self.home, self.folder, self.errors = iface, Path(home), Path(home), []

    def start(self):
        from qgis.PyQt.QtCore import QTimer

        # QGIS would show an exception in a slot in a dialog, and the test would never know.
        sys.excepthook = lambda *error: self.errors.append("".join(traceback.format_exception(*error)))
        self._poll = QTimer(interval=50, singleShot=True, timeout=self._take_job)
        self._poll.start()
        self._watchdog = QTimer(interval=500, timeout=self._refuse_message_boxes)
        self._watchdog.start()

    def _refuse_message_boxes(self):
        from qgis.PyQt.QtWidgets import QApplication, QMessageBox

        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            write_whole(self.folder / "verdict.txt", f"A message box waits for an answer: {box.text()}")
            os._exit(1)

    def _take_job(self):
        from qgis.core import QgsProject, QgsSettings

        job, last = self.home / "job.json", False
        if job.exists():
            file, name, arguments, folder, last = json.loads(job.read_text())
            job.unlink()
            QgsSettings().setValue("app/askToSaveMemoryLayers", False)
            if file is not None:
                self.folder = Path(folder)
                self._play(file, name, arguments, last)
        if last:
            QgsProject.instance().setDirty(False)
            self.iface.actionExit().trigger()
        else:
            self._poll.start()

    def _play(self, file, name, arguments, last):
        try:
            self.iface.mainWindow().setGeometry(0, 0, *WINDOW)
            self.allow_previews(self.keeps_pictures)
            runpy.run_path(file)[name](self, *arguments)
            if not last:
                self._clear()
        except BaseException:
            self.errors.append(traceback.format_exc())
            self._keep_picture(f"failure-{self.folder.name}")
        write_whole(self.folder / "verdict.txt", "\n".join(self.errors) or "passed")
        if self.errors:
            os._exit(1)  # a failed scenario may have left a dialog open

    def _clear(self):
        """Leave the next scenario an empty project, and a dock that has not been opened."""
        from qgis.core import QgsProject
        from qgis.utils import plugins

        plugins["georealize"].close_dock()
        QgsProject.instance().setDirty(False)
        self.iface.newProject(False)
        self.iface.messageBar().clearWidgets()
        os.chdir(self.home)
        self.pause(0.05)

    def allow_previews(self, allowed=True):
        """They take a core from every scenario, so those that look at them ask for them."""
        from qgis.core import QgsSettings

        QgsSettings().setValue("GeoRealize/preview", allowed)

    def open_dock(self):
        from qgis.PyQt.QtWidgets import QDockWidget
        from qgis.utils import plugins

        plugins["georealize"].action.trigger()
        browser = self.iface.mainWindow().findChild(QDockWidget, "Browser")
        if browser:
            browser.hide()
        return plugins["georealize"].dock

    def open_page(self, key):
        return self.open_dock().open_page(key)

    def wait(self, condition, seconds=200, otherwise="the desktop waited in vain"):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, otherwise
            self.pause(0.02)

    def pause(self, seconds):
        from qgis.PyQt.QtCore import QEventLoop, QTimer

        loop = QEventLoop()
        QTimer.singleShot(int(1000 * seconds), loop.quit)
        loop.exec()

    def click(self, button):
        from qgis.PyQt.QtCore import Qt
        from qgis.PyQt.QtTest import QTest

        QTest.mouseClick(button, Qt.MouseButton.LeftButton)

    def drop(self, path):
        """A file, on the map."""
        from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
        from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
        from qgis.PyQt.QtWidgets import QApplication

        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path))])
        how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        for event in (QDragEnterEvent(QPoint(50, 50), *how), QDropEvent(QPointF(50, 50), *how)):
            QApplication.sendEvent(self.iface.mapCanvas().viewport(), event)

    def zoom(self, *layers):
        extent = layers[0].extent()
        for layer in layers[1:]:
            extent.combineExtentWith(layer.extent())
        extent.scale(1.06)
        self.iface.mapCanvas().setExtent(extent)
        self.iface.mapCanvas().refresh()

    def run(self, panel):
        """Press Run, wait, and require success."""
        self.click(panel.run_button)
        self.wait(lambda: panel.worker is None)
        assert panel.status.text().startswith("Finished"), panel.messages.toPlainText()

    def screenshot(self, name, widget=None):
        """Of the window or a part of it, into GEOREALIZE_SCREENSHOTS. Without that, all is only drawn once."""
        self.iface.messageBar().clearWidgets()
        if self.keeps_pictures:
            self.pause(0.7)
            self.wait(lambda: not self.iface.mapCanvas().isDrawing())
        self.pause(0.3 if self.keeps_pictures else 0.05)
        self._keep_picture(name, widget)

    def _keep_picture(self, name, widget=None):
        if hasattr(widget, "grabWindow"):  # only the screen has what OpenGL draws
            picture = widget.grabWindow(0, 0, 0, *WINDOW)
        else:
            picture = (widget or self.iface.mainWindow()).grab()
        if self.keeps_pictures:
            assert picture.save(str(Path(os.environ["GEOREALIZE_SCREENSHOTS"], f"{name}.png")))
