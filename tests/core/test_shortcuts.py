"""The shortcuts of arithmetic: any layout, ``out=``, special values among others, and indexing."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices, mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal

import quatarray as qa
from quatarray._core.dispatch import SHORTCUTS
from quatarray._core.overloads.ufuncs import TABLE
from quatarray._kernels.elementwise import arithmetic
from quatarray._kernels.elementwise.driver import THREADED
from tests import reference


def norm(a):
    return np.linalg.norm(a, axis=-1)


BINARY = {
    np.add: np.add,
    np.subtract: np.subtract,
    np.multiply: reference.hamilton,
    np.divide: lambda a, b: reference.hamilton(a, reference.inverse(b)),
    np.equal: lambda a, b: (a == b).all(axis=-1),
    np.not_equal: lambda a, b: (a != b).any(axis=-1),
}
UNARY = {
    np.positive: np.positive,
    np.negative: np.negative,
    np.conjugate: lambda a: a * [1, -1, -1, -1],
    np.absolute: norm,
    np.square: lambda a: reference.hamilton(a, a),
    np.reciprocal: reference.inverse,
    np.sign: lambda a: a / norm(a)[..., None],
    np.isnan: lambda a: np.isnan(a).any(axis=-1),
    np.isinf: lambda a: np.isinf(a).any(axis=-1),
    np.isfinite: lambda a: np.isfinite(a).all(axis=-1),
}
RULES = BINARY | UNARY


def parts(x):
    return x.components if isinstance(x, qa.QuaternionArray) else np.asarray(x)


def assert_close(actual, expected):
    assert (parts(actual).shape, parts(actual).dtype) == (expected.shape, expected.dtype)
    assert_allclose(parts(actual), expected, rtol=1e-13, atol=1e-13)


def scattered(shape, rng):
    """An array whose axes lie in any order, with gaps and in either direction."""
    order, steps = rng.permutation(len(shape)), rng.choice([1, 1, -1, 2], len(shape))
    whole = qa.random.normal([shape[n] * abs(steps[n]) for n in order], rng=rng)
    return whole.transpose(np.argsort(order))[(*[slice(None, None, n) for n in steps], ...)]


def test_every_arithmetic_formula_has_a_definition_here():
    own = vars(arithmetic).values()
    assert set(RULES) == {u for u, row in TABLE.items() if any(row.formula is x for x in own)}


@given(mutually_broadcastable_shapes(num_shapes=2, max_dims=3, max_side=14), st.integers(0, 999))
def test_any_layout_takes_the_shortcut(shapes, seed):
    rng = np.random.default_rng(seed)
    a, b = (scattered(shape, rng) for shape in shapes.input_shapes)
    x, y = a.components, b.components
    for ufunc, rule in UNARY.items():
        assert_close(SHORTCUTS[ufunc](a, a, None), rule(x))
    r, real = b.components[..., 0], y * [1, 0, 0, 0]
    out = scattered(shapes.result_shape, rng)
    for ufunc, rule in BINARY.items():
        assert_close(SHORTCUTS[ufunc](a, b, None), rule(x, y))
        assert_close(SHORTCUTS[ufunc](a, r, None), rule(x, real))
        assert_close(SHORTCUTS[ufunc](r, a, None), rule(real, x))
    assert SHORTCUTS[np.multiply](a, b, out) is out
    assert_close(out, reference.hamilton(x, y))


@pytest.mark.parametrize("shape", [(THREADED - 1,), (THREADED,), (37, 29, THREADED // 1000 + 1)])
def test_threads_start_anywhere_in_the_array(shape):
    rng = np.random.default_rng(1)
    a, b = scattered(shape, rng), scattered(shape[-2:], rng)
    expected = reference.hamilton(a.components, b.components)
    with qa.set_workers(3):
        assert_close(a * b, expected)
        assert_close(abs(a), norm(a.components))
        assert_close(np.isnan(a, out=np.ones(shape, bool)), np.zeros(shape, bool))
        a *= b
    assert_close(a, expected)


@pytest.mark.parametrize("ufunc", RULES)
def test_special_neighbours_change_no_bit(ufunc):
    rng = np.random.default_rng(0)
    x = rng.choice([0.0, -0.0, 1.0, -1.0, 0.3, -1.7, 1e-30], (2, 2001, 4))
    x[~x.any(axis=-1)] = 1
    r = rng.choice([-0.7, 3.0], 2001)
    x[:, -1], r[-1] = np.inf, np.inf
    a, b = qa.array(x)
    for operands in [(a, b), (a, r), (r, b)] if ufunc.nin == 2 else [(a,)]:
        with np.errstate(all="ignore"):
            among = parts(ufunc(*operands))[:-1]
        alone = parts(ufunc(*[v[:-1] for v in operands]))
        assert_array_equal(among, alone)
        assert_array_equal(np.signbit(among), np.signbit(alone))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1.7e308])
def test_tests_see_every_component(value):
    x = np.where(np.eye(52, dtype=bool), value, -1.7e308).reshape(52, 13, 4)
    for ufunc in (np.isnan, np.isinf, np.isfinite):
        assert_array_equal(ufunc(qa.array(x)), UNARY[ufunc](x))
    for y in (x, x[:1]):
        assert_array_equal(qa.array(x) == qa.array(y), (x == y).all(axis=-1))


@pytest.mark.parametrize("count", [13, THREADED + 5])
@pytest.mark.parametrize(
    ("ufunc", "other"), [(np.add, 1e308), (np.multiply, 2.0), (np.divide, 0.5)]
)
def test_overflow_in_place(count, ufunc, other):
    x = np.random.default_rng(0).normal(size=(count, 4))
    x[count // 3] = 1.5e308, 0, 0, 0
    a = qa.array(x.copy())
    with pytest.raises(RuntimeWarning, match="overflow"):  # warnings are errors here
        ufunc(a, other, out=a)
    with warnings.catch_warnings(record=True) as caught:
        warnings.resetwarnings()
        warnings.simplefilter("always")
        with np.errstate(over="raise"), pytest.raises(FloatingPointError):
            ufunc(a, other, out=a)
        assert_array_equal(a.components, x)
        ufunc(a, other, out=a)
    assert len(caught) == 1
    with np.errstate(over="ignore"):
        expected = x + np.array([other, 0, 0, 0]) if ufunc is np.add else 2 * x
    assert_array_equal(a.components, expected)


@pytest.mark.parametrize(
    "view",
    [lambda a: a, lambda a: a[::-1], lambda a: a.T, lambda a: a[0], lambda a: a[:, :1],
     lambda a: a.w, lambda a: a.z, lambda a: a[0, 0, ...]],
)  # fmt: skip
def test_operands_that_overlap_out(view):
    a = qa.random.normal((13, 13), rng=0)
    expected = a * view(a).copy()
    a *= view(a)
    assert_array_equal(a.components, expected.components)


def test_shifted_overlap():
    a = qa.random.normal(30, rng=0)
    expected = a.components[1:] + a.components[:-1]
    np.add(a[1:], a[:-1], out=a[1:])
    assert_array_equal(a.components[1:], expected)


def test_an_out_that_does_not_fit_is_untouched():
    a = qa.ones((2, 3))
    frozen = qa.QuaternionArray(np.frombuffer(bytes(192)).reshape(2, 3, 4))
    for out in (qa.zeros(3), qa.zeros((2, 1)), qa.zeros((2, 4)), qa.zeros(()), frozen):
        with pytest.raises(ValueError, match=r"shape|read-only"):
            np.add(a, a, out=out)
        assert not out.components.any()
    with pytest.raises(TypeError, match="dropping parts"):
        np.add(a, a, out=np.zeros((2, 3)))
    with pytest.raises(ValueError, match=r"\(2, 3\).*\(2,\)"):
        a * np.ones(2)


def test_reals_and_outputs_of_other_types():
    a = qa.random.normal(9, rng=0)
    misaligned = np.frombuffer(b"\0" + np.full(9, 3.0).tobytes(), offset=1)
    arrays = [np.full(9, 3, dtype) for dtype in (">f8", "f4", "i1", "u8", np.longdouble)]
    for three in (3, np.int8(3), np.float16(3), np.array(3), misaligned, *arrays):
        assert_array_equal((a * three).components, 3 * a.components)
    for dtype in ("f8", "f4", ">f8"):
        assert_allclose(np.abs(a, out=np.zeros(18, dtype)[::2]), norm(a.components), rtol=1e-6)
    assert (type(abs(a[0])), type(a[0] == 1)) == (np.float64, np.bool_)


@given(basic_indices((3, 4, 5), allow_newaxis=True))
def test_indexing_is_numpys(key):
    x = np.arange(240.0).reshape(3, 4, 5, 4)
    a, w = qa.QuaternionArray(x), x[..., 0]
    assert_array_equal(a[key].w, w[key], strict=True)
    assert np.shares_memory(a[key].components, x) == np.shares_memory(w[key], x)
    expected = w.copy()
    a[key], expected[key] = -qa.one, -1
    assert_array_equal(a.w, expected)


@pytest.mark.parametrize("key", [3, -4, (0, 0), (0, slice(None)), np.intp(3)])
def test_no_index_reaches_the_components(key):
    for a in (qa.ones(3), qa.ones(())):
        with pytest.raises(IndexError):
            a[key]
        with pytest.raises(IndexError):
            a[key] = qa.i


@pytest.mark.parametrize("columns", [32, 33, 400])
def test_large_transposed_operands(columns):
    a = qa.random.normal((2, columns, THREADED // (2 * columns) + 1), rng=0).mT
    for b in (a[::-1].copy(), a[0, 0], a[0, :, :1]):
        assert_close(a - b, a.components - b.components)
    a[1, 5, -1] = np.inf
    with pytest.warns(RuntimeWarning, match="invalid"):
        assert np.isnan(a - a).sum() == 1
