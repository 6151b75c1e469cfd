"""A tooltip speaks only of what its own page has."""

import pytest
from qgis.core import QgsApplication

# What a text may mention, and the parameters of which the algorithm must then have one.
MENTIONS = {
    "training image": ("TRAINING_IMAGE", "MORE_IMAGES", "FACIES"),
    "known raster": ("KNOWN",),
    "coarse raster": ("COARSE",),
    "hard data": ("POINTS",),
    "the map's file": ("MAP",),
    "same realizations": ("REALIZATIONS",),
    "block's cells": ("BLOCKS", "COARSE"),
    "for a covariate": ("KNOWN_VARIABLE", "COVARIATES"),
}


@pytest.mark.parametrize("words", MENTIONS)
def test_no_tooltip_names_an_input_that_its_page_lacks(plugin, words):
    found = [
        (algorithm, definition.name())
        for algorithm in QgsApplication.processingRegistry().providerById("georealize").algorithms()
        for definition in algorithm.parameterDefinitions()
        if words in definition.help().lower()
    ]
    assert found
    lacking = [
        (algorithm.name(), name)
        for algorithm, name in found
        if not any(map(algorithm.parameterDefinition, MENTIONS[words]))
    ]
    assert not lacking
