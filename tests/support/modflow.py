"""MODFLOW 6 itself, which `make env` puts beside Python where it can."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

PROGRAM = shutil.which("mf6", path=Path(sys.executable).parent) or shutil.which("mf6")
needs_modflow = pytest.mark.skipif(not PROGRAM, reason="mf6 is neither beside Python nor on the path")


class Solution(NamedTuple):
    heads: np.ndarray
    inflow: float  # through the fixed heads
    outflow: float


def solve(folder):
    import flopy

    done = subprocess.run([PROGRAM], cwd=folder, capture_output=True, text=True, check=False)
    assert "Normal termination" in done.stdout, done.stdout
    with flopy.utils.HeadFile(folder / "aquifer.hds") as file:
        heads = file.get_data()
    with flopy.utils.CellBudgetFile(folder / "aquifer.cbc", precision="double") as file:
        flows = file.get_data(text="CHD")[0]["q"]
    return Solution(heads, flows[flows > 0].sum(), -flows[flows < 0].sum())
