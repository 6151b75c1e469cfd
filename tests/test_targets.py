import pytest

from support.targets import at_least, at_most, judge

MISS = at_most("known", 12, 10, 13)


@pytest.mark.parametrize(
    ("figures", "outcome"),
    [
        ([at_most("x", 10, 10), at_least("y", 3, 3)], None),
        ([MISS, at_least("y", 2.9, 3, 2.5)], "XFailed"),
        ([at_least("y", 3.1, 3, 2.5, noise=0.1)], None),
        ([MISS, at_most("x", 11, 10)], "Failed"),
        ([MISS, at_most("x", float("nan"), 10)], "Failed"),
        ([MISS._replace(value=14)], "Failed"),
        ([MISS._replace(value=float("nan"))], "Failed"),
        ([MISS._replace(value=9)], "Failed"),
        ([at_least("y", 2.4, 3, 2.5)], "Failed"),
        ([at_least("y", 3.4, 3, 2.5, noise=0.1)], "Failed"),
    ],
)
def test_a_known_miss_hides_no_other_and_may_neither_worsen_nor_vanish(figures, outcome):
    try:
        found = judge(*figures)
    except pytest.fail.Exception as error:
        found = type(error).__name__
    assert found == outcome
