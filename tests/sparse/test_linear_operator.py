"""The algebra of operators against that of their matrices, and the solvers on them."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse import linalg

import quatarray as qa
from quatarray import sparse
from tests import reference

A, B = qa.random.normal((2, 6, 4), rng=0)
S = qa.random.normal((6, 6), rng=1)
q = qa.quaternion(1, -2, 0.5, 3)
COMPLEX = S.to_complex()[0].copy()
CIRCULANT = qa.BlockCirculant(S[0].reshape(2, 3), tube_ndim=2)


def operator(matrix):
    return sparse.LinearOperator(matrix.shape, matrix.__matmul__, matrix.H.__matmul__)


def assert_is(op, matrix):
    assert isinstance(op, sparse.LinearOperator)
    assert op.shape == matrix.shape
    m, n = op.shape
    x, y = qa.random.normal(n, rng=2), qa.random.normal(m, rng=3)
    for actual, exact in ((op @ x, matrix @ x), (op.H @ y, matrix.H @ y), (y @ op, y @ matrix)):
        assert reference.error(actual, exact) < 1e-14


@pytest.mark.parametrize(
    "expression",
    [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: -a,
        lambda a, b: q * a,
        lambda a, b: a * q,
        lambda a, b: a / q,
        lambda a, b: np.float64(2) * a + 1j * b,
        lambda a, b: a.H @ b,
        lambda a, b: (q * a @ b.H * q).H.H,
        lambda a, b: a + B,
        lambda a, b: B - a,
        lambda a, b: B.w + a,
    ],
)
def test_expressions(expression):
    assert_is(expression(operator(A), operator(B)), expression(A, B))


@pytest.mark.parametrize(
    ("other", "matrix"),
    [
        (sparse.SparseMatrix(S), S),
        (sp.csr_array(COMPLEX), qa.from_complex(COMPLEX)),
        (CIRCULANT, CIRCULANT.toarray()),
    ],
    ids=["ours", "scipy", "circulant"],
)
def test_other_operators_on_either_side(other, matrix):
    op = operator(S.T)
    assert_is(op @ other, S.T @ matrix)
    assert_is(other @ op, matrix @ S.T)
    assert_is(op + other, S.T + matrix)
    assert_is(other - op, matrix - S.T)


def test_an_operator_of_scipy_on_the_right():
    assert_is(operator(S) @ linalg.aslinearoperator(COMPLEX), S @ COMPLEX)


@pytest.mark.parametrize("shape", [(4, 1), (4, 3), (4, 0), (2, 5, 4, 3)])
def test_dense_matrices_go_column_by_column(shape):
    X = qa.random.normal(shape, rng=0)
    assert reference.error(operator(A) @ X, A @ X) < 1e-14
    assert reference.error(X.mT @ operator(A.T), X.mT @ A.T) < 1e-14


def test_matvec_may_overwrite_its_operand_and_reuse_its_result():
    buffer = qa.zeros(4)

    def twice(x):
        x *= 2
        buffer[...] = x
        return buffer

    op, x = sparse.LinearOperator((4, 4), twice), A[0].copy()
    assert np.allclose((op + op @ op) @ x, 6 * A[0])
    assert np.array_equal(x, A[0])


def test_a_sum_owns_its_dense_term():
    term = B.copy()
    total = operator(A) + term
    term[...] = 0
    assert_is(total, A + B)


def test_an_array_that_declines_ufuncs_is_still_an_operand():
    class Wrapped:
        __array_ufunc__ = None

        def __array__(self, dtype=None, copy=None):
            return np.ones(6)

    for matrix in (sparse.SparseMatrix(S), CIRCULANT):
        assert np.allclose(matrix @ Wrapped(), matrix.toarray().sum(axis=1))


def test_pickles_name_only_public_things():
    blur = sparse.convolution(S[0, :3], 6, mode="reflect")
    flip = sparse.LinearOperator((6, 6), np.flip, np.flip)
    op = (q * blur.H @ flip - sparse.SparseMatrix(S)) / q
    stored = pickle.dumps(op)
    assert b"quatarray.sparse._" not in stored
    assert_is(pickle.loads(stored), op @ qa.eye(6))


def test_every_solver_takes_one():
    blur = sparse.convolution(S[:5, :5], (9, 10), mode="reflect")
    normal = blur.H @ blur + 50 * sp.eye_array(90)
    matrix, b = normal @ qa.eye(90), qa.random.normal(90, rng=0)
    M = sparse.LinearOperator((90, 90), lambda x: x / 150)
    for solver in (sparse.cg, sparse.gmres):
        x, info = solver(normal, b, rtol=1e-12, M=M)
        assert info == 0
        assert reference.error(matrix @ x, b) < 1e-11
    x = sparse.lsqr(blur, b, damp=50**0.5, atol=1e-14, btol=1e-14)[0]
    assert reference.error(matrix @ x, blur.H @ b) < 1e-11
    values = sparse.eigsh(normal, 2, return_eigenvectors=False)
    np.testing.assert_allclose(values, qa.linalg.eigvalsh(matrix)[-2:], rtol=1e-11)


ONE_WAY = sparse.LinearOperator((6, 4), A.__matmul__)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sparse.LinearOperator((3,), abs), ValueError, "shape must be"),
        (lambda: sparse.LinearOperator((3, -1), abs), ValueError, "shape must be"),
        (lambda: sparse.LinearOperator((3, 3), A), TypeError, "matvec must be a function"),
        (lambda: sparse.LinearOperator((3, 3), abs, 1), TypeError, "rmatvec must be"),
        (lambda: sparse.LinearOperator((3, 4), abs) @ A[0], ValueError, r"\(3,\), got \(4,\)"),
        (lambda: sparse.LinearOperator((4, 4), print) @ A[0], TypeError, "matvec.*got None"),
        (lambda: sparse.SparseMatrix(S) @ CIRCULANT, TypeError, "as a `qa.sparse.LinearOperator`"),
        (lambda: ONE_WAY.H @ S[0], NotImplementedError, "rmatvec"),
        (lambda: sparse.lsqr(2 * ONE_WAY, S[0]), NotImplementedError, "rmatvec"),
        (lambda: ONE_WAY @ S[0], ValueError, "do not fit"),
        (lambda: ONE_WAY @ ONE_WAY, ValueError, "do not fit"),
        (lambda: A[0] @ ONE_WAY, ValueError, "do not fit"),
        (lambda: ONE_WAY @ 2, ValueError, "do not fit"),
        (lambda: ONE_WAY + 1, ValueError, "one shape"),
        (lambda: ONE_WAY + ONE_WAY.H, ValueError, "one shape"),
        (lambda: ONE_WAY * A[0], TypeError, "the matrix product is `@`"),
        (lambda: ONE_WAY * ONE_WAY, TypeError, "the matrix product is `@`"),
        (lambda: ONE_WAY / 0, ZeroDivisionError, "by zero"),
        (lambda: sparse.gmres(ONE_WAY, S[0]), np.linalg.LinAlgError, "square"),
        (lambda: sparse.spsolve(operator(S), S[0]), TypeError, "gmres"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
