"""A pytest plugin for Wine, whose C library lacks cabs. The Bessel functions call it, which ends the process."""

from __future__ import annotations

import pytest
import scipy.special


def _skip(*_: object) -> None:
    pytest.skip("Wine lacks cabs")


scipy.special.jv = scipy.special.kv = _skip
