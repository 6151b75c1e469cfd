"""Conjugate gradients against a dense solve."""

import numpy as np

from georealize.core.conjugate_gradients import conjugate_gradients

RNG = np.random.default_rng(0)
COVARIANCE = np.exp(-np.abs(np.subtract.outer(np.arange(30), np.arange(30))) / 4)
SLOPES, RIGHT = RNG.normal(size=(5, 30)), RNG.normal(size=30)


def small(_, size):
    return size < 1e-22


def test_it_solves_the_system():
    found = conjugate_gradients(COVARIANCE.dot, lambda residual: residual / 2, RIGHT, small, 100)
    np.testing.assert_allclose(found, np.linalg.solve(COVARIANCE, RIGHT), atol=1e-9)


def test_a_stacked_residual_stands_in_for_the_inverse_of_the_preconditioner():
    found, dual = conjugate_gradients(
        lambda pair: pair[1] + SLOPES.T @ (SLOPES @ pair[0]),
        lambda residual: np.stack([COVARIANCE @ residual, residual]),
        RIGHT,
        small,
        10,
    )
    np.testing.assert_allclose(found, np.linalg.solve(np.linalg.inv(COVARIANCE) + SLOPES.T @ SLOPES, RIGHT), atol=1e-9)
    np.testing.assert_allclose(COVARIANCE @ dual, found, atol=1e-9)


def test_nothing_to_solve_gives_zeros():
    assert not conjugate_gradients(COVARIANCE.dot, np.copy, np.zeros(30), small, 100).any()
