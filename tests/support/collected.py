"""A fixture for modules whose tests leave layers in the frames of caught exceptions."""

import gc

import pytest


@pytest.fixture(scope="module", autouse=True)
def collected(qgis_app):
    """A layer that is freed after QGIS has shut down crashes the process."""
    yield
    gc.collect()
