"""Factorizations whose strips and rows are shared among threads, against their definitions."""

import numpy as np
import pytest
from scipy.linalg import LinAlgWarning

import quatarray as qa
from quatarray import linalg
from quatarray._matrix import systems
from tests.linalg.cases import times
from tests.small_thresholds import small_thresholds


@pytest.fixture(params=[1, 3])
def _threads(request):
    with small_thresholds(THREADED_BAND=30, TASK_FLOPS=10**7), qa.set_workers(request.param):
        yield


def close(actual, expected):
    qa.testing.assert_allclose(actual, expected, atol=2e-12)


@pytest.mark.usefixtures("_threads")
@pytest.mark.parametrize(
    "shape", [(8, 8), (41, 41), (45, 30), (46, 30), (13, 50), (2, 19, 19), (70, 9, 9)], ids=str
)
def test_every_factorization(shape):
    a, k = qa.random.normal(shape, rng=0)[..., ::-1], min(shape[-2:])
    q, r = linalg.qr(a)
    u, s, vh = linalg.svd(a, full_matrices=False)
    p, lower, upper = linalg.lu(a)
    for left, right in ((q, r), (u * s[..., None, :], vh), (p @ lower, upper)):
        close(times(left, right), a)
    for x in (q, u, vh.H):
        close(times(x.H, x), np.broadcast_to(np.eye(k), (*shape[:-2], k, k)))
    assert abs(lower).max() <= 1 + 1e-15
    if shape[-2] == shape[-1]:
        values, vectors = linalg.eigh(a + a.H)
        close(times(a + a.H, vectors), vectors * values[..., None, :])
        r = linalg.cholesky(definite := times(a.H, a) + np.eye(k), upper=True)
        close(times(r.H, r), definite)
        close(times(a, linalg.solve(a, a.H)), a.H)
        close(times(a, linalg.inv(a)), np.broadcast_to(np.eye(k), shape))


@pytest.mark.usefixtures("_threads")
@pytest.mark.parametrize(
    "shape", [(41, 41), (70, 30), (13, 50), (2, 19, 19), (0, 3), (3, 0), (0, 2, 2)], ids=str
)
@pytest.mark.parametrize("mode", ["reduced", "complete"])
def test_pivoted_qr(shape, mode):
    a = qa.random.normal(shape, rng=0)[..., ::-1]
    q, r, order = linalg.qr(a, mode, pivoting=True)
    assert (np.sort(order) == np.arange(shape[-1])).all()
    close(times(q, r), np.take_along_axis(a, order[..., None, :], -1))
    k = q.shape[-1]
    close(times(q.H, q), np.broadcast_to(np.eye(k), (*shape[:-2], k, k)))
    assert (np.diff(abs(np.diagonal(r, 0, -2, -1))) <= 0).all()


@pytest.mark.parametrize("rows", [(0, 1), (2, 29), (17, 20)])
def test_equal_rows_cancel_exactly_in_any_strip(rows):
    a = qa.random.normal((30, 30), rng=0)
    a[rows[1]] = a[rows[0]]
    assert linalg.lu(a)[2][-1, -1] == 0
    with pytest.raises(np.linalg.LinAlgError, match="Singular"):
        linalg.inv(a)


@pytest.mark.parametrize("function", [linalg.inv, lambda a: linalg.solve(a, a[:, 0])])
def test_lapack_judges_only_doubtful_systems(monkeypatch, function):
    u, _, vh = linalg.svd(qa.random.normal((20, 20), rng=0))
    judged, check = [], systems.check
    monkeypatch.setattr(systems, "check", lambda *args: judged.append(check(*args)))
    for least, calls in ((1e-8, 0), (1e-13, 1)):
        function(u * np.r_[np.ones(19), least] @ vh)
        assert len(judged) == calls
    with pytest.warns(LinAlgWarning):
        function(u * np.r_[np.ones(19), 1e-17] @ vh)
