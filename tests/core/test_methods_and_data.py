"""Each listed method honours each kind of data, or refuses it by name before any work."""

import warnings

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.kinds import KINDS
from georealize.tools.pairs import DATA, PLANE, arguments, corner, is_honoured, rows, west
from support.block_cases import stack
from support.first_arrivals import rms

ROWS = {row.title: row for row in rows()}


def points(given):
    return next(iter(given["points"].values()))


def at_points(run, given):
    return stack(run).reshape(len(run), -1)[:, run.grid.locate(points(given).coordinates)]


def fits_times(run, given):
    blocks = given["blocks"]
    return rms((run.block_means() - blocks.targets) / blocks.tolerances) < 1.5


def halves(run):
    return stack(run)[:, west(run.grid)].mean(), stack(run)[:, ~west(run.grid)].mean()


# By column: a word of the refusal, and what holds where it is honoured.
EXPECTED = {
    "Points and boreholes": ("points", lambda run, given: (at_points(run, given) == points(given).values).all()),
    "Bounds": ("bounds", lambda run, given: (at_points(run, given) > 1.5).all()),
    "Measurement errors": (
        "measurement errors",
        lambda run, given: 0.02 < rms(at_points(run, given) - points(given).values) < 0.1,
    ),
    "Known cells": ("known", lambda run, given: halves(run)[0] == 2),
    "Block means": ("blocks", lambda run, given: np.abs(run.block_means() - 1.65).max() <= 0.05),
    "Straight rays": ("blocks", fits_times),
    "Bent rays": ("blocks", fits_times),
    "Measurements": ("measurements", lambda run, given: all(abs(corner(item.values)[0] - 1.65) < 0.11 for item in run)),
    "Proportions": ("proportions", lambda run, given: abs((stack(run) == 2).mean() - 0.75) < 0.1),
    "Soft data": ("soft data", lambda run, given: halves(run)[0] > 1.7 and halves(run)[1] < 1.3),
    "Covariates": ("covariates", lambda run, given: np.allclose(halves(run), (20, 1), atol=1.5)),
    "Scattered targets": ("scattered targets", lambda run, given: (run[0].values == points(given).values).all()),
}


@pytest.mark.parametrize("column", DATA)
@pytest.mark.parametrize("title", ROWS)
def test_each_pair_is_honoured_or_refused_by_name(title, column, tmp_path, monkeypatch):
    given, (word, holds) = arguments(ROWS[title], column), EXPECTED[column]
    if is_honoured(ROWS[title], column):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gr.InputWarning)
            assert holds(gr.simulate(**given, realizations=3, seed=1), given)
        return
    monkeypatch.setattr(type(given["method"]), "prepare", lambda *_: pytest.fail("work has begun"))
    with pytest.raises(gr.InputError, match=f"^{given['method'].subject} .*{word}"):
        gr.simulate(**given, output=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_table_has_a_column_for_each_kind_of_data():
    assert {name for make in DATA.values() for name in make(PLANE)} == {"grid", *(kind.name for kind in KINDS)}
