"""What each release promised still holds. `make release-record` adds a release to tests/releases."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import georealize as gr
from georealize.__main__ import main
from georealize.core.gdal import rasterio_session
from georealize.tools.surface import breaks, surface
from support.runs import bits, contents

RELEASES = Path(__file__).parent / "releases"
RUNS = sorted(path.parent for path in RELEASES.glob("*/*/run.json"))
each_run = pytest.mark.parametrize("folder", RUNS, ids=lambda path: f"{path.parent.name}-{path.name}")
# Runs whose realizations a later release has changed. They still open and run, but cannot be extended.
CORRECTED = {
    "0.1.0/direct_sampling",
    "0.1.0/direct_sampling_refined",
    "0.1.0/quick_sampling",
    "0.2.0/bent_rays_gaussian",
    "0.2.0/bent_rays_image",
    "0.2.0/direct_sampling",
    "0.2.0/direct_sampling_refined",
    "0.2.0/quick_sampling",
    "0.2.0/straight_rays_image",
    "0.2.0/sections",
    "0.2.0/boreholes",
    "0.2.0/boreholes_layered",
}


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
def test_the_public_surface_is_kept(release, plugin):
    released = json.loads((RELEASES / release / "surface.json").read_text())
    assert {"gr.simulate", "gr.Ensemble.mean", "georealize:directsampling", "georealize run"} <= released.keys()
    assert list(breaks(released, surface(plugin.provider))) == []


@pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.iterdir()))
def test_stored_models_lack_no_mandatory_parameter(release, plugin):
    released = json.loads((RELEASES / release / "surface.json").read_text())
    mandatory = [
        (algorithm.id(), item.name())
        for algorithm in plugin.provider.algorithms()
        if algorithm.id() in released
        for item in algorithm.parameterDefinitions()
        if not item.flags() & item.FlagOptional and item.name() not in {name for name, *_ in released[algorithm.id()]}
    ]
    assert mandatory == []


def argument(name, required=False, choices=(), kind="POSITIONAL_OR_KEYWORD"):
    return [name, kind, required, list(choices)]


A, B = argument("a"), argument("b", choices="xy")


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        ({"f": [A, argument("b", choices="xyz"), argument("c")], "g": None}, []),
        ({}, ["f is gone"]),
        ({"f": None}, ["f changed between a function and a value"]),
        ({"f": [A]}, ["f: b is gone"]),
        ({"f": [B, A]}, ["f: a moved", "f: b moved"]),
        ({"f": [argument("a", True), B]}, ["f: a became required"]),
        ({"f": [A, B, argument("c", True)]}, ["f: c is new and required"]),
        ({"f": [A, argument("b", choices="yx")]}, ["f: the choices of b moved"]),
        ({"f": [argument("a", kind="KEYWORD_ONLY"), B]}, ["f: a changed from POSITIONAL_OR_KEYWORD to KEYWORD_ONLY"]),
    ],
)
def test_each_kind_of_break_is_seen(present, expected):
    assert list(breaks({"f": [A, B]}, present)) == expected


def test_every_method_of_the_first_release_has_a_run():
    titles = {gr.open_ensemble(folder).record.title for folder in RUNS if folder.parent.name == "0.1.0"}
    methods = (
        gr.DirectSampling,
        gr.QuickSampling,
        gr.TurningBands,
        gr.CirculantEmbedding,
        gr.Plurigaussian,
        gr.Annealing,
    )
    assert titles == {method.title for method in methods}


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/*/model.txt")), ids=lambda path: path.parent.name)
def test_a_stored_model_file_opens_whole(path, tmp_path):
    used = gr.open_ensemble(path.parent).inputs()["method"].model
    model = (gr.Coregionalization if isinstance(used, gr.Coregionalization) else gr.Covariance).load(path)
    assert (str(model), model.fit.options, model.fit.covariates) == (str(used), used.fit.options, used.fit.covariates)
    model.save(tmp_path / "again.txt")
    assert (tmp_path / "again.txt").read_text() == path.read_text()


def stored(path):
    with rasterio_session() as rasterio, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path) as file:
            return file.read(masked=True).astype(float).filled(np.nan).ravel()


@each_run
def test_a_stored_run_opens_whole(folder):
    saved, before, ensemble = json.loads((folder / "run.json").read_text()), contents(folder), gr.open_ensemble(folder)
    assert (len(ensemble), ensemble.seed, list(ensemble.notes)) == (2, 1, saved["notes"])
    assert list(ensemble.variables) == [variable["name"] for variable in saved["variables"]]
    for number, bands in enumerate(zip(*map(ensemble.variable, ensemble.variables)), 1):
        realization = np.ravel([raster.values for raster in bands])
        np.testing.assert_array_equal(realization, stored(folder / f"realization_{number:05}.tif"))
    for name in ("entropy", "most_likely") if ensemble.categories else ("mean", "std"):
        np.testing.assert_allclose(getattr(ensemble, name)().values.ravel(), stored(folder / f"{name}.tif"), atol=1e-6)
    inputs = ensemble.inputs()
    assert type(inputs["method"]).__name__ == saved["inputs"]["method"]["type"]
    if saved["blocks"]:
        means = np.mean([inputs["blocks"].means(realization.values) for realization in ensemble], axis=0)
        assert ensemble.block_report()["achieved"] == pytest.approx(means, abs=1e-6)
    assert contents(folder) == before


@each_run
def test_a_stored_run_file_runs_and_its_run_is_extended(folder, tmp_path, capsys):
    old, copy = gr.open_ensemble(folder), shutil.copytree(folder, tmp_path / "copy")
    assert main(["run", str(shutil.copy(folder / "job.georun", tmp_path)), "-q"]) == 0
    new = gr.open_ensemble(tmp_path / "job")
    assert (len(new), new.variables, new.categories) == (2, old.variables, old.categories)
    if f"{folder.parent.name}/{folder.name}" not in CORRECTED:
        for first, second in zip(old, new):  # another processor may round the Gaussian methods otherwise
            np.testing.assert_allclose(second.values, first.values, atol=1e-3)
    if bits(new) == bits(old):
        assert main(["run", str(copy), "-q", "-n", "3"]) == 0
        assert len(gr.open_ensemble(copy)) == 3
    else:
        assert main(["run", str(copy), "-q", "-n", "3"]) == 2
        assert f"begun by GeoRealize {folder.parent.name}" in capsys.readouterr().err
        assert contents(copy) == contents(folder)
