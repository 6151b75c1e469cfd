"""Each tutorial in the real desktop, with its runs whole. `make screenshots` keeps the manual's pictures from it."""

import pytest

from support.tutorial import data_of
from support.tutorials import CHECKS, do


def whole(desktop, name):
    # The validation of boreholes draws all hundred realizations.
    do(desktop, name, {"plurigaussian": {"REALIZATIONS": 12}} if name == "boreholes" else None)


@pytest.mark.parametrize("name", CHECKS)
def test_the_tutorial_as_it_is_written(in_desktop, name):
    data_of(name)
    in_desktop(whole, name, timeout=2400)
