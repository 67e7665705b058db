import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import LinAlgWarning

import quatarray as qa
from quatarray import i, j, k, linalg
from tests.linalg.cases import KINDS, diagonal, matrix, norm, singular_values, small, times

REGULAR = [kind for kind in KINDS if kind not in ("zero", "ones", "rank 1")]


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")  # the graded case
@pytest.mark.parametrize("kind", REGULAR)
@pytest.mark.parametrize("n", [1, 8, 9, 40])  # numba up to 8, then LAPACK
def test_solve_and_inv(kind, n):
    a, b = matrix(kind, n, n), qa.random.normal((n, 3), rng=5)
    x, inverse = linalg.solve(a, b), linalg.inv(a)
    assert small(times(a, x) - b, n, norm(a) * norm(x))
    assert small(times(a, inverse) - np.eye(n), n, norm(a) * norm(inverse))


def test_vectors_and_stacks():
    assert np.linalg.solve(qa.array([[i]]), qa.array([k])).tolist() == [j]
    a, b = qa.random.normal((2, 1, 3, 3), rng=0), qa.random.normal((4, 3, 2), rng=1)
    assert np.allclose(a @ linalg.solve(a, b), b)
    assert linalg.solve(a, b[0, :, 0]).shape == (2, 1, 3)
    assert linalg.solve(qa.eye(9), qa.zeros((9, 0))).shape == (9, 0)
    with pytest.raises(np.linalg.LinAlgError, match=r"\(3, 3\) and b of shape \(2,\)"):
        linalg.solve(a[0, 0], qa.ones(2))
    with pytest.raises(np.linalg.LinAlgError, match="do not broadcast"):
        linalg.solve(a[:, 0], b)
    with pytest.raises(np.linalg.LinAlgError, match="b contains NaN"):
        linalg.solve(a, [1, 2, np.nan])


@pytest.mark.parametrize("n", [3, 12])
def test_singular_raises_and_nearly_singular_warns(n):
    repeated_row = matrix("random", n, n)
    repeated_row[-1] = repeated_row[0]
    for a in (qa.zeros((n, n)), matrix("ones", n, n), repeated_row):
        with pytest.raises(np.linalg.LinAlgError, match="Singular matrix"):
            linalg.inv(a)
    with pytest.raises(np.linalg.LinAlgError, match=r"item \(1,\)"):
        linalg.inv(qa.array([qa.eye(n), repeated_row]))
    with pytest.warns(LinAlgWarning, match="rcond=1e-20") as caught:
        x = linalg.solve(diagonal([1e-20 * j] + [1] * (n - 1)), np.ones(n))
    assert caught[0].filename == __file__
    assert np.isclose(x[0], -1e20 * j)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(6, 6), (13, 4), (5, 9), (50, 50)], ids=str)
def test_penrose_conditions(kind, shape):
    a, n = matrix(kind, *shape), max(shape)
    x = linalg.pinv(a)
    condition = norm(a) * norm(x)
    ax, xa = times(a, x), times(x, a)
    assert small(times(ax, a) - a, n, norm(a) * condition)
    assert small(times(xa, x) - x, n, norm(x) * condition)
    assert small(ax - ax.H, n, condition)
    assert small(xa - xa.H, n, condition)
    if kind in ("rank 1", "ones"):  # rounding errors were not inverted
        assert condition == pytest.approx(1)
        assert linalg.matrix_rank(a) == 1


def test_cutoffs():
    a = diagonal([2, 1e-3 * j])
    assert np.allclose(linalg.pinv(a, rtol=1e-2), np.diag([0.5, 0]))
    assert np.allclose(linalg.pinv(a, 1e-4), diagonal([0.5, -1e3 * j]))
    assert [linalg.matrix_rank(a, 6e-4), linalg.matrix_rank(a, rtol=6e-4)] == [2, 1]
    assert [linalg.matrix_rank(a[0]), linalg.matrix_rank(qa.zeros(2))] == [1, 0]
    with pytest.raises(ValueError, match="not both"):
        linalg.pinv(a, 0.1, rtol=0.1)


def test_lstsq():
    a, b = matrix("random", 7, 3), qa.random.normal((7, 2), rng=1)
    x, residuals, rank, s = linalg.lstsq(a, b)
    error = times(a, x) - b
    assert small(times(a.H, error), 7, norm(a) * norm(b))
    assert_allclose(residuals, (error.components**2).sum(axis=(0, 2)))
    assert_allclose(s, singular_values(a))
    assert rank == 3
    x, residuals, rank, _ = linalg.lstsq(qa.array([[i, i], [j, j], [0, 0]]), [2 * k, -2, 5])
    assert np.allclose(x, [(j + j) / 2] * 2)
    assert (residuals.shape, rank) == ((0,), 1)


def test_cond():
    a = matrix("random", 4, 4)
    inverse = linalg.inv(a)
    for order in (2, -2, 1, np.inf, "fro", "nuc"):
        assert linalg.cond(a, order) == pytest.approx(
            linalg.norm(a, order) * linalg.norm(inverse, order)
        )
    assert linalg.cond(qa.zeros((2, 2))) == linalg.cond(diagonal([j, 0]), 1) == np.inf


def test_powers_and_the_exponential():
    a = matrix("random", 4, 4) / 3
    powers = [qa.eye(4)]
    for _ in range(40):
        powers.append(times(powers[-1], a))
    for n in (0, 1, 2, 5, 12):
        assert np.allclose(linalg.matrix_power(a, n), powers[n], rtol=1e-12, atol=1e-13)
    assert np.allclose(times(linalg.matrix_power(a, -3), powers[3]), np.eye(4))
    series = sum(power / math.factorial(n) for n, power in enumerate(powers))
    assert small(linalg.expm(a) - series, 4, norm(series))
    with pytest.raises(TypeError, match="must be an integer"):
        linalg.matrix_power(a, 0.5)


def test_study_det():
    a, b = matrix("random", 4, 4), matrix("complex", 4, 4)
    assert linalg.study_det(a) == pytest.approx(np.prod(singular_values(a)) ** 2)
    assert linalg.study_det(b) == pytest.approx(abs(np.linalg.det(b.astype(complex))) ** 2)
    assert linalg.study_det(qa.zeros((2, 2))) == 0


@pytest.mark.parametrize("n", [2, 9, 40])
def test_one_right_hand_side_for_a_stack(n):
    a, b = np.stack([np.eye(n)] * 3), np.arange(1.0, n + 1)
    assert np.array_equal(linalg.solve(a, b), qa.from_components([b] * 3))
    columns = np.broadcast_to(qa.random.normal((n, 2), rng=0), (3, n, 2))
    assert np.array_equal(linalg.solve(a, columns), columns)


OVERFLOWING = {
    "inv": lambda a, b: linalg.inv(a * 1e-110),
    "pinv": lambda a, b: linalg.pinv(a * 1e-110),
    "matrix_power": lambda a, b: linalg.matrix_power(a * 1e-110, -1),
    "solve": linalg.solve,
    "lstsq": linalg.lstsq,
    "solve_triangular": linalg.solve_triangular,
    "solve_sylvester": lambda a, b: linalg.solve_sylvester(a, a[:1, :1], b),
    "tinv": lambda a, b: qa.tinv(a[..., None] * 1e-110),
    "tpinv": lambda a, b: qa.tpinv(a[..., None] * 1e-110),
    "tsolve": lambda a, b: qa.tsolve(a[..., None], b[..., None]),
    "tlstsq": lambda a, b: qa.tlstsq(a[..., None], b[..., None]),
    "BlockCirculant.solve": lambda a, b: qa.BlockCirculant(a[..., None]).solve(b),
    "spsolve": lambda a, b: qa.sparse.spsolve(qa.sparse.SparseMatrix(a), b),
}


@pytest.mark.parametrize("name", OVERFLOWING)
@pytest.mark.parametrize("n", [1, 2, 20])
def test_a_solution_that_overflows_is_refused(name, n):
    with pytest.raises(np.linalg.LinAlgError, match=r"overflow|[Ss]ingular"):
        OVERFLOWING[name](1e-200 * qa.eye(n), 1e200 * qa.ones((n, 1)))


WARNING_OF_OVERFLOW = {
    "expm": linalg.expm,
    "qr": linalg.qr,
    "lu": lambda a: linalg.lu(a * (1 - 2 * np.tri(5, k=-1))),
    "svd": linalg.svd,
    "tall svd": lambda a: linalg.svd(a[:, :2]),
    "matrix_power": lambda a: linalg.matrix_power(a, 3),
    "tnorm": lambda a: qa.tnorm(a[..., None], 2),
}


@pytest.mark.parametrize("name", WARNING_OF_OVERFLOW)
def test_other_overflows_warn(name):
    with pytest.warns(RuntimeWarning, match="overflow"):
        WARNING_OF_OVERFLOW[name](1e308 * qa.ones((5, 5)))


def test_a_tall_matrix_whose_columns_norms_overflow_has_singular_vectors():
    a = qa.random.unit((8, 2), rng=0)
    with np.errstate(over="ignore"):
        u, s, _ = linalg.svd(a * 1e308, full_matrices=False)
    assert s[0] == np.inf
    assert_allclose(abs(u), abs(linalg.svd(a, full_matrices=False).U))


def test_an_overflow_does_not_harm_a_tiny_matrix_in_the_same_stack():
    a = qa.random.unit((8, 2), rng=0)
    with np.errstate(over="ignore"):
        values = linalg.svdvals(np.stack([a * 1e308, a * 1e-305]))
    np.testing.assert_allclose(values[1] / 1e-305, linalg.svdvals(a), rtol=1e-14)
