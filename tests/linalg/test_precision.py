"""Inputs of low precision, and at the ends of the float range."""

import numpy as np
import pytest

import quatarray as qa
from quatarray import linalg
from tests import reference
from tests.linalg.cases import diagonal, times, unitary

coarse = pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.float16, ">f4"])


def rank_two(rng, m, n, dtype):
    left = rng.normal(size=(m, 2)) + (1j * rng.normal(size=(m, 2)) if dtype is np.complex64 else 0)
    return left @ rng.normal(size=(2, n))


@coarse
@pytest.mark.parametrize("shape", [(6, 6), (3, 40), (3000, 5)], ids=str)
def test_the_input_s_rounding_errors_count_as_zero(rng, dtype, shape):
    exact = rank_two(rng, *shape, dtype)
    a, b, close = exact.astype(dtype), rng.normal(size=shape[0]), 50 * np.finfo(dtype).eps
    assert linalg.matrix_rank(a) == linalg.matrix_rank(list(a)) == 2
    assert linalg.matrix_rank(np.stack([a, a / 8])).tolist() == [2, 2]
    assert linalg.matrix_rank(a, rtol=1e-14) == linalg.matrix_rank(a.astype(complex)) == min(shape)
    inverse = np.linalg.pinv(exact, 1e-12)
    assert reference.error(linalg.pinv(a), qa.from_complex(inverse)) < close
    for rcond in (None, -1):
        x, _, rank, _ = linalg.lstsq(a, b, rcond)
        assert rank == 2
        assert reference.error(x, qa.from_complex(inverse @ b)) < close


@coarse
def test_long_sides_do_not_swallow_true_values(dtype):
    a = np.zeros((20_000, 2), dtype)
    a[0, 0], a[1, 1] = 1, 8 * np.finfo(dtype).eps
    assert linalg.matrix_rank(a) == qa.tubal_rank(a[..., None].repeat(3, -1)) == 2


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("p", [1, 6, 201])
def test_tensors_as_reals_components_and_records(rng, dtype, p):
    parts = reference.tprod(rng.normal(size=(6, 2, p, 4)), rng.normal(size=(2, 5, p, 4)))
    real = rank_two(rng, 6, 5, dtype)[..., None] * rng.normal(size=p)
    records = parts.astype(dtype, order="C").view([(name, dtype) for name in "wxyz"])[..., 0]
    for exact, A in ((parts, parts.astype(dtype)), (real, real.astype(dtype)), (parts, records)):
        assert qa.tubal_rank(A) == 2
        assert qa.tubal_rank(A, tol=0) == 5
        if exact is parts:
            assert reference.error(qa.tpinv(A), qa.tpinv(exact)) < 50 * np.finfo(dtype).eps


def test_integers_are_exact():
    assert linalg.matrix_rank(np.array([[10**9, 0], [0, 1]], np.int32)) == 2


@pytest.mark.parametrize("n", [4, 12])  # numba, and LAPACK
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_solutions_survive_where_the_inverse_or_a_partial_sum_overflows(n, scale):
    a = times(unitary(n, 0), diagonal(np.geomspace(1, 1e-10, n)), unitary(n, 1))
    b = qa.random.normal((n, 2), rng=0)
    A, B = a[..., None] * [1, 0.3, 0.1], b[..., None] * [1, 0.5, 0.1]
    for solve, left, right, product in [
        (linalg.solve, a, b, reference.matmul),
        (lambda a, b: linalg.lstsq(a, b)[0], a, b, reference.matmul),
        (qa.tsolve, A, B, reference.tprod),
    ]:
        x = solve(left * scale, right * scale)
        assert reference.error(product(left.components, x.components), right) < 1e-4
    x = linalg.solve(np.stack([a, a * scale]), np.stack([b, b * scale]))
    assert reference.error(x[1], x[0]) < 1e-4


@pytest.mark.parametrize(
    "function", [qa.tsvd, qa.tqr, qa.tinv, qa.tpinv, qa.tubal_rank, qa.BlockCirculant]
)
def test_a_spectrum_that_overflows_is_refused(function):
    with pytest.raises(np.linalg.LinAlgError, match="spectrum of A would overflow"):
        function(np.full((2, 2, 3), 1e308))


def test_singular_values_that_overflow_give_no_rank():
    with pytest.raises(np.linalg.LinAlgError, match="singular values would overflow"):
        qa.tubal_rank(np.full((3, 3, 1), 1e308))
