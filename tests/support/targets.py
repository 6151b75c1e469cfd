"""Figures against their targets. A known miss is a strict expected failure, with a ceiling against regressions."""

from typing import NamedTuple

import pytest


class Figure(NamedTuple):
    name: str
    value: float
    target: float
    ceiling: float = None  # the worst that a known miss may become
    sign: int = 1  # -1 where more is better
    noise: float = 0.0  # of a timing, as a share: a known miss counts as mended only beyond it


def at_most(name, value, target, ceiling=None):
    return Figure(name, value, target, ceiling)


def at_least(name, value, target, ceiling=None, noise=0.0):
    return Figure(name, value, target, ceiling, -1, noise)


def judge(*figures):
    """Call it last, since an expected failure ends the test."""
    faults, known = [], []
    for name, value, target, ceiling, sign, noise in figures:
        text, excess = f"{name} is {value:.3g}, against a target of {target:.3g}", sign * (value - target)
        if ceiling is None:
            faults += [] if excess <= 0 else [text]
        elif not sign * value <= sign * ceiling:
            faults.append(f"{text} and beyond its ceiling of {ceiling:.3g}")
        elif excess <= -noise * abs(target):
            faults.append(f"{text}, so it is no known miss any more: remove its ceiling")
        elif excess > 0:
            known.append(text)
    if faults:
        pytest.fail("; ".join(faults))
    if known:
        pytest.xfail("; ".join(known))
