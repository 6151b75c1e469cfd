import pytest

import georealize as gr


@pytest.fixture(scope="session")
def channels():
    return gr.example_image("channels")


@pytest.fixture(scope="session")
def braided():
    return gr.example_image("braided")


@pytest.fixture(scope="session")
def section():
    return gr.example_image("section")
