import numpy as np
import pytest
from numpy.testing import assert_allclose

import quatarray as qa
from quatarray import i, j, k, linalg
from tests.linalg.cases import (
    EPS,
    KINDS,
    SPECTRA,
    diagonal,
    hermitian,
    matrix,
    norm,
    singular_values,
    small,
    times,
    unitary,
)

# Both sides of the reflector block (48) and of the switch to QR first (m > 2n).
SHAPES = [(1, 1), (6, 6), (12, 6), (13, 6), (5, 9), (48, 48), (60, 49), (20, 100)]
every_kind = pytest.mark.parametrize("kind", KINDS)
every_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)
every_order = pytest.mark.parametrize("n", [1, 2, 9, 50])


def orthonormal(q):
    return small(times(q.H, q) - np.eye(q.shape[-1]), q.shape[-2])


@every_kind
@every_shape
@pytest.mark.parametrize("full", [False, True])
def test_svd(kind, shape, full):
    a, (m, n) = matrix(kind, *shape), shape
    U, S, Vh = linalg.svd(a, full)
    rank = min(shape)
    assert (U.shape, Vh.shape) == (((m, m), (n, n)) if full else ((m, rank), (rank, n)))
    assert orthonormal(U)
    assert orthonormal(Vh.H)
    assert small(times(U[:, :rank] * S, Vh[:rank]) - a, max(shape), S[0])
    for values in (S, linalg.svdvals(a)):
        assert_allclose(values, singular_values(a), rtol=0, atol=50 * max(shape) * EPS * S[0])


@every_kind
@every_shape
@pytest.mark.parametrize("mode", ["reduced", "complete"])
def test_qr(kind, shape, mode):
    a = matrix(kind, *shape)
    Q, R = linalg.qr(a, mode)
    assert Q.shape[1] == (min(shape) if mode == "reduced" else shape[0])
    assert orthonormal(Q)
    assert small(times(Q, R) - a, max(shape), singular_values(a)[0])
    assert not np.tril(R, -1).any()
    assert not np.diagonal(R).vector.any()
    assert np.array_equal(linalg.qr(a, "r"), R[: min(shape)])


@every_kind
@every_shape
def test_lu(kind, shape):
    a = matrix(kind, *shape)
    P, L, U = linalg.lu(a)
    assert small(times(qa.from_components(P), L, U) - a, max(shape), norm(a))
    assert np.array_equal(np.triu(L), np.eye(*L.shape))
    assert not np.tril(U, -1).any()
    assert abs(L).max() <= 1 + 4 * EPS
    assert np.array_equal(linalg.lu(a, permute_l=True)[0], L[linalg.lu(a, p_indices=True)[0]])
    assert np.array_equal(P.argmax(axis=1), linalg.lu(a, p_indices=True)[0])


@every_kind
@every_order
def test_eigh(kind, n):
    a = hermitian(kind, n)
    values, V = linalg.eigh(a)
    scale = abs(values).max()
    assert orthonormal(V)
    assert small(times(a, V) - V * values, n, scale)
    assert np.all(np.diff(values) >= 0)
    assert_allclose(linalg.eigvalsh(a), values, rtol=0, atol=50 * n * EPS * scale)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("zero", "rank 1", "ones")])
@every_order
def test_cholesky(kind, n):
    if kind in SPECTRA:
        a = hermitian(kind, n)
    else:
        b = matrix(kind, n, n)
        a = times(b, b.H)
    L = linalg.cholesky(a)
    assert small(times(L, L.H) - a, n, norm(a))
    assert not np.triu(L, 1).any()
    assert np.all(np.diagonal(L) == abs(np.diagonal(L)))


def test_only_one_triangle_of_a_hermitian_matrix_is_read():
    a = hermitian("random", 4) + 20 * np.eye(4)
    lower = np.tril(a) + np.triu(np.full((4, 4), np.nan), 1) + np.eye(4) * k
    assert_allclose(linalg.eigvalsh(lower), linalg.eigvalsh(a))
    assert_allclose(linalg.eigh(lower.H, "U").eigenvalues, linalg.eigvalsh(a))
    assert_allclose(linalg.svd(lower, compute_uv=False, hermitian=True), linalg.svdvals(a))
    assert np.allclose(linalg.cholesky(lower.H, upper=True), linalg.cholesky(a).H)


def check_eig(a, expected=None, tolerance=1e-12):
    values, V = linalg.eig(a)
    assert small(times(a, V) - V * values, len(a), norm(a))
    assert_allclose(np.linalg.norm(V.components, axis=(0, 2)), 1)
    assert np.all(values.imag >= 0)
    for found in (values, linalg.eigvals(a)) if expected is not None else ():
        for value in np.asarray(expected):  # the same multiplicities
            near = [np.sum(abs(x - value) < tolerance) for x in (found, np.asarray(expected))]
            assert near[0] == near[1]
    return V


@every_kind
@every_order
def test_eig_residuals(kind, n):
    check_eig(matrix(kind, n, n))
    assert singular_values(check_eig(hermitian(kind, n)))[-1] > 1e-3


@pytest.mark.parametrize(
    "values",
    [[1, 1, 1, 2, 2, -3], [1j, 1j, 1j, 2, 2, 1 + 1j], [1 + 1e-9j, 1, 1 + 1e-14j, 5], [0, 0, 1j]],
)
def test_eig_with_repeated_eigenvalues(values):
    u = unitary(len(values), 3)
    skew = qa.eye(len(values)) + np.triu(qa.random.normal(u.shape, rng=0), 1) / 4
    for basis in (u, times(u, skew)):
        a = times(basis, diagonal(values), linalg.inv(basis))
        assert singular_values(check_eig(a, values))[-1] > 1e-3


def test_eig_of_defective_and_real_matrices():
    jordan, u = qa.array([[2, j, 0, 0], [0, 2, k, 0], [0, 0, 2, 0], [0, 0, 0, -1]]), unitary(4, 0)
    check_eig(jordan, [2, 2, 2, -1])
    check_eig(times(u, jordan, u.H), [2, 2, 2, -1], tolerance=1e-3)
    assert singular_values(check_eig(qa.from_components([[0, -1], [1, 0]]), [1j, 1j]))[-1] > 0.5
    check_eig(qa.array([[-i]]), [1j])


@pytest.mark.parametrize(
    "name",
    ["svd", "svdvals", "qr", "lu", "eigh", "eigvalsh", "eig", "eigvals", "cholesky", "inv", "pinv",
     "expm", "study_det", "cond", "matrix_rank"],
)  # fmt: skip
class TestEveryFunction:
    def test_stacks(self, name):
        stack = qa.array(
            [[hermitian(kind, 3) + 9 * np.eye(3) for kind in ("random", "real", "pure")]] * 2
        )
        function, before = getattr(linalg, name), stack.copy()
        whole, one = function(stack), function(stack[1, 2])
        for x, y in zip(whole, one, strict=True) if isinstance(one, tuple) else [(whole, one)]:
            assert np.allclose(x[1, 2], y)
        assert np.array_equal(stack, before)

    @pytest.mark.parametrize("shape", [(0, 0), (0, 3, 3), (2, 0, 0)])
    def test_empty_input(self, name, shape):
        if name == "cond" and shape[-1] == 0:
            with pytest.raises(np.linalg.LinAlgError, match="empty"):
                linalg.cond(qa.zeros(shape))
            return
        result = getattr(linalg, name)(qa.zeros(shape))
        for part in result if isinstance(result, tuple) else [result]:
            assert np.shape(part) in (shape, shape[:-1], shape[:-2])

    @pytest.mark.parametrize("bad", [np.nan, np.inf])
    def test_nan_and_infinity_raise(self, name, bad):
        a = qa.eye(3)
        a.y[2, 1] = bad
        with pytest.raises(np.linalg.LinAlgError, match="NaN or infinity"):
            getattr(linalg, name)(a)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0)])
def test_empty_sides_as_in_numpy(shape):
    for function in (np.linalg.svd, np.linalg.qr, lambda a: np.linalg.qr(a, "complete")):
        for ours, theirs in zip(function(qa.zeros(shape)), function(np.zeros(shape)), strict=True):
            assert np.array_equal(ours, theirs)
    assert linalg.pinv(qa.zeros(shape)).shape == shape[::-1]


def test_bad_arguments():
    with pytest.raises(np.linalg.LinAlgError, match=r"square .* \(2, 3\)"):
        linalg.eig(qa.ones((2, 3)))
    with pytest.raises(np.linalg.LinAlgError, match=r"matrix .* \(3,\)"):
        linalg.svd(qa.ones(3))
    with pytest.raises(np.linalg.LinAlgError, match="positive definite"):
        linalg.cholesky(-qa.eye(2))
    with pytest.raises(ValueError, match="mode must be"):
        linalg.qr(qa.eye(2), "raw")
    with pytest.raises(ValueError, match="UPLO"):
        linalg.eigh(qa.eye(2), "X")


@pytest.mark.parametrize("name", ["eig", "eigh", "eigvals", "eigvalsh"])
def test_a_second_matrix_as_in_scipy_gets_advice(name):
    a, b = qa.eye(3), 2 * qa.eye(3)
    for call in (lambda f: f(a, b), lambda f: f(a, b=b), lambda f: f(a, np.eye(3))):
        with pytest.raises(TypeError, match=r"takes one matrix.*eigsh\(A, k=len\(A\), M=B\)"):
            call(getattr(linalg, name))
    np.testing.assert_allclose(qa.sparse.eigsh(a, k=len(a), M=b)[0], [0.5] * 3)
