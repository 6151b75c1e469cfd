import gc
import os
import sys
from importlib.util import find_spec

import pytest

import georealize as gr
from support.desktop import Session

os.environ["GDAL_PAM_ENABLED"] = "NO"  # or QGIS leaves .aux.xml files beside the public data


@pytest.fixture(scope="session", autouse=True)
def _free_layers_before_qgis_exits(request):
    """A layer that outlives QGIS crashes the process, and the traceback of a failed test keeps its layers."""
    if find_spec("qgis"):  # the core tests also run without it
        request.getfixturevalue("qgis_app")
    yield
    for name in ("last_exc", "last_type", "last_value", "last_traceback"):
        vars(sys).pop(name, None)
    gc.collect()


if not find_spec("qgis"):

    @pytest.fixture(scope="session")
    def qgis_processing():
        pytest.skip("It needs QGIS.")


@pytest.fixture(scope="session")
def channels():
    return gr.example_image("channels")


@pytest.fixture(scope="session")
def braided():
    return gr.example_image("braided")


@pytest.fixture(scope="session")
def section():
    return gr.example_image("section")


@pytest.fixture(scope="session")
def plugin(qgis_processing, qgis_iface):
    """The plugin, loaded as QGIS loads it."""
    from processing.gui import Postprocessing
    from qgis.core import Qgis

    if Qgis.QGIS_VERSION_INT >= 34400:  # it hands the layer tree's view to C++, and pytest-qgis has only a mock
        Postprocessing.iface = None
    loaded = gr.classFactory(qgis_iface)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture
def project(qgis_app):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def process(plugin, project):
    """process("directsampling", NAME=value) runs an algorithm. The results gain the key "warnings"."""
    import processing

    from support.layers import Log

    def run(key, **parameters):
        log = Log()
        return {**processing.run(f"georealize:{key}", parameters, feedback=log), "warnings": log.warnings}

    return run


@pytest.fixture(scope="session")
def _desktops():
    sessions = []
    yield sessions
    if sessions and sessions[-1].alive:
        sessions[-1].close()


@pytest.fixture
def in_desktop(_desktops, tmp_path_factory, tmp_path):
    """in_desktop(scenario, *texts) calls scenario(Desktop, *texts) in a real desktop that the tests share."""

    def play(scenario, *arguments, timeout=300):
        if not _desktops or not _desktops[-1].alive:
            _desktops.append(Session(tmp_path_factory.mktemp("desktop")))
        _desktops[-1].play(scenario, tmp_path, timeout, arguments=arguments)

    return play
