"""What saving a project brings beside it, and what has to wait."""

import errno
import os
import shutil
import sys

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsRasterLayer

import georealize as gr
from georealize.core.runs.storage.folder import RunFolder
from georealize.core.runs.storage.lock import locked
from georealize.plugin.examples.aquifer import wells
from georealize.plugin.layers.loading import load_run
from georealize.plugin.layers.sources import file_of
from georealize.plugin.project import files
from georealize.plugin.project.gathering import gather
from georealize.plugin.project.stored_runs import delete_run, stored_runs
from support.open_files import as_on_windows
from support.runs import bits, quick_job, simulate


@pytest.fixture
def run(project, tmp_path, monkeypatch):
    """A run of a project that is now saved for the first time."""
    monkeypatch.setattr(files, "profile_folder", lambda: tmp_path / "profile")
    files.start_anew(project)
    made = simulate(quick_job(), realizations=2, output=files.new_run_folder(project, "field"))
    gr.add_to_project(made)
    (tmp_path / "site").mkdir()
    project.setFileName(str(tmp_path / "site" / "site.qgz"))
    yield made
    files.start_anew(project)


def folders(project):
    return {file_of(layer).parent for layer in project.mapLayers().values()}


def test_a_run_under_way_is_neither_moved_nor_deleted(run, project, tmp_path):
    expected, count = bits(run), project.count()
    with locked(run.folder):
        assert "still running" in gather(project)[0]
        with pytest.raises(gr.InputError, match="in use"):
            delete_run(RunFolder(run.folder), project)
    assert (folders(project), project.count()) == ({run.folder}, count)
    (tmp_path / "site" / "site_runs" / "007_earlier").mkdir(parents=True)
    assert gather(project) == []
    (moved,) = folders(project)
    assert (moved.name, bits(gr.open_ensemble(moved)), run.folder.exists()) == ("008_field", expected, False)
    assert [folder.path for folder in stored_runs(project)] == [moved]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_run_with_tables_is_deleted_where_open_files_cannot_be(project, tmp_path):
    job = quick_job()
    blocks = gr.Blocks.from_polygons(job.grid, [np.add(job.grid.origin, [(0, 0), (8, 0), (8, 8), (0, 8)])], [0.5], 0.1)
    made = simulate(job, blocks=blocks, realizations=2, output=tmp_path / "run")
    load_run(made, None)
    for name in ("Misfit", "Block table"):
        assert len(list(project.mapLayersByName(name)[0].getFeatures())) == 1
    with as_on_windows():
        assert delete_run(RunFolder(made.folder), project) == []
    assert (project.layerTreeRoot().children(), made.folder.exists()) == ([], False)


def test_a_full_disk_leaves_the_run_where_it_was(run, project, tmp_path, monkeypatch):
    def full(source, target, copy=shutil.copy2):
        if source.name == "std.tif":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        copy(source, target)

    names = sorted(os.listdir(run.folder))
    monkeypatch.setattr(shutil, "copy2", full)
    assert os.strerror(errno.ENOSPC) in gather(project)[0]
    assert (folders(project), sorted(os.listdir(run.folder))) == ({run.folder}, names)
    assert not list((tmp_path / "site" / "site_runs").iterdir())


def test_a_layer_with_unsaved_edits_waits(run, project, tmp_path):
    (folder := files.unsaved_folder(project) / "example_wells").mkdir()
    layer = project.addMapLayer(wells(folder))
    layer.setSubsetString("name in ('W1', 'W2')")
    layer.startEditing()
    layer.changeGeometry(1, QgsGeometry.fromPointXY(QgsPointXY(3, 4)))
    assert "'Wells' has edits" in gather(project)[0]
    assert layer.commitChanges(False)
    assert gather(project) == []
    assert file_of(layer) == tmp_path / "site" / "example_wells" / "wells.gpkg"
    assert (layer.featureCount(), layer.getFeature(1).geometry().asWkt()) == (2, "Point (3 4)")


def test_files_that_release_0_1_0_left_in_the_profile_are_copied(run, project, tmp_path):
    """Another project may use them too."""
    old, values = tmp_path / "profile" / "layers" / "slowness.tif", np.arange(6.0).reshape(2, 3)
    old.parent.mkdir()
    gr.write_raster(gr.Raster(values), old)
    old.with_suffix(".qml").write_text("<qgis/>")
    layer = project.addMapLayer(QgsRasterLayer(str(old), "Slowness"))
    assert gather(project) == gather(project) == []
    assert sorted(os.listdir(tmp_path / "site")) == ["site_runs", "slowness.qml", "slowness.tif"]
    assert (file_of(layer).parent, old.exists()) == (tmp_path / "site", True)
    assert np.array_equal(gr.read_raster(layer).values, values)
