import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import LinAlgWarning

import quatarray as qa
from quatarray import j
from tests import reference
from tests.linalg.cases import EPS, KINDS, matrix, norm, singular_values, small

every_kind = pytest.mark.parametrize("kind", KINDS)
every_shape = pytest.mark.parametrize(
    "shape", [(4, 4, 1), (5, 3, 2), (3, 6, 5), (9, 9, 4), (7, 3, 6)], ids=str
)


def tensor(kind, m, n, p):
    """A hard case at every frequency, 0 and p/2 included."""
    slices = np.stack([matrix(kind, m, n, seed=2 * t) for t in range(p)], axis=-1)
    if kind in ("random", "zero", "ones", "huge", "tiny", "real", "complex", "pure"):
        return slices
    # The real FFT of the components: frequency k is the quaternion matrix, times a phase.
    phases = np.exp(1j * np.arange(p // 2 + 1))
    phases[[0, -1] if p % 2 == 0 else 0] = 1
    return qa.asarray(
        np.fft.irfft(slices.components[:, :, : p // 2 + 1] * phases[:, None], p, axis=2)
    )


def times(*factors):
    result = factors[0].components
    for factor in factors[1:]:
        result = reference.tprod(result, factor.components)
    return qa.asarray(result)


def orthonormal(Q):
    return small(times(qa.ttranspose(Q), Q) - qa.teye(*Q.shape[1:]), len(Q))


@every_kind
@every_shape
@pytest.mark.parametrize("full", [False, True])
def test_tsvd(kind, shape, full):
    A, (m, n, p) = tensor(kind, *shape), shape
    U, S, Vh = qa.tsvd(A, full_matrices=full)
    assert S.shape == (shape if full else (min(m, n), min(m, n), p))
    assert orthonormal(U)
    assert orthonormal(qa.ttranspose(Vh))
    assert small(times(U, S, Vh) - A, max(m, n), norm(A))
    assert not S[~np.eye(*S.shape[:2], dtype=bool)].any()
    assert not S.components[..., 2:].any()


@every_kind
@every_shape
@pytest.mark.parametrize("mode", ["reduced", "complete"])
def test_tqr(kind, shape, mode):
    A = tensor(kind, *shape)
    Q, R = qa.tqr(A, mode=mode)
    assert Q.shape[1] == (min(shape[:2]) if mode == "reduced" else shape[0])
    assert orthonormal(Q)
    assert small(times(Q, R) - A, max(shape[:2]), norm(A))
    assert not R[np.tri(*R.shape[:2], -1, dtype=bool)].any()


@every_kind
@every_shape
def test_tpinv_meets_the_penrose_conditions(kind, shape):
    A, n = tensor(kind, *shape), max(shape[:2])
    X = qa.tpinv(A)
    condition = norm(A) * norm(X) * shape[2]
    AX, XA = times(A, X), times(X, A)
    assert small(times(AX, A) - A, n, norm(A) * condition)
    assert small(times(XA, X) - X, n, norm(X) * condition)
    assert small(AX - qa.ttranspose(AX), n, condition)
    assert small(XA - qa.ttranspose(XA), n, condition)
    if kind in ("rank 1", "ones"):
        assert condition < 1e3
        assert qa.tubal_rank(A) == 1


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")  # the graded case
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("zero", "ones", "rank 1")])
@pytest.mark.parametrize(("n", "p"), [(4, 1), (3, 2), (1, 5), (9, 4), (9, 7)])
def test_tsolve_and_tinv(kind, n, p):
    A, B = tensor(kind, n, n, p), qa.random.normal((n, 2, p), rng=7)
    X, inverse = qa.tsolve(A, B), qa.tinv(A)
    assert small(times(A, X) - B, n, norm(A) * norm(X))
    assert small(times(A, inverse) - qa.teye(n, p), n, norm(A) * norm(inverse))


@every_kind
@every_shape
def test_tnorm_against_an_explicit_bcirc(kind, shape):
    A = tensor(kind, *shape)
    values = singular_values(qa.bcirc(A))
    expected = {"fro": norm(A), "nuc": values.sum() / shape[2], 2: values[0]}
    assert {order: qa.tnorm(A, order) for order in expected} == pytest.approx(
        expected, rel=1e-13, abs=0
    )


@pytest.mark.parametrize("p", [1, 2, 5, 6])
@pytest.mark.parametrize("rank", [0, 1, 3, 4])
def test_truncation_error_is_the_dropped_singular_values(p, rank):
    A = tensor("random", 5, 4, p)
    U, S, Vh = qa.tsvd(A, rank=rank)
    assert (U.shape, S.shape, Vh.shape) == ((5, rank, p), (rank, rank, p), (rank, 4, p))
    # The complex adjoint of every slice, then NumPy's FFT over all p frequencies.
    blocks = np.fft.fft(qa.linalg.complex_adjoint(np.moveaxis(A, -1, 0)), axis=0)
    dropped = np.linalg.svdvals(blocks)[:, 2 * rank :]
    approximation = times(U, S, Vh)
    assert norm(A - approximation) == pytest.approx(
        np.sqrt(np.sum(dropped**2) / (2 * p)), abs=1e-13
    )
    assert qa.tubal_rank(approximation) == rank


@pytest.mark.parametrize("share", [0, 1e-9, 1e-3, 0.3, 0.99, 50])
@every_kind
@pytest.mark.parametrize("shape", [(4, 4, 1), (5, 3, 2), (3, 6, 5), (7, 3, 6)], ids=str)
def test_prox_tnn_shrinks_the_singular_values_of_bcirc(kind, shape, share):
    A = tensor(kind, *shape)
    u, s, vh = np.linalg.svd(qa.linalg.complex_adjoint(qa.bcirc(A)), full_matrices=False)
    tau = share * s[0]
    expected = u * np.maximum(s - tau, 0) @ vh
    actual = qa.linalg.complex_adjoint(qa.bcirc(qa.prox_tnn(A, tau)))
    assert_allclose(actual, expected, rtol=0, atol=50 * max(shape[:2]) * EPS * s[0])


@pytest.mark.parametrize("p", [1, 4, 5])
def test_prox_tnn_is_the_minimiser(p):
    A, tau = tensor("random", 4, 3, p), 3.0 * p**0.5

    def objective(X):
        return tau * singular_values(qa.bcirc(X)).sum() / p + norm(X - A) ** 2 / 2

    X = qa.prox_tnn(A, tau)
    steps = [*qa.random.normal((20, *A.shape), rng=0), X, -X, A, -A]
    for step in steps:
        for length in (1e-4, 0.1):  # the objective is strongly convex, with constant 1
            assert objective(X + length * step) - objective(X) >= 0.49 * norm(length * step) ** 2


@pytest.mark.parametrize("p", [1, 2, 5, 6])
def test_real_tensors_give_the_real_results(rng, p):
    a = rng.normal(size=(4, 4, p))
    slices = np.fft.fft(a.transpose(2, 0, 1), axis=0)

    def back(x):
        return np.fft.ifft(x, axis=0).real.transpose(1, 2, 0)

    u, s, vh = np.linalg.svd(slices)
    assert np.allclose(qa.tinv(a), back(np.linalg.inv(slices)))
    assert np.allclose(qa.tpinv(a[:3]), back(np.linalg.pinv(slices[:, :3])))
    assert np.allclose(qa.prox_tnn(a, 1.5), back(u * np.maximum(s - 1.5, 0)[:, None] @ vh))
    assert np.allclose(qa.tsvd(a).S, back(s[:, None] * np.eye(4)))
    assert qa.tnorm(a, "nuc") == pytest.approx(s.sum() / p)
    for factor in (*qa.tsvd(a), *qa.tqr(a)):
        assert not factor.vector.any()


FUNCTIONS = [qa.tinv, qa.tpinv, qa.tqr, qa.tsvd, qa.tubal_rank, lambda A: qa.tnorm(A, "nuc"),
             lambda A: qa.prox_tnn(A, 1.0), lambda A: qa.tsolve(A, A)]  # fmt: skip


@pytest.mark.parametrize("function", FUNCTIONS, ids=range(len(FUNCTIONS)))
def test_batches_empties_and_nan(function):
    A = qa.random.normal((2, 3, 3, 3, 4), rng=0)
    whole, one = function(A), function(A[1, 2])
    for x, y in zip(whole, one, strict=True) if isinstance(one, tuple) else [(whole, one)]:
        assert np.allclose(x[1, 2], y)
    for shape in [(0, 0, 4), (0, 2, 2, 3)]:
        result = function(qa.zeros(shape))
        for part in result if isinstance(result, tuple) else [result]:
            assert np.shape(part) in (shape, shape[:-3])
    with pytest.raises(ValueError, match="at least one slice"):
        function(qa.zeros((2, 2, 0)))
    A.z[1, 2, 0, 0, 3] = np.nan
    with pytest.raises(np.linalg.LinAlgError, match=r"NaN .* \(1, 2, 0, 0, 3\)"):
        function(A)


# Both sides of the sizes at which our own bidiagonalization takes over from LAPACK's.
@pytest.mark.parametrize("kind", [kind for kind in KINDS if "cluster" not in kind or "e-1" in kind])
@pytest.mark.parametrize(
    "shape", [(47, 47, 3), (48, 48, 3), (49, 144, 4), (145, 48, 3), (100, 97, 3)], ids=str
)
def test_large_slices(kind, shape):
    A, n = tensor(kind, *shape), max(shape[:2])
    U, S, Vh = qa.tsvd(A)
    assert orthonormal(U)
    assert orthonormal(qa.ttranspose(Vh))
    assert small(times(U, S, Vh) - A, n, norm(A))
    assert not qa.prox_tnn(A, np.inf).any()
    assert small(qa.tsvd(A, rank=5).S - S[:5, :5], n, norm(A))

    slices = qa.linalg.complex_adjoint(np.moveaxis(A, -1, 0))
    u, s, vh = np.linalg.svd(np.fft.fft(slices, axis=0), full_matrices=False)
    for tau in (0.01 * s.max(), 0.6 * s.max()):  # most values kept, and few
        expected = np.fft.ifft(u * np.maximum(s - tau, 0)[:, None] @ vh, axis=0)
        actual = qa.linalg.complex_adjoint(np.moveaxis(qa.prox_tnn(A, tau), -1, 0))
        assert_allclose(actual, expected, rtol=0, atol=50 * n * EPS * s.max())


@pytest.mark.parametrize(
    ("tube", "frequency"),
    [([1, -1], 0), ([j, j], 1), ([j] * 7, 1), ([1, 1, 0, 0, 0, 0], 3), ([0] * 3, 0)],
)
def test_singular_tensors_name_the_frequency(tube, frequency):
    with pytest.raises(np.linalg.LinAlgError, match=f"Singular tensor at frequency {frequency}"):
        qa.tinv(qa.eye(2)[:, :, None] * tube)


def test_nearly_singular_tensors_warn():
    A = qa.teye(2, 3)
    A[1, 1, 0] = 1e-20
    with pytest.warns(LinAlgWarning, match="frequency 0"):
        qa.tsolve(A, A)


def test_bad_arguments():
    A = qa.ones((2, 3, 4))
    for message, attempt in [
        (r"square slices.*\(2, 3, 4\)", lambda: qa.tinv(A)),
        (r"\(3, 3, 4\) and \(2, 3, 4\)", lambda: qa.tsolve(qa.teye(3, 4), A)),
        ("from 0 to 2", lambda: qa.tsvd(A, rank=3)),
        ("not both", lambda: qa.tsvd(A, rank=1, full_matrices=True)),
        ("ord must be", lambda: qa.tnorm(A, 1)),
        ("tau must be at least 0", lambda: qa.prox_tnn(A, -1)),
        ("mode must be", lambda: qa.tqr(A, mode="r")),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()


@pytest.mark.parametrize("shape", [(4, 4, 6), (5, 3, 10), (2, 2, 106), (100, 97, 6)], ids=str)
def test_real_outer_products_have_unitary_factors(rng, shape):
    A = qa.from_components(np.einsum("i,j,k->ijk", *[rng.normal(size=n) for n in shape]))
    (U, S, Vh), (Q, R) = qa.tsvd(A), qa.tqr(A)
    assert all(map(orthonormal, (U, qa.ttranspose(Vh), Q)))
    assert small(times(U, S, Vh) - A, len(A), norm(A))
    assert small(times(Q, R) - A, len(A), norm(A))
