"""The fused updates of ADMM, against NumPy."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.elementwise import admm


@pytest.mark.parametrize("length", [3, 250_001])
def test_the_updates_and_their_norms_do_not_depend_on_threads(rng, length):
    x, z, u, slope, new_x = rng.standard_normal((5, length))
    target = x + 1.6 * (z - x) - u
    expected = [new_x - z, slope - z - (new_x - target), new_x - target]
    results = []
    for workers in (1, 3):
        dual, gradient = u.copy(), slope.copy()
        with qa.set_workers(workers):
            admm.relax(x, z, dual, gradient, 1.6)
            results.append(admm.update_dual(new_x, z, dual, gradient))
        np.testing.assert_allclose(dual, expected[2], atol=1e-14)
    np.testing.assert_allclose(results[0], np.linalg.norm(expected, axis=1))
    assert results[0] == results[1]


def test_entries_approach_their_goals():
    x = np.array([[9.0, 0, 0, 0], [9, 0, 0, 0], [9, 1, 0, 0]])
    goal = np.array([[0.0, 0, 3, 4], [0, 0, 0.3, 0.4], [0, 7, 6, 8]])
    free = np.zeros((3, 4), bool)
    free[2, 1] = True
    result = admm.approach(x, goal, free, np.array([True, False, False, False]), 2.5)
    assert result.tolist() == [[0, 0, 1.5, 2], [0, 0, 0.3, 0.4], [0, 1, 1.5, 2]]
