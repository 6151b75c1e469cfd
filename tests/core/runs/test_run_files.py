"""Run files, Python code and the stored formats, for every method."""

import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import georealize as gr
from georealize.__main__ import main
from georealize.core.contract import Method
from georealize.core.methods.listing import METHODS
from georealize.core.runs.job import Job
from georealize.core.runs.storage.folder import RunFolder
from georealize.core.runs.storage.run_file import read_run_file, write_run_file
from georealize.core.runs.storage.script import as_python
from support.runs import MODEL, bits, contents, quick_job, simulate

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
FIXTURE = Path(__file__).parents[2] / "fixtures" / "run_1"
GRID = gr.Grid(14, 12, cell=10, mask=np.arange(168).reshape(12, 14) != 100)
BLOCKS = gr.Blocks.from_polygons(GRID, [[(0, 0), (60, 0), (60, 50), (0, 50)]], [0.5], 0.1, name="tests", labels=["é"])
NAMED = gr.Points([(5, 5), (95, 85)], ["sand", "sand"], labels=np.array(["a", None]))
NUMBERS = gr.Points([(5, 5), (95, 85), (45, 25), (15, 95)], [1, 4, 9, np.nan])


def jobs(name, image):
    image = gr.Raster(image.values[:40, :40], categorical=True, name="río", legend=image.legend)
    ramp = gr.Raster(np.add.outer(np.arange(40.0), np.arange(40)))
    if name == "direct":
        turns = gr.Raster(np.linspace(0, 40, 168).reshape(12, 14))
        return Job(gr.DirectSampling(image, 8, rotation=turns, scaling=(1, 2), sources=True), GRID, NAMED, BLOCKS)
    if name == "quick":
        method = gr.QuickSampling([{"z": image, "a": ramp}], (6, 3), kernel=np.ones((5, 5)))
        return Job(method, GRID, known={"a": gr.Raster(ramp.values[:12, :14])})
    if name == "annealing":
        method = gr.Annealing(gr.PatternHistogram.from_raster(image).scaled({1: 0.4}), sweeps=5)
        return Job(method, GRID, NAMED, proportions={np.float64(1): gr.Raster(np.full((12, 14), 0.3))})
    if name == "plurigaussian":
        rule = gr.TruncationMap.rectangular({"clay": 0.5, "silt": 0.2, "sand": 0.3}, "clay, (silt, sand)")
        return Job(
            gr.Plurigaussian(rule, (MODEL, MODEL), scans=3, lines=20),
            GRID,
            NAMED,
            proportions={"clay": 0.2, "silt": 0.4},
        )
    if name == "bands":
        zonal = MODEL + gr.Covariance("cubic", 0.2, (np.inf, 30))
        return Job(gr.TurningBands(zonal, 20, transform=gr.NormalScores([1, 4, 9], [-1, 0, 1])), GRID, NUMBERS)
    if name == "scattered":
        return Job(gr.TurningBands(MODEL, 20, mean=None), [(1, 2), (30, 40)], NUMBERS)
    return Job(gr.CirculantEmbedding(MODEL), GRID, blocks=BLOCKS.with_mean("arithmetic"))


@pytest.mark.parametrize("name", ["direct", "quick", "annealing", "plurigaussian", "bands", "scattered", "circulant"])
def test_run_file_folder_and_code_all_give_the_same_bits(name, channels, tmp_path, capsys):
    job, folder = replace(jobs(name, channels), realizations=2, seed=3), tmp_path / "año 1"
    expected = simulate(job)
    write_run_file(tmp_path / "año 1.georun", job)
    assert main(["run", str(tmp_path / "año 1.georun"), "-n", "1"]) == 0
    assert capsys.readouterr().out == f"{folder}\n"
    assert main(["run", str(folder), "-n", "2"]) == 0
    stored = gr.open_ensemble(folder)
    assert (bits(stored), stored.record.variables) == (bits(expected), expected.record.variables)
    assert bits(simulate(job, output=folder)) == bits(expected)  # the stored job counts as the same run
    scope = {}
    exec(as_python(RunFolder(folder).read_job(), folder), scope)
    assert bits(scope["ensemble"]) == bits(expected)


def test_every_public_method_can_be_stored():
    public = (getattr(gr, name) for name in gr.__all__ if name[0].isupper())
    assert {kind.__name__ for kind in public if issubclass(kind, Method)} == METHODS.keys()


def test_code_for_small_inputs_stands_alone_and_spells_out_a_drawn_seed(tmp_path):
    ensemble = simulate(quick_job(seed=None), output=tmp_path / "run")
    expected, code = bits(ensemble), as_python(ensemble.store.read_job(), ensemble.folder)
    shutil.rmtree(ensemble.folder)
    scope = {}
    exec(code, scope)
    assert bits(scope["ensemble"]) == expected


def test_a_saved_ensemble_keeps_its_inputs(tmp_path):
    ensemble = simulate(quick_job(seed=None))
    assert bits(gr.simulate(**ensemble.save(tmp_path).inputs())) == bits(ensemble)


def edited(path, change, members=None):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(parts["job.json"])
    change(index)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {**parts, "job.json": json.dumps(index), **(members or {})}.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda index: index.update(format=2), "format 2. Update"),
        (lambda index: index["job"]["method"].update(type="Cokriging"), "'Cokriging', which this release does not"),
        (lambda index: index["job"]["method"].update(drift=1), "no parameter drift"),
        (lambda index: index["job"]["grid"].update(nx=10**9), "more than the limit"),
        (lambda index: index["job"]["method"].update(neighbors=-1), "Neighbours"),
        (lambda index: index["job"]["blocks"].update(shape=[2, 2]), "do not fit"),
        (lambda index: index.pop("job"), "damaged"),
    ],
)
def test_a_run_file_that_cannot_be_honoured_is_refused(change, message, tmp_path):
    write_run_file(tmp_path / "job", Job(gr.CirculantEmbedding(MODEL), GRID, blocks=BLOCKS))
    edited(tmp_path / "job", change)
    with pytest.raises(gr.InputError, match=message):
        read_run_file(tmp_path / "job")


def test_pickled_arrays_are_not_read(tmp_path):
    write_run_file(tmp_path / "job", quick_job())
    np.save(buffer := io.BytesIO(), np.array([None, 1]))
    edited(tmp_path / "job", len, {"0.npy": buffer.getvalue()})
    with pytest.raises(gr.InputError, match="allow_pickle"):
        read_run_file(tmp_path / "job")


def test_a_damaged_run_file_is_refused_or_reads_the_same(tmp_path):
    job, path, rng = quick_job(), tmp_path / "job", np.random.default_rng(1)
    write_run_file(path, job)
    whole, outcomes = path.read_bytes(), set()
    for place in range(0, len(whole), 3):
        flipped = whole[:place] + bytes([whole[place] ^ int(rng.integers(1, 256))]) + whole[place + 1 :]
        for content in (whole[:place], flipped):
            path.write_bytes(content)
            try:
                outcomes.add(as_python(read_run_file(path), path))
            except gr.InputError:
                outcomes.add("refused")
    assert outcomes == {"refused", as_python(job, path)}


def test_format_1_opens_and_runs_anew(tmp_path):
    ensemble = gr.open_ensemble(FIXTURE)
    assert (len(ensemble), ensemble.seed, ensemble.categories, ensemble.grid.crs) == (2, 1, (0, 1), "EPSG:32632")
    first = ensemble[0].values
    assert np.isnan(first[0, 0])
    assert first[-1, 0] == ensemble.probability("sand").values[-1, 0] == 1
    assert ensemble.block_report()["achieved"] == pytest.approx([np.mean([r.values[-4:, :4] for r in ensemble])])
    assert read_run_file(FIXTURE / "job.georun").method.neighbors == 8
    folder = Path(shutil.copytree(FIXTURE, tmp_path / "run"))
    longer = {**ensemble.inputs(), "realizations": 3}
    # Its block means crowded at one end of their interval, which has been corrected since.
    with pytest.raises(gr.InputError, match=r"begun by GeoRealize 0\.1\.0"):
        gr.simulate(**longer, output=folder)
    assert contents(folder) == contents(FIXTURE)
    assert len(gr.simulate(**longer, output=tmp_path / "anew")) == 3


@pytest.mark.parametrize("version", ["0.0.1", gr.__version__])
def test_a_parameter_added_since_does_not_stop_a_resume(version, tmp_path):
    job = quick_job()
    simulate(job, realizations=2, output=tmp_path)
    saved = json.loads((tmp_path / "run.json").read_text())
    del saved["inputs"]["method"]["tolerance_sigmas"]
    if version != gr.__version__:
        saved["inputs"]["data"] = "spelled in another way"
    (tmp_path / "run.json").write_text(json.dumps({**saved, "version": version}))
    edited(tmp_path / "job.georun", lambda index: index["job"]["method"].pop("tolerance_sigmas"))
    with pytest.raises(gr.InputError, match="differs in: tolerance_sigmas"):
        simulate(job, method=replace(job.method, tolerance_sigmas=1), output=tmp_path)
    assert main(["run", str(tmp_path), "-n", "6"]) == 0
    assert bits(gr.open_ensemble(tmp_path)) == bits(simulate(job))


def test_a_release_that_draws_other_bits_does_not_mix_them_in(tmp_path):
    simulate(quick_job(), realizations=2, output=tmp_path)
    saved = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps({**saved, "version": "0.0.1"}))
    shutil.copy(tmp_path / "realization_00002.tif", tmp_path / "realization_00001.tif")
    before = contents(tmp_path)
    with pytest.raises(gr.InputError, match=r"begun by GeoRealize 0\.0\.1"):
        simulate(quick_job(), output=tmp_path)
    assert contents(tmp_path) == before
