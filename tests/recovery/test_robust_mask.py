"""Robust PCA of data with holes."""

import numpy as np
import pytest

import quatarray as qa
from quatarray.recovery import robust_pca

SHAPE = (30, 28, 4)


def problem(axis=None):
    rng = np.random.default_rng(0)
    u, v = qa.random.normal((30, 1, 4), rng=1), rng.normal(size=(1, 28, 4))
    u.components[..., 0] = 0
    u = u if axis is None else u.components[..., 1] * axis
    outliers = qa.random.normal(SHAPE, rng=2) * 20 * (rng.random(SHAPE) < 0.03)
    outliers.components[..., 0] = 0
    return qa.tprod(u, v), outliers if axis is None else abs(outliers) * axis


def close(x, y):
    np.testing.assert_allclose(x.components, y.components, atol=1e-4)


@pytest.mark.parametrize("axis", [None, qa.j])
@pytest.mark.parametrize("layout", [(30, 28, 4, 1), (30, 28, 1, 1), (30, 28, 4, 3), (30, 28, 1, 3)])
def test_exact_recovery(layout, axis):
    low, outliers = problem(axis)
    mask = np.random.default_rng(3).random(layout) < 0.8
    holes = ~np.broadcast_to(mask, (*SHAPE, 3))
    data = low + outliers
    data.components[..., 0] = 0
    data.components[..., 1:][holes], outliers.components[..., 1:][holes] = np.nan, 0
    before = data.components.copy()
    result = robust_pca(data, mask=mask.squeeze())
    close(result.low_rank, low)
    close(result.sparse, outliers)
    assert not result.sparse.components[..., 1:][holes].any()
    assert not result.low_rank.components[..., 0].any()
    np.testing.assert_array_equal(data.components, before)


def test_default_weight_and_a_full_mask():
    data = qa.random.normal((8, 6), rng=0)
    mask = np.random.default_rng(0).random((8, 6)) < 0.6
    given = robust_pca(data * mask, mask=255 * mask, weight=(8 * mask.mean()) ** -0.5)
    close(robust_pca(data, mask=mask * (qa.i + qa.j + qa.k)).low_rank, given.low_rank)
    assert np.array_equal(robust_pca(data, mask=np.ones((8, 6))).sparse, robust_pca(data).sparse)


def test_refusals():
    data = qa.full((4, 4), np.nan)
    with pytest.raises(np.linalg.LinAlgError, match="where mask is True"):
        robust_pca(data, mask=np.eye(4))
    with pytest.raises(ValueError, match="nothing is observed"):
        robust_pca(data, mask=np.zeros((4, 4)))
    with pytest.raises(ValueError, match="mask must have the data's shape"):
        robust_pca(data, mask=np.eye(5))
