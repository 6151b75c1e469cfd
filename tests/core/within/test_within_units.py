"""Within over stratigraphic units: layers that follow them, logs at contacts, and all that works by the contract."""

import numpy as np
import pytest

import georealize as gr
from support.cakes import Cake, Ruler
from support.runs import bits, stack
from support.units import logs

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning", "error::RuntimeWarning")

GRID = gr.Grid(12, 6, 24, cell=(10, 10, 1))
Z = GRID.centres()[:, 2].reshape(GRID.shape)
BEDS = gr.TurningBands(gr.Covariance("spherical", 1, (200, 200, 3)), 60, snap=True)
SITES = {"a": (15, 15, 24), "b": (105, 15, 24), "c": (55, 45, 24), "d": (15, 45, 24), "e": (105, 45, 24)}
HOLES = logs(
    {
        "a": [SITES["a"], ("clay", 4), ("sand", 12), ("rock", 20)],
        "b": [SITES["b"], ("clay", 9.4), ("sand", 15), ("rock", 20)],
        "c": [SITES["c"], ("clay", 6), ("sand", 9)],  # it stops short
        "d": [SITES["d"], ("clay", 3), ("sand", 14), ("rock", 20)],
        "e": [SITES["e"], ("clay", 8), ("sand", 17), ("rock", 20)],
    }
)
UNITS = gr.Stratigraphy(HOLES)


def wavy(rng, x, y):
    return 24, 18 + 3 * np.sin(x / 30 + rng.uniform(0, 6)), 8 + 3 * np.sin(y / 20 + rng.uniform(0, 6)), 0


def samples(rows):
    """From (hole, top, bottom, value)."""
    table = [(hole, *SITES[hole], *rest) for hole, *rest in rows]
    return gr.read_boreholes(
        dict(zip(("hole", "x", "y", "surface", "top", "bottom", "k"), map(list, zip(*table)))), "k"
    )


TESTS = samples([(hole, top, top + 1, top + ord(hole) / 100) for hole in "acd" for top in (6, 7, 8)])


@pytest.mark.parametrize("layering", ["top", "bottom", "proportional"])
def test_the_layers_follow_the_exact_surfaces_of_each_realization(layering):
    ruler = Ruler(share=layering == "proportional")
    method = gr.Within(Cake(("clay", "sand", "rock"), wavy), {"clay": -1, "sand": ruler, "rock": -1}, layering=layering)
    run = gr.simulate(method, GRID, realizations=4, seed=1)
    for position, values in enumerate(stack(run.variable("value"))):
        _, top, base, _ = run.surfaces(position)
        sand = (top > Z) & (base < Z)
        assert np.array_equal(values >= 0, sand)
        if layering == "top":
            assert np.array_equal(values[sand], np.floor(top - Z)[sand])
        elif layering == "bottom":
            assert np.array_equal(values.max() - values[sand], np.floor(Z - base)[sand])
        else:
            assert np.abs(values - (top - Z) / (top - base))[sand].max() < 0.15


def test_a_unit_that_is_thicker_than_in_all_trials_mirrors_its_child():
    thick = lambda rng, x, y: (24, 23, 21 - 18 * (rng.random() > 0.96), 0)  # noqa: E731
    method = gr.Within(Cake(("clay", "sand", "rock"), thick), {"clay": -1, "sand": Ruler(), "rock": -1}, layering="top")
    columns = stack(gr.simulate(method, GRID, realizations=60, seed=1).variable("value"))[:, :, 0, 0]
    assert columns[(columns >= 0).sum(axis=1).argmax()][1:10].tolist() == [0, 1, 2, 3, 3, 2, 1, 0, 0]


@pytest.mark.parametrize("layering", ["level", "top", "bottom", "proportional"])
def test_data_are_honoured_also_where_their_hole_does_not_show_the_surface(layering):
    method = gr.Within(UNITS, {"clay": 0, "sand": BEDS, "rock": 0}, name="k", layering=layering)
    run = gr.simulate(method, GRID, TESTS, realizations=8, seed=1)
    assert stack(run.bases("sand"))[:, 1, 5].std() > 0.5  # under the hole that stops short
    k = stack(run.variable("k")).reshape(8, -1)
    given = TESTS.in_cells(GRID)
    assert len(given) == 9
    assert (k[:, GRID.locate(given.coordinates)] == given.values).all()
    assert np.array_equal(stack(run), stack(gr.simulate(UNITS, GRID, realizations=8, seed=1)))


def test_no_composite_mixes_two_units():
    # The cell from 9 to 10 in hole b is sand, below 0.4 of clay. The long sample is of the unit at its middle.
    given = samples([("b", 8, 9.4, 1000), ("b", 9.4, 11, 2), ("a", 2.5, 6.5, 3), ("d", 1, 2, 900)])
    method = gr.Within(UNITS, {"clay": BEDS, "sand": BEDS, "rock": 0}, name="k")
    run = gr.simulate(method, GRID, given, seed=1).variable("k")
    assert run[0].values[8:11, 4, 10].tolist() == [1000, 2, 2]
    assert run[0].values[4:7, 4, 1].tolist() == [3, 3, 3]
    assert 3 not in run[0].values[:4, 4, 1]


@pytest.fixture(scope="module")
def nested(tmp_path_factory):
    rule = gr.TruncationMap.rectangular({"gravel": 0.4, "silt": 0.6})
    inside = gr.Plurigaussian(rule, (BEDS.model, BEDS.model), lines=40)
    facies = gr.Within(UNITS, {"clay": "clay", "sand": inside, "rock": "rock"}, name="facies", layering="top")
    method = gr.Within(facies, {"clay": -9, "sand": BEDS, "rock": -7}, name="k", by="unit", layering="top")
    return gr.simulate(method, GRID, TESTS, realizations=3, seed=1, output=tmp_path_factory.mktemp("nested"))


def test_a_stored_run_keeps_its_surfaces_and_is_extended_from_its_inputs(nested, tmp_path):
    again = gr.open_ensemble(nested.folder).save(tmp_path / "copy")
    longer = gr.simulate(**{**again.inputs(), "realizations": 4}, output=tmp_path / "copy")
    fresh = gr.simulate(**{**again.inputs(), "realizations": 4})
    assert bits(longer.variable("k")) == bits(fresh.variable("k"))
    assert np.array_equal(stack(fresh.variable("k"))[:3], stack(nested.variable("k")))
    assert longer.depths("rock").quantile(0.9).values[4, 1] == pytest.approx(12)


def test_a_cluster_draws_the_same(nested):
    distributed = pytest.importorskip("distributed")
    silent = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "scheduler_kwargs": silent}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, silence_logs=50, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        run = gr.simulate(**nested.inputs(), executor=client)
    assert bits(run.variable("k")) == bits(nested.variable("k"))
    assert np.array_equal(run.surfaces(2), nested.surfaces(2))


def test_sections_quantities_and_checks_take_any_of_its_variables(nested):
    k, facies = nested.variable("k"), nested.variable("facies")
    assert np.array_equal(k[1].section([(0, 15), (120, 15)]).values[:, ::2], k[1].values[:, 4])
    gravel = stack(facies) == facies.shown.code_of("gravel")
    assert gr.quantities(facies, facies="gravel").volumes.ravel() == pytest.approx(100 * gravel.sum(axis=(1, 2, 3)))
    assert gr.quantities(k, -8).volumes.ravel() == pytest.approx(100 * (stack(k) > -8).sum(axis=(1, 2, 3)))
    assert gr.check_ensemble(k).facts["Variable"] == "k"


def test_a_report_tells_every_level(nested, tmp_path):
    gr.write_report(nested.variable("k"), tmp_path / "site.html")
    words = (tmp_path / "site.html").read_text("utf-8")
    assert "From the top down they are clay, sand, rock" in words
    assert "In rock: It is rock throughout." in words
    assert "In clay: It is -9 throughout." in words
    assert words.count("The layers follow its top.") == 2


def test_cross_validation_hides_whole_holes_from_every_level(nested):
    given = nested.inputs()
    found = gr.cross_validate(given["method"], GRID, given["points"], 3, 6, 1, variable="k")
    assert found.facts["Hidden"].startswith("whole boreholes")
    assert found.score > 1  # a hole that stayed in would be met exactly
