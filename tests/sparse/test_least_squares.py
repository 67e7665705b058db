"""`lsqr` against NumPy's least squares, and against SciPy's `lsqr` on complex problems."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse import linalg

import quatarray as qa
from quatarray import sparse
from tests import reference
from tests.properties.cases import adjoint

TIGHT = {"atol": 1e-14, "btol": 1e-14}


def as_adjoint(x):
    return adjoint(x.components.reshape(len(x), -1, 1, 4))


@pytest.mark.parametrize("wrap", [qa.asarray, sparse.SparseMatrix])
@pytest.mark.parametrize(("m", "n", "rank"), [(12, 5, 5), (5, 12, 5), (7, 7, 7), (9, 8, 3)])
def test_the_solution_of_least_norm(rng, wrap, m, n, rank):
    A = qa.random.normal((m, rank), rng=rng) @ qa.random.normal((rank, n), rng=rng)
    b = qa.random.normal(m, rng=rng)
    x, istop = sparse.lsqr(wrap(A), b[:, None], **TIGHT)[:2]
    assert istop == (1 if rank == m else 2)
    assert (
        reference.error(as_adjoint(x), np.linalg.pinv(as_adjoint(A), 1e-12) @ as_adjoint(b)) < 1e-10
    )


@pytest.mark.parametrize("wrap", [np.asarray, sp.csr_array, linalg.aslinearoperator])
@pytest.mark.parametrize("damp", [0, 0.7, 300])
@pytest.mark.parametrize("guesses", [False, True])
def test_every_result_is_scipys_for_a_complex_problem(rng, wrap, damp, guesses):
    a = 30 * rng.standard_normal((20, 16)).view(complex)
    b, x0 = rng.standard_normal(40).view(complex) / 500, 1e-5 * a[0] if guesses else None
    options = {"damp": damp, "iter_lim": 4, "calc_var": True, "x0": x0}
    x, *ours, var = sparse.lsqr(wrap(a), b, **options)
    z, *theirs, _ = linalg.lsqr(a, b, **options | {"calc_var": False})
    assert reference.error(x, qa.from_complex(z)) < 1e-12
    np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    assert var.shape == (8,)


def test_the_variances(rng):
    A, b = qa.random.normal((30, 5), rng=rng) * 9, qa.random.normal(30, rng=rng)
    var = sparse.lsqr(A, b, damp=2, iter_lim=5, calc_var=True, **TIGHT)[-1]
    a = as_adjoint(A)
    exact = np.linalg.inv(a.conj().T @ a + 4 * np.eye(10)).diagonal()[:5].real
    np.testing.assert_allclose(var, exact, rtol=1e-9)


@pytest.mark.parametrize("scales", [(1e-12, 1e-12), (1e200, 1), (1e-150, 1e150), (1e300, 1e300)])
def test_any_scale(rng, scales):
    A, b = qa.random.normal((12, 5), rng=rng), qa.random.normal(12, rng=rng)
    x = sparse.lsqr(A * scales[0], b * scales[1], **TIGHT)[0] * (scales[0] / scales[1])
    assert reference.error(as_adjoint(x), np.linalg.pinv(as_adjoint(A)) @ as_adjoint(b)) < 1e-12


@pytest.mark.parametrize("size", [0, 1e-160, 1])
@pytest.mark.parametrize("scale", [1, 1e-200])
@pytest.mark.parametrize("damp", [0, 2])
def test_a_guess_that_is_large_beside_b(rng, size, scale, damp):
    A, b, x0 = (qa.random.normal(shape, rng=rng) for shape in ((7, 4), 7, 4))
    x = sparse.lsqr(A * scale, b * size * scale, damp * scale, x0=x0, **TIGHT)[0]
    a = as_adjoint(A)
    right = a.conj().T @ as_adjoint(b * size) + damp**2 * as_adjoint(x0)
    exact = np.linalg.solve(a.conj().T @ a + damp**2 * np.eye(8), right)
    np.testing.assert_allclose(as_adjoint(x), exact, atol=1e-12)


def test_btol_is_relative_to_b_whatever_the_guess(rng):
    a, x = np.diag(np.linspace(1, 9, 50)), rng.standard_normal(50)
    options = {"atol": 0, "btol": 1e-4, "x0": x + 1e-2}
    assert sparse.lsqr(a, a @ x, **options)[1:3] == linalg.lsqr(a, a @ x, **options)[1:3]


def test_a_scipy_operator_needs_its_rmatvec():
    with pytest.raises(NotImplementedError, match="rmatvec"):
        sparse.lsqr(linalg.LinearOperator((2, 2), lambda x: x), [1, 2])


def test_an_operator_that_multiplies_from_the_right(rng):
    q, b = qa.quaternion(1, 2, 3, 4), qa.random.normal(5, rng=rng)
    A = sparse.LinearOperator((5, 5), lambda x: x * q, lambda y: y * q.conj())
    assert np.allclose(sparse.lsqr(A, b)[0] * q, b)


@pytest.mark.parametrize(
    ("A", "b"),
    [(qa.ones((3, 2)), qa.zeros(3)), (qa.zeros((3, 2)), qa.ones(3)), (qa.ones((0, 2)), qa.ones(0))],
)
def test_zero_is_a_solution(A, b):
    x, istop, steps = sparse.lsqr(A, b)[:3]
    assert (x.tolist(), istop, steps) == ([0, 0], 0, 0)


A, b = qa.random.normal((6, 4), rng=0), qa.ones(6)
TRANSPOSED = sparse.LinearOperator(A.shape, A.__matmul__, A.T.__matmul__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sparse.lsqr(TRANSPOSED, b), "not the conjugate transpose"),
        (lambda: sparse.lsqr(A, b[:4]), r"b must be a vector of shape \(6,\)"),
        (lambda: sparse.lsqr(A, b, x0=b), r"x0 must be a vector of shape \(4,\)"),
        (lambda: sparse.lsqr(b, b), "A must be a matrix"),
        (lambda: sparse.lsqr(A, b * np.nan), "b contains NaN"),
        (lambda: sparse.lsqr(A, b, damp=-1), "damp must be at least 0"),
        (lambda: sparse.lsqr(A, b, damp=np.inf), "damp must be finite"),
        (lambda: sparse.lsqr(A, b, atol=np.nan), "atol must be at least 0"),
        (lambda: sparse.lsqr(A, b, iter_lim=0), "iter_lim must be at least 1"),
        (lambda: sparse.lsqr(A * 1e-300, b * 1e300), "overflow"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
