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


SPECIAL = [0.0, 5e-324, 1e-305, 1e-160, 0.25, 1.0, 2.0, 800.0, 1e160, 1e305, 1.7e308, np.inf]
SPECIAL = [*SPECIAL, *np.negative(SPECIAL), np.nan]
# A zero imaginary part would leave the plane unsaid.
GRID = np.array([complex(x, y) for x in SPECIAL for y in SPECIAL if y != 0])
POWERS = [0, 1, 3, -2, 0.5, -0.5, 2.5, np.inf, np.nan]
FUNCTIONS = {name: getattr(np, name) for name in [*NAMES.split(), "sinc", "square"]}
FUNCTIONS |= {f"power {t}": lambda x, t=t: np.power(x, t) for t in POWERS}
FUNCTIONS |= {f"{r} to the": lambda x, r=r: np.power(r, x) for r in (0, 1, 2, np.inf, np.nan)}


def embed(z, axis):
    parts = np.zeros((*np.shape(z), 4))
    parts[..., 0], parts[..., axis] = np.real(z), np.imag(z)
    return qa.asarray(parts)


def assert_in_plane(actual, expected, axis):
    assert_allclose(actual.components, embed(expected, axis).components, rtol=1e-13, atol=1e-307)


@pytest.mark.parametrize("axis", [2, 3])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_special_values_off_the_i_axis_are_numpys(name, axis):
    function, z = FUNCTIONS[name], GRID
    if name == "log1p":  # where NumPy loses the digits
        z = z[~(abs(z) < 0.5)]
    elif name == "sign":  # where NumPy's modulus overflows or is rounded
        z = z[~np.isfinite(z) | ((abs(z) < 1e307) & (abs(z) > 1e-320))]
    elif name == "sinc":  # where NumPy's quotient overflows
        z = z[~(abs(z) < 1e-320)]
    elif name == "square":  # where ∞ − ∞ depends on fused multiply-adds
        z = z[~np.isfinite(z.real) | ~(abs(z.real) > 1e150)]
    with np.errstate(all="ignore"):
        actual, expected = function(embed(z, axis)), function(z)
    assert_in_plane(actual, expected, axis)
    zero = (expected.real == 0) & np.isfinite(z) & (actual.w == 0)
    assert_array_equal(np.signbit(actual.w[zero]), np.signbit(expected.real[zero]))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in ("sign", "square")])
def test_special_values_in_a_general_direction(name):
    # 3, 4, 5 keeps |v| exact. Infinities in two components point halfway between them.
    sizes = [5 * 2.0**e for e in (-990, -530, -2, 530, 1010)]
    z = np.array([complex(x, y) for x in SPECIAL for y in [*sizes, np.inf]])
    z = z[~(abs(z) < 0.5)] if name == "log1p" else z
    finite = np.isfinite(z.imag)
    x, y = np.where(finite, -0.6, -(0.5**0.5)), np.where(finite, 0.8, 0.5**0.5)
    q = qa.from_components(z.real, z.imag / 5 * -3, 0, z.imag / 5 * 4)
    with np.errstate(all="ignore"):
        actual, f = FUNCTIONS[name](q), FUNCTIONS[name](z)
        expected = qa.from_components(f.real, f.imag * x, 0, f.imag * y)
    assert_allclose(actual.components, expected.components, rtol=1e-13, atol=1e-307)


@pytest.mark.parametrize("axis", [1, 2, 3])
def test_powers_within_a_plane_are_numpys(axis):
    exponents = np.array([1j, 2 - 1j, complex(0, np.inf), complex(np.inf, 1), complex(1, np.nan)])
    with np.errstate(all="ignore"):
        actual = embed(GRID[:, None], axis) ** embed(exponents, axis)
        assert_in_plane(actual, GRID[:, None] ** exponents, axis)
    assert error((-1) ** j, np.exp(np.pi * i * j)) < 1e-15


@pytest.mark.parametrize(
    "name", ["sqrt", "log", "log10", "log1p", "arcsin", "arccos", "arcsinh", "arccosh", "root"]
)
def test_a_vector_part_whose_length_overflows(name):
    function = (lambda x: x**0.25) if name == "root" else getattr(np, name)
    q = qa.quaternion(-1, 3, 3, -3) * 5e307
    # Each step of 2⁻¹⁰⁰ multiplies a root, or adds to a logarithm, the same amount.
    near, far = function(np.ldexp(q, -100)), function(np.ldexp(q, -200))
    expected = near * (abs(near) / abs(far)) if name in ("sqrt", "root") else 2 * near - far
    assert error(function(q), expected) < 1e-13


def test_extreme_elements_leave_their_neighbours_alone():
    q = qa.array([[1e300, 0, 3e-100, 4e-100], [-1e300, -0.0, 1e-100, 0], [0, 0, 5e-324, 5e-324]])
    expected = [[1e150, 0, 1.5e-250, 2e-250], [5e-251, 0, 1e150, 0]]
    for root in np.sqrt(q), qa.array([np.sqrt(x) for x in q]):
        assert_allclose(root.components[:2], expected, rtol=1e-15)
    assert error(np.ldexp(q[2] ** 0.5, 537), np.sqrt(j + k)) < 1e-13


def test_an_unknown_direction():
    q = qa.quaternion(1, 2, np.nan, 0)
    assert q**0 == 1
    with np.errstate(invalid="ignore"):  # as NumPy's complex root of a NaN is, on Windows
        assert_array_equal(np.sqrt(q).components, [np.nan, np.nan, np.nan, 0])
    assert_array_equal(np.sign(q).components, [np.nan, np.nan, np.nan, 0])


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
    assert np.sinc(q * 1e-115) == 1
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


@pytest.mark.parametrize("t", [0, 1, 3, 4, -3, 0.3, -0.3, 150, np.inf, np.nan])
def test_powers_of_reals_have_numpys_zeros(t):
    z = np.array([complex(w, x) for w in (-3, -0.5, -0.0, 0, 0.5, 1, 3) for x in (0.0, -0.0)])
    with np.errstate(all="ignore"):
        actual = np.power(qa.from_complex(z), t).components[:, :2]
        expected = np.power(z, np.full(len(z), t)).view(float).reshape(-1, 2)
    assert_allclose(actual, expected, rtol=1e-13)
    assert_array_equal(np.signbit(actual[expected == 0]), np.signbit(expected[expected == 0]))
