"""Operators that are no quaternion matrices: linear over the reals only, not linear, or SciPy's."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from scipy.sparse.linalg import LinearOperator

import quatarray as qa
from quatarray import i, j
from quatarray.sparse import cg, eigsh, gmres

H = qa.array([[2, j], [-j, 2]])
B = qa.random.normal(6, rng=0)


class Function:
    shape = 6, 6

    def __init__(self, function):
        self._function = function

    def __matmul__(self, x):
        return self._function(x)


REAL_LINEAR = {
    "from the right": Function(lambda x: (x.reshape(3, 2) @ H).ravel()),
    "from both sides": Function(lambda x: (H @ x.reshape(2, 3)).ravel() * 3 - i * x * i),
    "conjugating": Function(lambda x: np.arange(2, 8) * x + x.conj()),
}


def residual(a, x):
    return np.linalg.norm(a @ x - B) / np.linalg.norm(B)


@pytest.mark.parametrize("solver", [cg, gmres])
@pytest.mark.parametrize("name", REAL_LINEAR)
def test_an_operator_that_is_linear_over_the_reals(name, solver):
    x, info = solver(REAL_LINEAR[name], B, rtol=1e-10)
    assert info == 0
    assert residual(REAL_LINEAR[name], x) <= 1e-10


@pytest.mark.parametrize("solver", [cg, gmres])
def test_a_preconditioner_that_is_linear_over_the_reals(solver):
    a = np.diag(np.arange(1.0, 7)) * qa.one
    x, info = solver(a, B, rtol=1e-10, M=REAL_LINEAR["from the right"])
    assert info == 0
    assert residual(a, x) <= 1e-10


def test_eigsh_refuses_it():
    with pytest.raises(LinAlgError, match="linear over the reals at most"):
        eigsh(REAL_LINEAR["from the right"], 2)


@pytest.mark.parametrize("solver", [cg, gmres])
def test_success_means_a_small_true_residual(solver):
    """Rounding to single precision parts the true residual from the one that is updated."""
    weights = np.arange(1.0, 7)[:, None]
    a = Function(lambda x: qa.array(np.float32(x.components * weights)))
    outcomes = set()
    for rtol in (1e-5, 1e-12):
        for maxiter in range(1, 30):
            x, info = solver(a, B, rtol=rtol, maxiter=maxiter)
            assert info > 0 or residual(a, x) <= rtol
            outcomes.add(info == 0)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "solver", [lambda a: cg(a, B), lambda a: gmres(a, B), lambda a: eigsh(a, 2)]
)
@pytest.mark.parametrize("matvec", [lambda x: qa.eye(6) @ x, lambda x: qa.array(x.components)])
@pytest.mark.parametrize("dtype", [float, qa.quaternion])
def test_a_scipy_operator_on_quaternions_gets_advice(solver, matvec, dtype):
    with pytest.raises(
        TypeError, match=r"pass instead an object with `\.shape` and a `__matmul__`"
    ):
        solver(LinearOperator((6, 6), matvec, dtype=dtype))


@pytest.mark.parametrize("scale", [1, 100])
def test_an_operator_that_is_not_linear_gets_no_false_success(scale):
    a = Function(lambda x: scale * x + 1)
    x, info = gmres(a, B)
    assert info > 0 or residual(a, x) <= 1e-5


def test_an_operators_own_error_passes_through():
    def singular(x):
        raise LinAlgError("the inner system")

    with pytest.raises(LinAlgError, match=r"^the inner system$"):
        gmres(LinearOperator((6, 6), singular, dtype=float), B)


@pytest.mark.parametrize("solver", [cg, gmres])
def test_an_operator_may_reuse_its_buffer(solver):
    weights, reals, quaternions = np.arange(1.0, 7), np.empty(6), qa.empty(6)
    for a in (
        LinearOperator((6, 6), lambda x: np.multiply(weights, x, out=reals), dtype=float),
        Function(lambda x: np.multiply(weights, x, out=quaternions)),
    ):
        qa.testing.assert_allclose(solver(a, B, rtol=1e-12)[0], B / weights)
