"""A pytest plugin for Wine, whose C library lacks cabs and cexp. A call of either ends the process."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytest
import scipy.special

_logsumexp = scipy.special.logsumexp


def _skip(*_: object) -> None:
    pytest.skip("Wine lacks cabs and cexp")


def _real_logsumexp(values: Any, *arguments: Any, **keywords: Any) -> Any:
    """scipy's truncated normal law, which some tests compare with, passes complex numbers."""
    return _skip() if np.iscomplexobj(values) else _logsumexp(values, *arguments, **keywords)


scipy.special.jv = scipy.special.kv = _skip
scipy.special.logsumexp = _real_logsumexp
