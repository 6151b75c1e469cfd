import json
import re
import threading
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import georealize as gr
from georealize.core.methods.listing import waves
from georealize.core.runs.execution.command_line import main
from georealize.core.runs.storage.run_file import read_run_file
from support.aquifers import beside_the_posterior, channels
from support.runs import bits, stack

GRID = gr.Grid(12, 10)
MODEL = gr.Covariance("exponential", 1, 4)
METHOD = gr.CirculantEmbedding(MODEL, mean=0)
WIDE, EAST, RIVERS = gr.Grid(40, 24), np.indices((24, 40))[1] >= 20, gr.Raster(channels(0), categorical=True)
lenient = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def halves(field):
    return [field[..., :6].mean(), field[..., 6:].mean()]


def measured(function=halves, values=(0.8, -0.5), calls=60, **more):
    return gr.Measurements(function, values, 0.02, calls, **more)


def run(measurements, **more):
    return gr.simulate(METHOD, GRID, measurements=measurements, **{"realizations": 3, "seed": 1, **more})


def test_a_linear_function_gives_the_exact_posterior():
    worst, variance, of_data, calls = beside_the_posterior(realizations=200, calls=200)
    assert worst < 4
    assert variance == pytest.approx(1, abs=0.04)
    assert np.allclose(of_data, 1, atol=0.3)
    assert calls < 35


def test_a_run_keeps_its_budget_resumes_and_stores_what_was_computed(tmp_path):
    calls = []

    def curved(field):
        calls.append(threading.get_ident())
        return halves(np.exp(field))

    given = measured(curved, (2.5, 0.9), 120, labels=["w", "e"], kinds="K", places=[(3, 5), (9, 5)])
    whole = run(given, threads=2)
    fitting = sum(fit.calls for fit in whole._fits())
    assert fitting <= 3 * 120
    assert len(calls) - fitting == 1 + 26  # to try the function, and to look for wrong values
    run(given, realizations=1, output=tmp_path / "run")
    assert bits(run(given, output=tmp_path / "run", threads=1)) == bits(whole)
    for stored in gr.open_ensemble(tmp_path / "run"), whole.save(tmp_path / "saved"):
        assert np.allclose(stored.computed(), [curved(item.values) for item in whole])
        assert np.allclose(stored.computed(), (2.5, 0.9), atol=0.08)
        table = gr.read_table(stored.folder / "measurements.csv")
        assert (table.text("label"), table["x"].tolist()) == (["w", "e"], [3, 9])
        assert np.allclose(table["miss"], (whole.computed().mean(axis=0) - (2.5, 0.9)) / 0.02)
    pyplot.switch_backend("agg")
    (axes,) = whole.plot_measurements()
    assert np.allclose(axes.collections[-1].get_offsets(), np.column_stack([(2.5, 0.9), table["computed"]]))
    pyplot.close("all")


def test_a_changed_function_does_not_extend_a_run(tmp_path):
    run(measured(lambda field: halves(field)), realizations=1, output=tmp_path)
    with pytest.raises(gr.InputError, match="no longer gives"):
        run(measured(lambda field: halves(2 * field)), output=tmp_path)


def test_a_function_reaches_the_workers_of_a_cluster():
    distributed = pytest.importorskip("distributed")
    given = measured(lambda field: halves(field))
    silent = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": silent}
    with distributed.Client(n_workers=1, processes=False, protocol="tcp://", set_as_default=False, **local) as client:
        there = run(given, executor=client)
    assert bits(there) == bits(run(given))
    assert np.array_equal(there.computed(), run(given).computed())


@pytest.mark.parametrize("result", [lambda: 1 / 0, lambda: [np.nan, 0]])
def test_failed_calls_are_counted_and_their_grounds_avoided(result):
    failed = []

    def fragile(field):
        if field[0, 0] > 1:
            failed.append(1)
            return result()
        return halves(field)

    with pytest.warns(gr.InputWarning) as caught:
        ensemble = run(measured(fragile, calls=200), realizations=6)
    counted = sum(fit.failures for fit in ensemble._fits())
    assert 0 < counted <= len(failed)
    assert f"failed in {counted} of" in str(caught[0].message)
    assert (stack(ensemble)[:, 0, 0] <= 1).all()
    assert np.allclose(ensemble.computed(), (0.8, -0.5), atol=0.1)


def test_a_model_that_breaks_down_loses_no_finished_work(tmp_path):
    def breaking(field):
        if (tmp_path / "realization_00001.tif").exists():
            raise OSError("no licence")
        return halves(field)

    with pytest.warns(gr.InputWarning) as caught:
        ensemble = run(measured(breaking), threads=1, output=tmp_path)
    assert "OSError: no licence" in str(caught[0].message)
    assert "every call failed for 2 realizations (2, 3)" in str(caught[1].message)
    assert np.isnan(ensemble.computed()).any(axis=1).tolist() == [False, True, True]
    assert np.allclose(ensemble.measurement_report()["computed"], (0.8, -0.5), atol=0.1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: run(measured(lambda field: [1])), "returned 1 value for 2 measurements"),
        (lambda: run(measured(lambda field: None)), "returned nothing"),
        (lambda: run(measured(variable="k")), "no variable 'k'"),
        (lambda: run(measured("nowhere.py:heads")), "cannot be imported"),
        (lambda: run({"value": measured()}), "must be given as Measurements"),
        (lambda: measured("heads"), "give a function"),
        (lambda: measured(values=[1, np.nan]), "2 lack a value"),
        (lambda: measured(labels=["a", "b", "c"]), "3 labels for 2 values"),
        (lambda: gr.Measurements(halves, [1, 2], [1, 0]), "error of 2 is not above 0"),
        (lambda: run(None).computed(), "has no measurements"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(gr.InputError, match=words):
        make()


def test_data_that_cannot_be_met_are_named_with_their_places():
    given = measured(
        lambda field: [np.tanh(field.mean()), field[0, 0]], (3, 1), labels=["P1", "P2"], places=[(3, 5)] * 2
    )
    with pytest.warns(gr.InputWarning) as caught:
        run(given)
    assert "P1 at (3, 5) is 3 where" in str(caught[0].message)
    assert "P1 at (3, 5) by -" in str(caught[1].message)
    assert "the data were not met" in str(caught[2].message)


def test_a_wrong_value_that_the_fit_can_meet_is_named_with_what_kriging_foretells():
    model, cells, values = gr.Covariance("cubic", 1, 12), np.arange(48, 60, 2), np.linspace(-0.5, 0.5, 6)

    def fit(values):
        given = gr.Measurements(lambda field: field.ravel()[cells], values, 0.005, 400, labels=list("abcdef"))
        return gr.simulate(gr.CirculantEmbedding(model, mean=0), GRID, measurements=given, realizations=1, seed=1)

    assert not fit(values).notes
    values[2] += 1
    with pytest.warns(gr.InputWarning, match="data: c is 0.9 where they foretell [^,]*The fit") as caught:
        assert np.allclose(fit(values).computed(), values, atol=0.02)
    precision = np.linalg.inv(model.matrix(GRID.centres(cells)) + 0.005**2 * np.eye(6))[2]
    foretold, deviation = map(float, re.search(r"foretell (\S+) ± (\S+)\.", str(caught[0].message)).groups())
    assert foretold == pytest.approx(values[2] - precision @ values / precision[2], abs=0.03)
    assert deviation == pytest.approx(precision[2] ** -0.5, rel=0.15)


def test_collapsed_realizations_are_told():
    given = gr.Measurements(lambda field: field[::2, ::2], np.zeros(30), 0.01, calls=400)
    with pytest.warns(gr.InputWarning, match="collapsed"):
        gr.simulate(
            gr.CirculantEmbedding(gr.Covariance("cubic", 1, 12)), GRID, measurements=given, realizations=3, seed=1
        )


def test_a_stored_function_runs_only_with_consent(tmp_path, capsys):
    file, mark = tmp_path / "model.py", tmp_path / "imported"
    file.write_text(f"open({str(mark)!r}, 'w').close()\ndef west(field):\n    return field[:, :6].mean()\n")
    both = gr.Measurements(f"{file}:west", [0.8], 0.02, 60) + gr.Measurements(f"{file}:west", [0.8], 0.05, 60)
    first = run(both, realizations=1, output=tmp_path / "run")
    mark.unlink()
    inputs = gr.open_ensemble(tmp_path / "run").inputs()
    with pytest.raises(gr.InputError, match=r"would run code.*model\.py"):
        gr.simulate(**inputs)
    assert main(["run", str(tmp_path / "run"), "-n", "2"]) == 2
    assert not mark.exists()
    assert bits(gr.simulate(**{**inputs, "measurements": inputs["measurements"].trusted()})) == bits(first)
    assert main(["run", str(tmp_path / "run"), "-n", "2", "--trust"]) == 0


@pytest.mark.parametrize("function", ["model.py:west", {"type": "Function", "name": "west", "agreed": True}])
def test_a_run_file_cannot_agree_for_the_user(tmp_path, function):
    folder = run(measured(), realizations=1, output=tmp_path / "run").folder
    with zipfile.ZipFile(folder / "job.georun") as old, zipfile.ZipFile(tmp_path / "new.georun", "w") as new:
        index = json.loads(old.read("job.json"))
        index["job"]["measurements"]["function"] = function
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "job.json" else old.read(name))
    with pytest.raises(gr.InputError, match=r"as text|no parameter agreed"):
        read_run_file(tmp_path / "new.georun")


@lenient
@pytest.mark.parametrize(
    "method",
    [
        gr.TurningBands(MODEL, mean=1.5),
        gr.CirculantEmbedding(
            MODEL, transform=gr.NormalScores.from_points(gr.Points(GRID.centres(), np.geomspace(1, 2, 120)))
        ),
        gr.DirectSampling(waves(True)),
    ],
    ids=["plain", "scores", "image"],
)
def test_points_blocks_and_a_mask_are_kept(method):
    grid = replace(GRID, mask=np.arange(120).reshape(10, 12) > 2)
    well, south = gr.Points([(8.5, 7.5)], [1.0]), gr.Blocks.from_masks([np.indices((10, 12))[0] > 5], [1.4], 0.05)
    given = gr.Measurements(lambda field: np.nanmean(field[:4, :6]), [1.6], 0.02, calls=200)
    ensemble = gr.simulate(method, grid, well, south, measurements=given, realizations=2, seed=1)
    assert np.allclose(np.nanmean(stack(ensemble)[:, :4, :6], axis=(1, 2)), 1.6, atol=0.07)
    assert np.allclose(stack(ensemble)[:, 6:].mean(axis=(1, 2)), 1.4, atol=0.05)
    assert (stack(ensemble)[:, 2, 8] == 1).all()


def fitted_to_a_corner(method, number=2, **more):
    """The facies before and after the north-western corner is made to hold as little sand as it can."""
    given = gr.Measurements(lambda field: field[:10, :10].mean(), [0.05], 0.01, calls=200)
    runs = [gr.simulate(method, WIDE, measurements=own, realizations=number, seed=1, **more) for own in (None, given)]
    assert np.allclose(stack(runs[1])[:, :10, :10].mean(axis=(1, 2)), 0.05, atol=0.04)
    assert (stack(runs[0]) != stack(runs[1])).mean() > 0.1
    return runs[1]


@lenient
def test_patches_keep_a_local_rotation_and_their_sources():
    run = fitted_to_a_corner(gr.DirectSampling(RIVERS, rotation=gr.Raster(90.0 * EAST, WIDE), sources=True), 5)
    west, east = ([np.abs(np.diff(half, axis=axis)).mean() for axis in (1, 2)] for half in np.split(stack(run), 2, 2))
    assert west[0] > 1.4 * west[1]
    assert east[1] > 1.4 * east[0]
    rows, columns = (stack(run.variable(f"source {axis}")).astype(int) for axis in ("row", "column"))
    assert np.array_equal(RIVERS.values[rows, columns], stack(run))


@lenient
def test_patches_keep_local_proportions():
    run = fitted_to_a_corner(gr.DirectSampling(RIVERS), proportions={1: gr.Raster(0.2 + 0.25 * EAST, WIDE)})
    assert np.allclose(stack(run).mean(axis=(1, 2)), 0.325, atol=0.02)
    assert np.allclose([stack(run)[:, half].mean() for half in (~EAST, EAST)], (0.2, 0.45), atol=0.04)


@lenient
@pytest.mark.parametrize(
    "parent",
    [gr.DirectSampling(waves(True)), gr.Plurigaussian(gr.TruncationMap.rectangular({1: 0.5, 2: 0.5}), MODEL)],
    ids=["image", "truncated"],
)
def test_within_fits_its_units_and_what_is_inside_them(parent):
    method, facies = gr.Within(parent, {1: -4.0, 2: METHOD}, name="k"), parent.variables[0].name
    share = gr.Measurements(lambda units: (units[:5, :5] == 2).mean(), [0.72], 0.03, 400, facies)
    inside = gr.Measurements(lambda units, k: k[units == 2].mean(), [0.9], 0.02, 400, (facies, "k"))
    well = gr.Points([(8.5, 2.5)], [1])
    ensemble = gr.simulate(method, GRID, well, measurements=share + inside, realizations=2, seed=1)
    for units, k in zip(stack(ensemble), stack(ensemble.variable("k"))):
        assert (units[:5, :5] == 2).mean() == pytest.approx(0.72, abs=0.13)
        assert k[units == 2].mean() == pytest.approx(0.9, abs=0.08)
        assert (k[units == 1] == -4).all()
        assert units[7, 8] == 1
    with pytest.raises(gr.InputError, match="say with variable="):
        gr.simulate(method, GRID, measurements=measured())
