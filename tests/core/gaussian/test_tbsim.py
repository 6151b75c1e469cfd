"""TBSIM parameter files."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.gaussian.tbsim import read_tbsim

SETTINGS = """A made-up run
***

START OF PARAMETERS:
0            % on a grid
none
1 2 3
105 210 31   % the first node
6 4 3
10 20 2
1 1 1
scores.out   % the data
2 3 4
1
-9 9
scores.trn
0 50
1.5 2
2 0.1
1 0.5 80 40 10 30 0 0 1 300
4 0.4 90 90 1e9 0 0 0 1.5 500
3            % realizations
77
inf inf inf  % search
0 0 0
1
4
run.out
3
1
5000
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "scores.out").write_text("-0.5 105 210 31\n0.5 155 270 35\n")
    (tmp_path / "scores.trn").write_text("2 -1\n4 0\n10 1\n")

    def read(old="", new=""):
        (tmp_path / "a.par").write_text(SETTINGS.replace(old, new))
        return read_tbsim(tmp_path / "a.par")

    return read


def test_the_settings_become_a_run_that_honours_its_data(read):
    run = read()
    method = run["method"]
    assert run["grid"] == gr.Grid(6, 4, 3, cell=(10, 20, 2), origin=(100, 200, 30))
    assert method.model.structures == (
        gr.Covariance("spherical", 0.5, (80, 40, 10), angles=30),
        gr.Covariance("stable", 0.4, (90, 90, 1e9), 1.5),
    )
    assert (method.model.nugget, method.lines, method.neighbors) == (0.1, 500, 0)
    assert (method.transform.maximum, method.transform.lower_tail) == (50, 1.5)
    ensemble = gr.simulate(**run)
    assert (len(ensemble), ensemble.seed) == (3, 77)
    np.testing.assert_allclose(ensemble[2].values[[-1, 0], [-1, 0], [0, -1]], [3, 7], rtol=1e-5)


def test_what_is_not_taken_as_written_is_told(read):
    with pytest.warns(gr.InputWarning, match="search ellipsoid"):
        method = read("inf inf inf", "70 70 5")["method"]
    assert (method.neighbors, method.radius, method.octants) == (32, 70, True)
    with pytest.warns(gr.InputWarning, match="no file 'absent', so the run has no conditioning data"):
        assert read("scores.out", "absent")["points"] is None
    with pytest.warns(gr.InputWarning, match="dropped 1 value outside the trimming limits"):
        assert read("-9 9", "0 9")["points"].values.tolist() == [7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("START", "Begin", "no line 'START OF PARAMETERS:'"),
        ("0            % on", "1 % on", "scattered locations"),
        ("6 4 3", "6 4", "line 9: nx, ny, nz must be 3 whole numbers"),
        ("6 4 3", "6 4 1", "one level of a 3-D field"),
        ("4 0.4", "16 0.4", "line 21: the type must be 1 to 15"),
    ],
)
def test_the_message_names_the_cause(read, old, new, message):
    with pytest.raises(gr.InputError, match=message):
        read(old, new)
