"""The public data sets, which lie beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("GEOREALIZE_DATA", ROOT.parent / "shared" / "data"))


def data_file(name):
    path = DATA / name
    if not path.exists():
        report = pytest.fail if os.environ.get("CI") else pytest.skip
        report(f"the public data file {name} is absent from {DATA}; set GEOREALIZE_DATA to its folder")
    return path
