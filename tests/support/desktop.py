"""Runs a function inside the real QGIS desktop, under Xvfb, with the plugin loaded as a user's would be."""

import inspect
import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
import traceback
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]


def run_in_desktop(scenario, folder, arguments=(), timeout=300):
    """Call scenario(Desktop) there. It must be a top-level function of its file."""
    starter, verdict = folder / "start.py", folder / "verdict.txt"
    starter.write_text(
        f"import sys\nsys.path.append({str(TESTS)!r})\nfrom support.desktop import Desktop\n"
        f"Desktop({str(folder)!r}).start({inspect.getfile(scenario)!r}, {scenario.__name__!r})\n"
    )
    environment = {**os.environ, "GEOREALIZE_PROFILES": str(folder / "profiles"), "QT_QPA_PLATFORM": "xcb"}
    command = ["xvfb-run", "-a", "-s", "-screen 0 1500x950x24", "bash", str(TESTS.parent / "tools" / "qgis.sh")]
    with subprocess.Popen(
        [*command, *arguments, "--code", str(starter)],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            log = process.communicate(timeout=timeout)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGTERM)
            log = "Timed out.\n" + process.communicate()[0]
    outcome = verdict.read_text() if verdict.exists() else "The scenario did not end."
    assert outcome == "passed", f"{outcome}\n{log[-3000:]}"
    assert process.returncode == 0, log[-3000:]


class Desktop:
    def __init__(self, folder):
        from qgis.utils import iface

        self.iface, self.folder, self.errors = iface, Path(folder), []

    def start(self, file, name):
        from qgis.PyQt.QtCore import QTimer

        # QGIS would show an exception in a slot in a dialog, and the test would never know.
        sys.excepthook = lambda *error: self.errors.append("".join(traceback.format_exception(*error)))
        QTimer.singleShot(0, lambda: self._play(file, name))
        self._watchdog = QTimer(interval=500, timeout=self._refuse_message_boxes)
        self._watchdog.start()

    def _refuse_message_boxes(self):
        from qgis.PyQt.QtWidgets import QApplication, QMessageBox

        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            (self.folder / "verdict.txt").write_text(f"A message box waits for an answer: {box.text()}")
            os._exit(1)

    def _play(self, file, name):
        from qgis.core import QgsProject, QgsSettings

        try:
            self.iface.mainWindow().setGeometry(0, 0, 1500, 950)
            runpy.run_path(file)[name](self)
        except BaseException:
            self.errors.append(traceback.format_exc())
        (self.folder / "verdict.txt").write_text("\n".join(self.errors) or "passed")
        if self.errors:
            os._exit(1)  # a failed scenario may have left a dialog open
        QgsSettings().setValue("app/askToSaveMemoryLayers", False)
        QgsProject.instance().setDirty(False)
        self.iface.actionExit().trigger()

    def open_page(self, key):
        from qgis.PyQt.QtWidgets import QDockWidget
        from qgis.utils import plugins

        plugins["georealize"].action.trigger()
        browser = self.iface.mainWindow().findChild(QDockWidget, "Browser")
        if browser:
            browser.hide()
        return plugins["georealize"].dock.open_page(key)

    def wait(self, condition, seconds=200):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the desktop waited in vain"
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

    def run(self, panel):
        """Press Run, wait, and require success."""
        self.click(panel.run_button)
        self.wait(lambda: panel.worker is None)
        assert panel.status.text().startswith("Finished"), panel.messages.toPlainText()

    def screenshot(self, name):
        """Into the test's folder, and into GEOREALIZE_SCREENSHOTS if that is set."""
        self.iface.messageBar().clearWidgets()
        self.pause(0.7)
        self.wait(lambda: not self.iface.mapCanvas().isDrawing())
        self.pause(0.3)
        path = self.folder / f"{name}.png"
        assert self.iface.mainWindow().grab().save(str(path))
        if "GEOREALIZE_SCREENSHOTS" in os.environ:
            shutil.copy(path, os.environ["GEOREALIZE_SCREENSHOTS"])
