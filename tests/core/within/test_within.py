"""Within over fixed domains and over drawn facies, against runs of its parts and against formulas."""

from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.progress import Task
from georealize.core.runs.storage.run_file import read_run_file
from georealize.core.runs.storage.script import as_python
from support.runs import stack

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning", "error::RuntimeWarning")

GRID = gr.Grid(30, 20)
WEST = [(0, 0), (14.3, 0), (14.3, 20), (0, 20)]
HALVES = {"west": WEST, "east": None}
LATENT = (gr.Covariance("spherical", 1, 10),) * 2


def field(mean, sill=1.0, scale=6):
    return gr.CirculantEmbedding(gr.Covariance("spherical", sill, scale), mean=mean)


def facies(**shares):
    rule = gr.TruncationMap.rectangular(shares, ", ".join(shares))
    return gr.Plurigaussian(rule, LATENT, scans=5, lines=60)


FACIES = facies(clay=0.5, sand=0.5)


def where(run, name, label):
    view = run.variable(name)
    return stack(view) == view.shown.code_of(label)


def at(view, places):
    return stack(view).reshape(len(view), -1)[:, view.grid.locate(np.array(places, float))]


def scattered(total, seed=0):
    return GRID.centres(np.random.default_rng(seed).choice(GRID.size, total, replace=False))


def test_the_parent_is_that_of_its_own_run_and_each_facies_has_its_childs_law():
    method = gr.Within(FACIES, {"sand": field(5, 4), "clay": field(-5, 0.25)}, name="k")
    run = gr.simulate(method, GRID, realizations=60, seed=1)
    assert run.variables == ("facies", "k")
    assert np.array_equal(stack(run), stack(gr.simulate(FACIES, GRID, realizations=60, seed=1)))
    k, sand = stack(run.variable("k")), where(run, "facies", "sand")
    assert (k[sand].mean(), k[sand].std()) == pytest.approx((5, 2), abs=0.15)
    assert (k[~sand].mean(), k[~sand].std()) == pytest.approx((-5, 0.5), abs=0.04)
    # Neighbours are correlated as the spherical model says within a facies, and not at all across a contact.
    scores = np.where(sand, (k - 5) / 2, (k + 5) / 0.5)
    products, same = scores[..., 1:] * scores[..., :-1], sand[..., 1:] == sand[..., :-1]
    assert products[same].mean() == pytest.approx(1 - 1.5 / 6 + 0.5 / 216, abs=0.06)
    assert abs(products[~same].mean()) < 0.06


def test_a_training_image_is_a_parent_and_a_child():
    image = gr.Raster(gr.example_image("channels").values[:60, :60], categorical=True, legend={0: "mud", 1: "belt"})
    inner = gr.Raster(image.values.T * 3 + 1, categorical=True, legend={1: "sand", 4: "gravel"})
    method = gr.Within(gr.DirectSampling(image), {"mud": "clay", "belt": gr.DirectSampling(inner)}, name="lithology")
    run = gr.simulate(method, GRID, points={"lithology": gr.Points([(3.5, 3.5)], ["clay"])}, realizations=2, seed=1)
    mud = where(run, run.variables[0], "mud")
    assert np.array_equal(
        where(run, "lithology", "sand") | where(run, "lithology", "gravel"), ~mud & ~where(run, "lithology", "clay")
    )
    assert where(run, "lithology", "clay")[mud].all()
    assert where(run, "lithology", "clay")[~mud].sum() <= 2  # the datum alone


def test_each_child_gets_the_data_of_its_own_facies_and_all_are_honoured():
    places = scattered(24)
    names = np.where(places[:, 0] < 15, "sand", "clay")
    values = np.where(names == "sand", 5.0, -5.0) + np.random.default_rng(1).normal(size=24)
    points = {"facies": gr.Points(places, names), "k": gr.Points(places, values)}
    method = gr.Within(FACIES, {"sand": field(5), "clay": field(-5)}, name="k")
    run = gr.simulate(method, GRID, points=points, realizations=40, seed=1)
    assert (at(run.variable("k"), places) == values).all()
    assert (at(run, places) == np.where(names == "sand", 2, 1)).all()
    # Where a cell is sand, its mean is the simple kriging of the sand data alone.
    own, model = names == "sand", gr.Covariance("spherical", 1, 6)
    kriged = 5 + model.matrix(GRID.centres(), places[own]) @ np.linalg.solve(model.matrix(places[own]), values[own] - 5)
    misses = (stack(run.variable("k")) - kriged.reshape(GRID.shape))[where(run, "facies", "sand")]
    assert abs(misses.mean()) < 0.08
    assert misses.std() < 0.95


def test_a_datum_of_unknown_facies_keeps_its_cell_and_informs_no_child():
    method = gr.Within(FACIES, {"sand": field(5, 0.01), "clay": -5}, name="k")
    run = gr.simulate(method, GRID, points=gr.Points([(10.5, 10.5)], [40.5]), realizations=6, seed=1)
    assert (at(run.variable("k"), [(10.5, 10.5)]) == 40.5).all()
    assert (stack(run.variable("k")) > 6).sum() == 6
    assert "the unit is not known at 1 datum" in run.notes[0]


def test_a_sample_near_a_border_goes_to_the_polygon_that_holds_it():
    smooth = gr.TurningBands(gr.Covariance("spherical", 1, 200), 100)
    samples = gr.Points([(14.1, 10.5), (25, 10)], [3, -3])  # the first is in the west, in a cell of the east
    run = gr.simulate(gr.Within(HALVES, {"west": smooth, "east": smooth}), GRID, samples, realizations=20, seed=1)
    assert run.mean().values[9, 13:15] == pytest.approx([3, -2.75], abs=0.35)
    assert run.variables == ("value", "domain")
    assert (run.variable("domain")[0].values == np.where(np.arange(30) < 14, 1, 2)).all()


def test_a_raster_of_domains_with_known_cells_gaps_and_an_empty_domain():
    codes = np.repeat([[1.0, 2, 3, np.nan]], 2, axis=0)
    domains = gr.Raster(codes, gr.Grid(4, 2, cell=(7.5, 10)), legend={1: "ore", 2: "halo", 3: "waste"})
    known = np.full(GRID.shape, np.nan)
    known[:, 3], known[:, 10] = 9, 7
    method = gr.Within(domains, {"ore": field(8), "halo": 0.5, "waste": np.nan}, name="grade")
    run = gr.simulate(method, GRID, known=gr.Raster(known, GRID), seed=1)
    values = run[0].values
    assert (values[:, 3] == 9).all()
    assert (values[:, 8:15] == 0.5).all()
    assert np.isnan(values[:, 15:]).all()
    assert "No domain covers 160 cells" in run.notes[0]
    assert "'grade' in halo: It was given a constant, so 20 data" in run.notes[1]


def test_facies_are_merged_by_name_and_data_reach_a_child_in_its_own_codes():
    first, second = facies(clay=0.5, sand=0.5), facies(gravel=0.3, sand=0.3, silt=0.4)
    first = replace(
        first,
        rule=replace(first.rule, legend=replace(first.rule.legend, entries=((1, "#112233", "clay"), (2, "", "sand")))),
    )
    method = gr.Within(HALVES, {"west": first, "east": second}, name="lithology")
    variable = method.variables[0]
    assert sorted(map(variable.label, variable.categories)) == ["clay", "gravel", "sand", "silt"]
    assert variable.colour(variable.code_of("clay")) == "#112233"
    places, names = (
        [(3.5, 3.5), (8.5, 9.5), (20.5, 3.5), (25.5, 15.5), (18.5, 18.5)],
        ["clay", "sand", "gravel", "sand", "silt"],
    )
    run = gr.simulate(method, GRID, gr.Points(places, names), realizations=3, seed=1)
    assert (at(run, places) == list(map(variable.code_of, names))).all()
    run = gr.simulate(method, GRID, realizations=60, seed=1)  # data would move the shares
    shares = [run.probability(name).values[:, 14:].mean() for name in ("clay", "gravel", "sand", "silt")]
    assert shares == pytest.approx([0, 0.3, 0.3, 0.4], abs=0.07)
    with pytest.raises(
        gr.InputError, match=r"'lithology' in west: The data there hold silt \(1\), but its model has only clay, sand"
    ):
        gr.simulate(method, GRID, gr.Points([(3.5, 3.5)], ["silt"]))


def test_it_nests_as_a_parent_with_a_child_for_a_pair_a_unit_or_a_facies():
    middle = gr.Within(HALVES, {"west": FACIES, "east": facies(clay=0.3, sand=0.3, silt=0.4)}, name="lithology")
    children = {("east", "sand"): 1, "sand": 2, "clay": 3, "silt": 4}
    run = gr.simulate(gr.Within(middle, children, name="k", by=("domain", "lithology")), GRID, realizations=3, seed=1)
    assert run.variables == ("lithology", "k", "domain")
    sand, clay, east = where(run, "lithology", "sand"), where(run, "lithology", "clay"), where(run, "domain", "east")
    assert np.array_equal(stack(run.variable("k")), np.select([sand & east, sand, clay], [1, 2, 3], 4))


def test_it_nests_as_a_child_whose_facies_join_the_run():
    inner = gr.Within(FACIES, {"sand": field(5, 0.01), "clay": 1}, name="k")
    method = gr.Within(HALVES, {"west": inner, "east": 9}, name="k")
    points = {"facies": gr.Points([(3.5, 3.5)], ["sand"]), "k": gr.Points([(3.5, 3.5)], [5.25])}
    run = gr.simulate(method, GRID, points, realizations=3, seed=1)
    kinds = [where(run, "facies", name) for name in ("sand", "clay", "east")]
    assert np.array_equal(np.round(stack(run)), np.select(kinds, [5, 1, 9], np.nan))
    assert (at(run, [(3.5, 3.5)]) == 5.25).all()


def test_two_levels_do_not_share_their_random_numbers():
    both = {"west": field(0), "east": field(0)}
    run = gr.simulate(gr.Within(gr.Within(HALVES, both, name="a"), both, name="b"), GRID, realizations=20, seed=1)
    assert abs(np.mean(stack(run.variable("a")) * stack(run.variable("b")))) < 0.1


def test_each_child_prepares_once(monkeypatch):
    prepared, prepare = [], gr.CirculantEmbedding.prepare
    monkeypatch.setattr(
        gr.CirculantEmbedding, "prepare", lambda self, *more: prepared.append(self.mean) or prepare(self, *more)
    )
    gr.simulate(gr.Within(FACIES, {"sand": field(5), "clay": field(-5)}, name="k"), GRID, realizations=6, seed=1)
    assert sorted(prepared) == [-5, 5]


def test_the_parent_keeps_its_proportions_and_covariates_reach_those_who_take_them():
    places, slope = scattered(30), gr.Raster(np.indices(GRID.shape)[1] * 1.0, GRID)
    points = {"facies": gr.Points(places, ["sand"] * 30), "k": gr.Points(places, 10 * (places[:, 0] - 0.5))}
    method = gr.Within(FACIES, {"sand": field(0, 0.01), "clay": -1}, name="k")
    run = gr.simulate(method, GRID, points, None, None, {"sand": 0.95}, 5, 1, covariates={"slope": slope})
    sand = where(run, "facies", "sand")
    assert sand.mean() > 0.9
    assert np.abs(stack(run.variable("k")) - 10 * slope.values)[sand].max() < 1


def test_a_covariate_that_is_even_within_a_domain_is_left_out_there():
    places, ramp = scattered(30), gr.Raster(np.maximum(np.indices(GRID.shape)[1] - 14.0, 0), GRID)
    samples = gr.Points(places, 10 * ramp.values.ravel()[GRID.locate(places)])
    method = gr.Within(HALVES, dict.fromkeys(HALVES, field(0, 0.01)))
    run = gr.simulate(method, GRID, samples, seed=1, covariates={"ramp": ramp})
    assert np.abs(run[0].values - 10 * ramp.values).max() < 1
    assert run.notes[0].startswith("'value' in west: The data there cannot show the effect of ramp")


def test_units_with_few_data_or_none_get_a_sound_law_and_a_note():
    strips = {
        name: [(x, 0), (x + 10, 0), (x + 10, 20), (x, 20)] for name, x in (("rich", 0), ("poor", 10), ("bare", 20))
    }
    truth = np.exp(gr.simulate(field(0, 0.25, 5), GRID, seed=4)[0].values.ravel())
    rich = np.flatnonzero(GRID.centres()[:, 0] < 10)[::3]
    places = np.vstack([GRID.centres(rich), [(12.5, 3.5), (17.5, 16.5)]])
    samples = gr.Points(places, [*truth[rich], 900, 1100])
    run = gr.simulate(gr.Within(strips, name="k"), GRID, samples, realizations=30, seed=1)
    values = np.log(stack(run))
    assert (at(run, places) == samples.values).all()
    assert values[..., :10].std() == pytest.approx(np.log(truth[rich]).std(), rel=0.15)
    # Two data cannot give a spread, so it is about that of the other unit, and never that between the units.
    assert values[..., 10:20].mean() == pytest.approx(np.log(995), abs=0.15)
    assert 0.35 < values[..., 10:20].std() < 0.7
    assert np.median(values[..., 20:]) == pytest.approx(np.median(np.log(samples.values)), abs=0.2)
    notes = " ".join(run.notes)
    assert "'k' in poor: 2 data are too few" in notes
    assert "those of rich" in notes
    assert "'k' in bare: There are no data" in notes
    assert "in rich:" not in notes


def test_bounds_are_honoured_by_a_unit_that_has_nothing_else():
    places = [(2.5, 2.5), (9.5, 15.5), (20.5, 5.5), (25.5, 5.5)]
    samples = gr.Points(places, ["<0.5", "<0.5", "<0.5", ">3"])
    run = gr.simulate(gr.Within(HALVES, {"east": 0.1}), GRID, samples, realizations=5, seed=1)
    assert (at(run, places[:2]) < 0.5).all()
    assert "'value' in east: It was given a constant, so 1 datum there" in " ".join(run.notes)


def test_facies_that_are_left_to_few_data():
    places = [(2.5, 2.5), (5.5, 9.5), (9.5, 15.5), (20.5, 5.5)]
    logs = gr.Points(places, ["sand", "clay", "sand", "peat"])
    run = gr.simulate(gr.Within(HALVES, name="lithology", facies=logs), GRID, logs, realizations=20, seed=1)
    assert (at(run, places) == logs.values).all()
    assert (run.probability("peat").values == (np.arange(30) >= 14)).all()
    assert run.probability("sand").values[:, :14].mean() == pytest.approx(2 / 3, abs=0.12)
    assert len([note for note in run.notes if "too few" in note]) == 2


def test_a_run_is_resumed_and_repeated_from_its_file_and_its_script(tmp_path):
    middle = gr.Within(HALVES, {"west": FACIES, "east": "rock"}, name="lithology")
    method = gr.Within(
        middle, {("west", "sand"): field(5), "clay": 1, "rock": np.nan, "east": 2}, name="k", by=("domain", "lithology")
    )
    given = {"method": method, "grid": GRID, "points": {"lithology": gr.Points([(3.5, 3.5)], ["sand"])}, "seed": 3}
    whole = stack(gr.simulate(**given, realizations=3, threads=2).variable("k"))
    gr.simulate(**given, output=tmp_path / "run")
    resumed = gr.simulate(**given, realizations=3, threads=1, output=tmp_path / "run")
    job, names = replace(read_run_file(tmp_path / "run" / "job.georun"), realizations=3), {}
    exec(as_python(job, tmp_path / "run"), names)
    for run in (
        resumed,
        gr.simulate(**job.arguments(), output=tmp_path / "run"),
        gr.simulate(**job.arguments()),
        names["ensemble"],
    ):
        assert np.array_equal(stack(run.variable("k")), whole, equal_nan=True)
    other = replace(method, children={**method.children, "clay": 1.5})
    with pytest.raises(gr.InputError, match=r"differs in: children clay \(1 there, 1.5 now\)"):
        gr.simulate(**{**given, "method": other}, output=tmp_path / "run")


def test_cross_validation_gains_from_the_domains_and_fits_the_children_again():
    places = scattered(80)
    values = np.where(places[:, 0] < 14, 6, 0) + np.random.default_rng(2).normal(size=80)
    samples = gr.Points(places, values)
    found = gr.cross_validate(
        gr.Within(HALVES, {"west": field(6, 1, 1), "east": field(0, 1, 1)}), GRID, samples, 2, 30, 1
    )
    assert found.score == pytest.approx(1 / np.sqrt(np.pi), rel=0.2)  # that of a standard normal law
    # A histogram that remembered the hidden outlier would reach it.
    samples = gr.Points(places, np.r_[500, values[1:]])
    child = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 1), transform=gr.NormalScores.from_points(samples))
    method = gr.Within(HALVES, {"west": child, "east": child})
    kept = samples.select(np.arange(80) > 0)
    assert stack(gr.simulate(method, GRID, kept, realizations=5, seed=1)).max() > 100
    assert stack(gr.simulate(method.refitted(kept, Task()), GRID, kept, realizations=5, seed=1)).max() < 12


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"parent": field(0)}, "simulates no units or facies"),
        ({"parent": gr.Points([(0, 0)], [1])}, "Boreholes become a parent"),
        ({"parent": {"a": None, "b": None}}, "Only one domain"),
        ({"parent": {"a": [(0, 0), (1, 1)]}}, "Domain 'a' needs at least three"),
        ({"children": {"snad": 1}}, "has no facies 'snad'. Choose one of clay, sand"),
        ({"children": {"sand": 1, 2: 1}}, "given twice"),
        ({"children": {"sand": [1]}}, "must be a method, a number or the name of a facies"),
        ({"children": field(0)}, "must be a dict by unit"),
        ({"children": {"sand": field(0), "clay": "mud"}}, "holds facies in clay, but continuous values in sand"),
        ({"children": {"clay": "mud"}}, "left to its data in sand. Give facies=holes"),
        ({"name": "facies"}, "Give this one another name"),
        ({"by": "unit"}, "by must name"),
        ({"layering": "base"}, "must be one of"),
        ({"layering": {"till": "top"}}, "has no facies 'till'"),
        ({"children": {"clay": 1}}, "no model in sand, and no data to fit one to"),
        ({"children": {"clay": 1, "sand": field(0)}, "layering": "top"}, "need a 3-D grid"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, words):
    with pytest.raises(gr.InputError, match=words):
        gr.simulate(gr.Within(**{"parent": FACIES, "name": "k", **arguments}), GRID)
