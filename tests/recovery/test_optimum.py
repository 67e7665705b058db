"""The solvers reach the optimum of their models, whatever the data's scale, offset and outliers."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import quatarray as qa
from quatarray.recovery import complete, robust_pca
from tests.recovery import slow
from tests.recovery.test_models import low_rank
from tests.reference import error

KINDS = ["general", "pure", "real", "mostly zero", "few known", "one hole"]


def problem(kind, seed=0, shape=(7, 6, 3)):
    rng = np.random.default_rng(seed)
    data = gaussian_filter(rng.normal(size=(*shape, 4)), (1, 1, 1, 0))
    mask = rng.random(shape) < (0.06 if kind == "few known" else 0.5)
    if kind == "one hole":
        mask[:] = True
        mask[1:, 1:-1] = False
    if kind == "mostly zero":
        data[3:] = data[:, 2:] = 0
    data *= {"general": 1, "real": [1, 0, 0, 0]}.get(kind, [0, 1, 1, 1])
    mask[0, 0, 0] = True
    return data, mask


def solver(model, data, mask):
    """A function from options to the result and its cost, and the cost by the slow solver."""
    weight = (max(mask.shape[:2]) * mask.shape[2]) ** -0.5

    def solve(**options):
        if model == "robust":
            result = robust_pca(qa.asarray(data), **options)
            return result, slow.robust_cost(result.low_rank.components, data, weight)
        result = complete(qa.asarray(data), mask, model=model, **options)
        return result, slow.cost(result.tensor.components, model)

    best = slow.robust_pca(data, weight) if model == "robust" else slow.complete(data, mask, model)
    return solve, best


@pytest.mark.parametrize("model", ["gradient", "nuclear", "robust"])
@pytest.mark.parametrize("kind", KINDS)
def test_converged_means_near_the_optimum(model, kind):
    solve, best = solver(model, *problem(kind))
    result, cost = solve(tol=1e-8)
    assert result.converged
    assert 0.98 * best < cost < 1.001 * best  # the slow solver stops a little short too
    for options in [{"tol": 1e-2}, {"tol": np.inf}]:
        result, cost = solve(**options)
        assert result.converged
        assert cost < 1.05 * best
    for max_iter in (1, 4):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result, cost = solve(tol=0.5, max_iter=max_iter)
        assert result.converged != bool(caught)
        assert cost < 1.05 * best or not result.converged


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("sizes", [[1e9], [1e37], [1e300], [1e3, 1e9, -1e37, 1e150, 1.7e308]])
def test_outliers_of_any_size(sizes, scale):
    A = low_rank(20, 20, 5, 2) * scale
    spoilt, wrong = A.copy(), np.zeros(A.shape, bool)
    for n, value in enumerate(sizes):
        spoilt[3 * n, 4 + n, n], wrong[3 * n, 4 + n, n] = value * (qa.j + qa.k), True
    result = robust_pca(spoilt)
    assert result.converged
    assert error(result.low_rank, A) < 1e-6
    assert error(result.sparse[wrong], (spoilt - A)[wrong]) < 1e-6
    assert abs(result.sparse[~wrong]).max() < 1e-6 * scale


@pytest.mark.parametrize("value", [1e9, 1e300])
def test_many_equal_outliers(rng, value):
    A = low_rank(30, 30, 5, 1)
    result = robust_pca(np.where(rng.random(A.shape) < 0.1, value * qa.i, A))
    assert result.converged
    assert error(result.low_rank, A) < 1e-6


@pytest.mark.parametrize("rest", [0, 1e-300, 1e-17, 1e-5])
def test_large_entries_of_low_rank_are_no_outliers(rest):
    A = qa.random.normal((20, 20, 3), rng=0) * rest
    A[:10, :12] = qa.j
    spoilt = A.copy()
    spoilt[15, 15, 1] = 1e37
    result = robust_pca(spoilt)
    assert result.converged
    assert error(result.low_rank, A) < 1e-4


def test_nothing_but_outliers():
    A = qa.zeros((12, 12, 3))
    A[1, 2, 0], A[5, 7, 1], A[9, 3, 2] = 1e-9 * qa.i, qa.j, 1e200 * qa.k
    result = robust_pca(A)
    assert result.converged
    assert abs(result.low_rank).max() < 1e-15
    qa.testing.assert_allclose(result.sparse, A, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e200])
@pytest.mark.parametrize("model", ["gradient", "nuclear", "robust"])
def test_results_follow_the_scale(model, scale):
    data, mask = problem("pure")

    def solve(A):
        if model == "robust":
            return robust_pca(A, tol=1e-4).low_rank
        return complete(A, mask, model=model, tol=1e-4).tensor

    assert error(solve(qa.asarray(data * scale)) / scale, solve(qa.asarray(data))) < 1e-10


@pytest.mark.parametrize("kind", ["pure", "real", "mostly zero"])
@pytest.mark.parametrize("offset", [(0, 10, 10, 10), (-1e6, 0, 0, 0), (3, 1e6, -255, 0)])
def test_the_gradient_model_follows_an_offset(kind, offset):
    data, mask = problem(kind)
    plain, shifted = (complete(qa.asarray(x), mask) for x in (data, data + offset))
    assert shifted.iterations == plain.iterations
    assert error(shifted.tensor.components - offset, plain.tensor) < 1e-7


@pytest.mark.parametrize("outlier", [1, 1e37])
def test_extreme_weights_put_everything_in_one_part(outlier):
    A = qa.asarray(problem("pure")[0])
    A[1, 2, 0] = outlier * qa.k
    assert error(robust_pca(A, weight=1e6).low_rank, A) < 1e-6
    assert abs(robust_pca(A, weight=1e-6).low_rank).max() < 1e-8


@pytest.mark.parametrize("parts", [(0, 0, 1, 0), (1, 0, 0, 1), (0, 1, 1, 0), (1, 1, 0, 1)], ids=str)
def test_the_optimum_within_any_components(parts):
    data, mask = problem("general")
    solve, best = solver("nuclear", data * parts, mask)
    result, cost = solve()
    assert cost == pytest.approx(best, rel=1e-3)
    assert np.array_equal(result.tensor.components.any(axis=(0, 1, 2)), parts)
