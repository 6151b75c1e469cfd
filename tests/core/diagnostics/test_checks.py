import base64
import threading
from html.parser import HTMLParser

import numpy as np
import pytest

import georealize as gr
from georealize.core.diagnostics.checks.run import check_ensemble, run_checks
from georealize.core.errors import Cancelled
from georealize.core.progress import Task
from support.made_runs import FACIES, NASTY, made_run

MODEL = gr.Covariance("spherical", 1.8, (30, 10), angles=45) + gr.Nugget(0.2)
GRID = gr.Grid(60, 50, cell=(2, 3))


def panels(checks):
    return {panel.title(): panel for panel in checks.panels}


def test_a_run_agrees_with_its_own_model_and_not_with_another(tmp_path):
    gr.simulate(gr.CirculantEmbedding(MODEL, mean=5), GRID, realizations=30, seed=1, output=tmp_path)
    run = gr.open_ensemble(tmp_path)
    own = check_ensemble(run, longest_lag=10)
    assert own.differences["Variogram"] < 0.06
    assert own.differences["Histogram"] < 0.01
    assert own.differences["Third-order cumulant"] < 0.03
    assert min(panel.enclosed for panel in own.panels) > 0.9
    mirrored = check_ensemble(run, gr.Covariance("spherical", 1.8, (30, 10), angles=-45) + gr.Nugget(0.2), None, 5, 10)
    assert mirrored.differences["Variogram"] > 0.2  # only the diagonals tell the two apart
    rising = panels(own)["Variogram"].curves[2]
    assert (rising.x[0], rising.reference[0]) == pytest.approx((13**0.5, MODEL.variogram((2, 3))))


def test_a_transformed_run_is_checked_in_its_scores():
    generator, model = np.random.default_rng(1), gr.Covariance("spherical", 1, 8)
    points = gr.Points(generator.uniform(0, 120, (80, 2)), generator.lognormal(4, 1, 80))
    table = gr.NormalScores.from_points(points)
    run = gr.simulate(gr.CirculantEmbedding(model, transform=table), GRID, realizations=8, seed=1)
    checks = check_ensemble(run, points=points, longest_lag=6)
    assert checks.differences["Variogram: normal scores"] < 0.05
    first = panels(checks)["Variogram: normal scores"].curves[0].realizations[0, 0]
    assert first == pytest.approx(np.mean(np.diff(table.forward(run[0].values)) ** 2) / 2)
    with pytest.warns(gr.InputWarning, match="by construction|from points"):
        pooled = check_ensemble(run, longest_lag=6)
    assert pooled.differences["Variogram: normal scores"] < 0.05
    assert "Histogram" not in pooled.differences


def test_copies_of_the_image_agree_and_a_shuffle_does_not(channels):
    image = gr.Raster(14.2 * channels.values[:70, :80], categorical=True)
    copied = check_ensemble(made_run([image.values], variables=[FACIES]), image)
    assert max(copied.differences.values()) == 0
    assert (panels(copied)["Verbatim copy: windows"].curves[0].realizations == 1).all()
    shuffled = np.random.default_rng(1).permutation(image.values.ravel()).reshape(70, 80)
    noise = check_ensemble(made_run([shuffled], variables=[FACIES]), image)
    assert [name for name, size in noise.differences.items() if size < 0.05] == ["Histogram"]
    assert not panels(noise)["Verbatim copy: windows"].curves[0].realizations[0, 2:].any()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_needs_no_other_file_and_keeps_names_as_text(tmp_path):
    values = np.random.default_rng(1).choice([0, 14.2], (3, 2, 8, 9))
    checks = check_ensemble(made_run(values, variables=[FACIES]), gr.Raster(values[0], name="<script>"))
    checks.save(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not {"script", "link", "b"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == len(checks.panels) == 9
    assert all(base64.b64decode(source.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for source in sources)
    assert f"Variogram: {NASTY}" in page.text
    with pytest.raises(gr.InputError, match="End its name with"):
        checks.save(tmp_path / "run.json")


@pytest.mark.parametrize("shape", [(1, 1), (1, 9)])
def test_constant_and_tiny_runs(shape, tmp_path):
    checks = check_ensemble(made_run(np.full((1, *shape), 7.0)), gr.Raster(np.full((3, 3), 7.0)))
    assert checks.differences["Histogram"] == 0
    checks.save(tmp_path / "report.html")


def test_scattered_and_intrinsic_runs():
    places = np.random.default_rng(1).uniform(0, 900, (200, 2))
    with pytest.warns(gr.InputWarning, match="only its histogram"):
        checks = check_ensemble(gr.simulate(gr.TurningBands(MODEL, 50), places, realizations=20, seed=1))
    assert checks.differences == {"Histogram": pytest.approx(0, abs=0.03)}
    with pytest.warns(gr.InputWarning, match="intrinsic"):
        checks = check_ensemble(made_run(np.indices((1, 9, 9))[2]), gr.Covariance("linear"))
    assert list(checks.differences) == ["Variogram", "Third-order cumulant"]


def test_what_cannot_be_compared_is_refused():
    run, stop = made_run(np.zeros((2, 4, 4)), variables=[FACIES]), threading.Event()
    image = gr.Raster(np.zeros((4, 4)))
    for arguments, text in (
        ({"reference": gr.Raster(np.ones((4, 4)))}, "holds 1, but the run's facies"),
        ({"reference": gr.Raster(np.zeros((2, 4, 4)))}, "3-D"),
        ({"reference": MODEL}, "does not describe"),
        ({"reference": gr.CirculantEmbedding(MODEL)}, "other facies"),
        ({"reference": "image.tif"}, "must be a Raster"),
        ({"reference": image, "threshold": 1}, "no threshold"),
        ({"reference": image, "points": gr.Points([(1, 1)], [3])}, "The points hold 3"),
    ):
        with pytest.raises(gr.InputError, match=text):
            check_ensemble(run, **arguments)
    stop.set()
    with pytest.raises(Cancelled):
        run_checks(run, image, None, None, None, Task(stop))


def test_a_run_is_compared_with_its_own_image(channels, tmp_path):
    image = gr.Raster(channels.values[:50, :50], categorical=True)
    gr.simulate(gr.DirectSampling(image), gr.Grid(20, 20), seed=1, output=tmp_path)
    run = gr.open_ensemble(tmp_path)
    assert check_ensemble(run).differences == check_ensemble(run, image).differences != {}
