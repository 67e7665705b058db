"""The other products, against their definitions."""

import dask.array as da
import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.runtime import thresholds
from quatarray._kernels.tprod import driver
from tests.linalg.cases import times

NAMES = ["dct", "qft", "real", "complex", "quaternion", "tight"]


def transform_and_matrix(name, p):
    k, t = np.ogrid[:p, :p]
    if name == "dct":
        M = np.cos(np.pi * (k * (2 * t + 1) % (4 * p)) / (2 * p)) * np.sqrt(np.where(k, 2, 1) / p)
        return name, qa.from_complex(M)
    if name == "qft":
        return name, qa.from_complex(np.exp(-2j * np.pi * (k * t % p) / p))
    M = qa.random.normal((p, p), rng=p) / (4 * p**0.5) + qa.eye(p)
    M = {"real": M.w, "complex": M.to_complex()[0], "tight": 3 * qa.linalg.qr(M).Q}.get(name, M)
    return M, M + qa.zeros(())


def slices(M, A):
    """(..., p, m, n)."""
    return np.moveaxis(times(M, A[..., None])[..., 0], -1, -3)


def close(actual, expected):
    qa.testing.assert_allclose(actual, np.broadcast_to(expected, actual.shape), atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("m", "n", "s", "p"),
    [(2, 3, 1, 5), (5, 6, 7, 1), (5, 6, 7, 2), (6, 5, 7, 37), (5, 5, 4, 94), (35, 36, 37, 6)],
)
def test_product(name, m, n, s, p):
    transform, M = transform_and_matrix(name, p)
    A, B = qa.random.normal((m, n, p), rng=0), qa.random.normal((2, n, s, p), rng=1)
    z = A.to_complex()[0]
    for left, right in [(A, B), (A.w, B), (A, B.w[0]), (z, B.w[0]), (A.w, B[0] - B[0].w)]:
        C = qa.tprod(left, right, transform=transform)
        close(slices(M, C), times(*(slices(M, x + qa.zeros(())) for x in (left, right))))
    if name in ("dct", "real"):
        assert not C.w.any()


@pytest.mark.parametrize(("p", "on_lanes"), [(4, True), (5, False)])
def test_long_tubes_leave_the_lanes(monkeypatch, p, on_lanes):
    bases = []
    original = driver.tprod

    def spy(a, b, c, workers=None, basis="dft", flush=True, **options):
        bases.append(basis)
        original(a, b, c, workers, basis, flush, **options)

    monkeypatch.setattr(driver, "tprod", spy)
    monkeypatch.setattr(thresholds, "LONGEST_CACHED_TUBE", 4)
    test_product("dct", 6, 6, 6, p)
    assert ("dct" in bases) == on_lanes


@pytest.mark.parametrize("p", [1, 4, 7])
def test_the_qt_product_is_its_sum(p):
    A, B = qa.random.normal((2, 6, 6, p), rng=0)
    A1, A2 = (qa.from_complex(z) for z in A.to_complex())
    expected = [
        sum(times(A1[..., t - r] + A2[..., (t + r) % p] * qa.j, B[..., r]) for r in range(p))
        for t in range(p)
    ]
    close(qa.tprod(A, B, transform="qft"), np.stack(expected, axis=-1))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("shape", "real"), [((2, 4, 4, 5), False), ((4, 4, 6), True), ((20, 20, 3), False)]
)
def test_the_algebra_is_that_of_the_slices(name, shape, real):
    n, p = shape[-2:]
    transform, M = transform_and_matrix(name, p)
    A = qa.random.normal(shape, rng=0)
    A = qa.from_components(A.w) if real else A
    a, options, eye = slices(M, A), {"transform": transform}, qa.eye(n)
    close(slices(M, qa.ttranspose(A, **options)), a.H)
    close(slices(M, qa.teye(n, p, **options)), eye)
    for inverse in (qa.tinv, qa.tpinv):
        close(times(slices(M, inverse(A, **options)), a), eye)
    close(times(a, slices(M, qa.tsolve(A, A * qa.j, **options))), a * qa.j)
    factors = *qa.tqr(A, **options), *qa.tsvd(A, **options)
    q, r, u, s, vh = (slices(M, X) for X in factors)
    close(times(q, r), a)
    close(times(times(u, s), vh), a)
    close(np.tril(r, -1), qa.zeros(()))
    for x in (q, u, vh):
        close(times(x.H, x), eye)
    if real and name in ("dct", "real"):
        assert not any(X.vector.any() for X in factors)
    values = np.linalg.svdvals(qa.linalg.complex_adjoint(a))[..., ::2]
    close(s, values[..., None] * eye)
    thin = qa.tprod(A[..., :2, :], A[..., :2, :, :], **options)
    assert np.all(qa.tubal_rank(thin, **options) == 2)
    if gain := {"dct": 1, "qft": p, "tight": 9}.get(name):
        assert np.allclose(qa.tnorm(A, "nuc", **options), values.sum(axis=(-2, -1)) / gain)
        assert np.allclose(qa.tnorm(A, 2, **options), values.max(axis=(-2, -1)))
        tau = np.median(values)
        shrunk = times(u * np.maximum(values - tau, 0)[..., None, :], vh)
        close(slices(M, qa.prox_tnn(A, tau, **options)), shrunk)
    else:
        for function in (qa.tnorm, qa.prox_tnn):
            with pytest.raises(ValueError, match="multiple of the identity"):
                function(A, 2, **options)


def test_bad_transforms():
    A = qa.random.normal((2, 2, 3), rng=0)
    for transform, message in [
        ("fft", 'None, "dct", "qft" or an invertible matrix'),
        (np.eye(4), r"shape \(3, 3\).*\(4, 4\)"),
        (np.ones((3, 3)), "invertible, but it is singular"),
        (np.full((3, 3), np.nan), "transform contains NaN"),
    ]:
        for function in (qa.tinv, qa.ttranspose, lambda A, **x: qa.tprod(A, A, **x)):
            with pytest.raises(ValueError, match=message):
                function(A, transform=transform)
    with pytest.raises(np.linalg.LinAlgError, match="Singular tensor at transformed slice 1"):
        qa.tinv(qa.ones((1, 1, 3)), transform="dct")
    with pytest.raises(TypeError, match="Dask path only for the default"):
        qa.tprod(da.from_array(A.components), A, transform="dct")
    with pytest.raises(TypeError, match="BlockCirculant belongs to the default"):
        qa.tprod(qa.BlockCirculant(A), A, transform="dct")
    assert qa.tprod(A[:0], A, transform="dct").shape == (0, 2, 3)
