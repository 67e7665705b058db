import itertools
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal

import quatarray as qa
from quatarray import i, j, k
from quatarray._kernels.runtime.thresholds import ELEMENTS_PER_THREAD
from tests import reference
from tests.reference import error

DEFINITIONS = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: reference.hamilton,
    operator.truediv: lambda a, b: reference.hamilton(a, reference.inverse(b)),
}


def test_hamiltons_rules():
    assert i * i == j * j == k * k == i * j * k == -1
    assert (i * j, j * i, k / j) == (k, -k, i)
    assert (np.arange(4) * i).tolist() == [0, i, 2 * i, 3 * i]


@pytest.mark.parametrize("op", DEFINITIONS)
@given(shapes=mutually_broadcastable_shapes(num_shapes=2, min_side=0, max_side=4))
def test_broadcasting(op, shapes):
    A, B = (qa.random.normal(shape, rng=seed) for seed, shape in enumerate(shapes.input_shapes))
    assert error(op(A, B), DEFINITIONS[op](A.components, B.components)) < 1e-15


@pytest.mark.parametrize("op", DEFINITIONS)
@pytest.mark.parametrize(
    "other", [2, 2.5, 10**30, True, 1 + 2j, np.float32(3), [1, 2, 3, 4], np.arange(1, 5) * (1 - 1j)]
)
def test_real_and_complex_operands_on_either_side(op, other):
    A = qa.random.normal(4, rng=0)
    z = np.asarray(other, complex)
    parts = np.stack([z.real, z.imag, 0 * z.real, 0 * z.real], axis=-1)
    assert error(op(A, other), DEFINITIONS[op](A.components, parts)) < 1e-15
    assert error(op(other, A), DEFINITIONS[op](parts, A.components)) < 1e-15


@pytest.mark.parametrize("count", [2 * ELEMENTS_PER_THREAD - 1, 2 * ELEMENTS_PER_THREAD + 3])
def test_with_and_without_threads(count):
    A, B = qa.random.normal((2, count), rng=0)
    for op, definition in DEFINITIONS.items():
        assert error(op(A[::-1], B), definition(A.components[::-1], B.components)) < 1e-15
    assert_allclose(abs(A), np.linalg.norm(A.components, axis=-1), rtol=1e-15)
    B[-1] = 0
    with pytest.warns(RuntimeWarning, match="divide by zero"):
        A / B


@pytest.mark.parametrize("op", DEFINITIONS)
def test_signed_zeros_are_those_of_complex_arithmetic(op):
    parts = [-2.0, -0.0, 0.0, 2.0]
    z = np.array([complex(*pair) for pair in itertools.product(parts, parts)])
    for b in (z[z != 0], np.array([-2.0, 4.0])):
        expected = op(z[:, None], b)
        for right in (b, qa.from_complex(b), qa.from_complex(b.astype(complex).conj()).conj()):
            actual = op(qa.from_complex(z[:, None]), right).to_complex()[0].copy()
            assert_array_equal(actual, expected)
            assert_array_equal(np.signbit(actual.view(float)), np.signbit(expected.view(float)))


@given(st.integers(-1070, 1020), st.integers(-1070, 1020))
def test_no_needless_overflow_or_underflow(up, down):
    a, b = np.array([1.0, 2, 2, 4]), np.array([4.0, -2, 1, 2])
    A, B = qa.array(np.ldexp(a, up)), qa.array(np.ldexp(b, down))
    assert abs(A) == pytest.approx(np.ldexp(5.0, up), rel=1e-15, abs=0)
    if abs(up - down) < 1000:
        expected = np.ldexp(reference.hamilton(a, reference.inverse(b)), up - down)
        assert error(A / B, expected) < 1e-15


def test_infinity_and_nan_stay_meaningful():
    infinite = qa.quaternion(np.inf)
    assert infinite * 2 == infinite / 2 == infinite
    assert (1 + k) / qa.quaternion(0, 0, np.inf) == 0
    assert abs(qa.quaternion(np.nan, 0, np.inf)) == np.inf
    assert np.isnan(qa.quaternion(1, np.nan) * j)
    assert np.isnan(j / qa.quaternion(1, np.nan))
    with np.errstate(all="raise"):
        for message, attempt in [
            ("divide", lambda: j / 0),
            ("divide", lambda: 1 / qa.zeros(2)),
            ("invalid", lambda: qa.zeros(2) / qa.zeros(2)),
            ("invalid", lambda: infinite * 0),
            ("overflow", lambda: (1e200 * i) * (1e200 * j)),
            ("overflow", lambda: (1e200 * i) / (1e-200 * j)),
        ]:
            with pytest.raises(FloatingPointError, match=message):
                attempt()


@pytest.mark.parametrize("order", [[0, 2, 1, 3], [0, 3, 2, 1]])
@pytest.mark.parametrize(
    "op",
    [operator.mul, operator.truediv, lambda a, b: a * b.w, lambda a, b: a / b.w,
     lambda a, b: np.reciprocal(a), lambda a, b: np.cumprod(np.stack([a, b]), axis=0)],
)  # fmt: skip
def test_special_values_are_alike_in_every_plane(op, order):
    parts = [-np.inf, -2.0, 0.0, 2.0**-1060, 1.0, 2.0**500, np.inf, np.nan]
    rows = np.array([row for row in itertools.product(parts, repeat=4) if row[1] != 0])
    a, b = np.pad(rows.reshape(-1, 2, 2), [(0, 0), (0, 0), (0, 2)]).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        expected = op(qa.array(a), qa.array(b)).components[..., order]
        actual = op(qa.array(a[:, order]), qa.array(b[:, order])).components
    assert_allclose(actual, expected, rtol=1e-15)


def test_special_values_in_a_general_plane():
    q = qa.quaternion(1, np.inf, -np.inf, 0)
    assert q * q == qa.quaternion(-np.inf, np.inf, -np.inf, 0)
    assert 1 / q == 0
    huge = 2.0**600 * (i + j + k)
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert (huge**2, huge * huge.conj()) == (-np.inf, np.inf)
    assert (1 + i + k) * np.inf == qa.quaternion(np.inf, np.inf, 0, np.inf)


def test_equality():
    A = qa.array([i, j, 1, np.nan])
    assert_array_equal(A == 1j, [True, False, False, False])
    assert_array_equal(A != A, [False, False, False, True])
    assert i != "i"
    with pytest.raises(TypeError, match="got str"):
        i + "i"


@pytest.mark.parametrize(
    ("a", "b"),
    [((3,), (3,)), ((2, 3), (3,)), ((3,), (5, 3, 2)), ((2, 1, 2, 3), (4, 3, 5)), ((2, 0), (0, 3)),
     ((30, 31), (31, 32)), ((3, 50, 60), (3, 60, 70)), ((200, 300), (300,))],
)  # fmt: skip
def test_matmul(a, b):
    A, B = qa.random.normal(a, rng=0), qa.random.normal(b, rng=1)
    assert error(A @ B, reference.matmul(A.components, B.components)) < 1e-14
    z = A.to_complex()[0]
    assert error(z @ B, reference.matmul(qa.from_complex(z).components, B.components)) < 1e-14
    assert error(A @ B.w, reference.matmul(A.components, B.components * [1, 0, 0, 0])) < 1e-14


@pytest.mark.parametrize("n", [0, 1, 3, 8, 40, 41, 80, 81])
def test_one_small_matrix_on_both_sides_of_its_shortcut(n):
    A, B = qa.random.normal((2, n, n), rng=0)
    for left, right in ((A, B), (A.T[::-1], B[:, ::3]), (A[:2], B[:, :1])):
        expected = reference.matmul(left.components, right.components)
        np.testing.assert_allclose((left @ right).components, expected, atol=1e-12)
    vector = qa.random.normal(n, rng=1)
    qa.testing.assert_allclose(A @ vector, (A @ vector[:, None])[:, 0], atol=1e-12)


def test_an_infinite_real_matrix_has_a_real_product():
    A = qa.from_components(np.array([[np.inf, 1.0], [1.0, 1.0]]))
    assert (A @ A).components.tolist()[0] == [[np.inf, 0, 0, 0]] * 2


def test_matmul_errors():
    with pytest.raises(ValueError, match=r"\(2, 3\) and \(2, 3\)"):
        qa.ones((2, 3)) @ qa.ones((2, 3))
    with pytest.raises(ValueError, match=r"use \* for scalars"):
        i @ qa.ones(2)
