"""Sparse arrays of expressions, against NumPy's arithmetic on their values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from policies.formulation.model import Model, Solution


@pytest.mark.parametrize("seed", range(5))
def test_arithmetic_is_that_of_the_values(seed):
    rng, model = np.random.default_rng(seed), Model()
    first = model.variables("first", (6, 3)) * rng.normal(size=3) + rng.normal(size=(6, 3))
    left = model.linear(first)
    second = model.variables("second", 3)
    right, factors = model.linear(second), rng.normal(size=3) * [1, 0, 1]
    solution = Solution(model, rng.normal(size=21), 0.0)
    x, y, end_h, first_h = solution[first], solution[second], rng.integers(0, 9, 3), rng.integers(0, 3, 3)
    windows = [[sum(x[t - h, u] for h in range(first_h[u], end_h[u]) if h <= t) for u in range(3)] for t in range(6)]
    for linear, expected in [
        (left * factors - right, x * factors - y),
        (right + left[[4, 4, 0]], y + x[[4, 4, 0]]),
        (left.later(2), np.vstack([np.zeros((2, 3)), x[:-2]])),
        (left.later(-1), np.vstack([x[1:], np.zeros((1, 3))])),
        (left.later(9), 0 * x),
        (left.moving_sums(end_h, first_h), windows),
        (left.row_sums(), x.sum(axis=1)),
    ]:
        assert_allclose(solution[model.terms(linear)], expected, atol=1e-12)
