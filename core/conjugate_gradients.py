"""Preconditioned conjugate gradients, for positive definite systems that are too large to factor."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]


def conjugate_gradients(
    product: Operator,
    precondition: Operator,
    right: np.ndarray,
    converged: Callable[[np.ndarray, float], bool],
    most_steps: int,
) -> np.ndarray:
    """x in product(x) = right. `converged` sees the residual r, and r · precondition(r).

    The preconditioner may stack further rows under its result. The directions and x then have them too, combined as
    the first is. So np.stack([C @ r, r]) gives the product C⁻¹ times each direction, without inverting C.
    """
    residual, last = np.asarray(right, float), np.inf
    for step in range(most_steps):
        guess = precondition(residual)
        size = residual @ np.atleast_2d(guess)[0]
        if step == 0:
            solution, direction = np.zeros((2, *guess.shape))
        if converged(residual, size):
            break
        direction = guess + size / last * direction
        response = product(direction)
        length = size / (np.atleast_2d(direction)[0] @ response)
        solution, residual, last = solution + length * direction, residual - length * response, size
    return solution
