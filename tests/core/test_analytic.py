import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import quatarray as qa
from quatarray import i, j, k
from tests.reference import error, hamilton

NAMES = """sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh
arcsin arccos arctan arcsinh arccosh arctanh sign"""


def adjoint(q):
    z1, z2 = q.to_complex()
    return np.array([[z1, z2], [-z2.conj(), z1.conj()]])


@pytest.mark.parametrize("name", NAMES.split()[:-1])
def test_against_the_matrix_function(name):
    function = getattr(np, name)
    for q in qa.random.normal(10, rng=0):
        values, vectors = scipy.linalg.eig(adjoint(q))
        expected = vectors * function(values) @ np.linalg.inv(vectors)
        assert_allclose(adjoint(function(q)), expected, atol=1e-13)


@pytest.mark.parametrize("name", NAMES.split())
def test_zeros_cuts_and_infinities_are_numpys(name):
    parts = [-np.inf, -2.0, -1.0, -0.25, -0.0, 0.0, 0.25, 1.0, 2.0, np.inf, np.nan]
    z = np.array([complex(*pair) for pair in itertools.product(parts, parts)])
    if name == "sign":  # where NumPy's own conventions are not tied to the mathematics
        z = z[np.isfinite(z) & (z != 0)]
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(z).view(float).reshape(-1, 2)
        actual = getattr(np, name)(qa.from_complex(z)).components
    assert_allclose(actual[:, :2], expected, rtol=1e-14)
    assert_array_equal(
        np.signbit(actual[:, :2])[expected == 0], np.signbit(expected)[expected == 0]
    )
    assert not actual[:, 2:].any()


def test_the_axis_of_a_real_is_i():
    assert np.sqrt(qa.quaternion(-4)) == 2 * i
    assert np.log(qa.quaternion(-1)) == np.pi * i
    assert np.sqrt(qa.quaternion(-4, 0, 1e-320)).vector.tolist() == [0, 2, 0]


@given(st.integers(-536, 510))
def test_sqrt_and_log_over_the_whole_float_range(e):
    unit = qa.quaternion(-3, 15, 15, 14)
    q = np.ldexp(unit, 2 * e)
    assert error(np.ldexp(np.sqrt(q), -e), np.sqrt(unit)) < 1e-15
    expected = np.log(unit) + 2 * e * np.log(2)
    assert_allclose(np.log(q).components, expected.components, rtol=1e-14)
    assert_allclose(np.log2(q).components, expected.components / np.log(2), rtol=1e-14)
    assert error(np.sign(q), unit / abs(unit)) < 1e-15


def test_small_arguments_keep_their_digits():
    q = qa.quaternion(1, 2, 3, 4) * 1e-200
    for function in (np.expm1, np.log1p, np.sin, np.arctanh):
        assert error(function(q), q) < 1e-15
    assert np.log(qa.quaternion(1, 0, 1e-9)).w == pytest.approx(5e-19, abs=0)


def test_infinite_results_keep_their_direction():
    with np.errstate(all="ignore"):
        assert np.isnan(np.exp(qa.quaternion(0, 0, np.nan)))
        assert np.exp(1000 + j) == qa.quaternion(np.inf, 0, np.inf)
    assert np.log(qa.quaternion(0, 0, -np.inf)) == qa.quaternion(np.inf, 0, -np.pi / 2)
    assert np.sign(qa.array([[1, 0, 0, np.inf], [0, 0, 0, 0]])).tolist() == [k, 0]
    assert np.isnan(np.sign(qa.quaternion(0, 0, np.nan)))


def test_errstate_reaches_the_threads():
    A = qa.ones(200_000)
    A[::1000] = 0
    with np.errstate(divide="ignore"):
        assert np.isinf(np.log(A)).sum() == 200
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        np.log(A)


def test_powers():
    q, r = qa.random.normal((2, 6), rng=0)
    a = q.components
    assert error(q**2, hamilton(a, a)) == pytest.approx(0, abs=1e-15)
    assert error(q**3, hamilton(hamilton(a, a), a)) < 1e-14
    assert (qa.quaternion(4) ** [0, 0.5]).tolist() == [1, 2]
    assert error(q**-1 * q, qa.ones(6)) < 1e-15
    assert error((q**0.5) ** 2, q) < 1e-15
    assert error(q**r, np.exp(np.log(q) * r)) < 1e-15
    assert error(2**q, np.exp2(q)) < 1e-15
    assert error(q ** qa.quaternion(3), q**3) == 0
    assert (qa.zeros(3) ** qa.array([0, 2, 1 + j])).tolist() == [1, 0, 0]
