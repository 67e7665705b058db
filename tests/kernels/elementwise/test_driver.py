"""The elementwise driver, on a formula whose two forms can be told apart."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_array_equal

import quatarray as qa
from quatarray._kernels.elementwise import driver, kernel
from quatarray._kernels.elementwise.driver import THREADED, Formula
from quatarray._kernels.elementwise.elements import QUATERNION, REAL, VECTOR
from quatarray._kernels.runtime import headers, thresholds
from quatarray._numba.formulas import for_scalars


def shifted(q, v, t):
    return [part + x + t for part, x in zip(q.vector, v, strict=True)], q.w >= 0.0


def careful(q, v, t):
    return q[..., 1:] - v - t[..., None]


def expected(q, v, t):
    return np.where(q[..., :1] >= 0, q[..., 1:] + v + t[..., None], careful(q, v, t))


def probe(long=False):
    return Formula(shifted, QUATERNION, VECTOR, REAL, gives=VECTOR, careful=careful, long=long)


PROBES = [probe(), probe(long=True)]


def scattered(shape, rng):
    """Axes in any order, with gaps and in either direction."""
    order, steps = rng.permutation(len(shape)), rng.choice([1, 1, -1, 2], len(shape))
    whole = rng.normal(size=[shape[n] * abs(steps[n]) for n in order])
    return whole.transpose(np.argsort(order))[(*[slice(None, None, n) for n in steps], ...)]


@given(mutually_broadcastable_shapes(num_shapes=3, max_dims=3, max_side=19), st.integers(0, 999))
def test_any_layout(shapes, seed):
    rng = np.random.default_rng(seed)
    inner = (4,), (3,), ()
    operands = [scattered(a + b, rng) for a, b in zip(shapes.input_shapes, inner, strict=True)]
    out = rng.normal(size=(*shapes.result_shape[::-1], 2, 3))[..., 0, :]
    out = out.transpose(*range(out.ndim - 1)[::-1], -1)
    for formula in PROBES:
        assert_array_equal(formula(*operands), expected(*operands))
        formula.fill(out, *operands)
        assert_array_equal(out, expected(*operands))


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 1])
@pytest.mark.parametrize(
    "count",
    [
        thresholds.ELEMENTS_SET_ASIDE + 20,
        thresholds.PREFETCHED_ELEMENTS - 1,
        thresholds.PREFETCHED_ELEMENTS,
        THREADED + 3,
    ],
)
def test_many_declined_elements(rng, count, share):
    q, v, t = rng.random((count, 4)), rng.random((count, 3)), rng.random(count)
    q[:, 0] -= share
    with qa.set_workers(3):
        assert_array_equal(PROBES[0](q, v, t), expected(q, v, t))


def test_declined_elements_of_a_transposed_operand(rng):
    q = rng.normal(size=(2, 301, THREADED // 600, 4)).swapaxes(1, 2)
    v, t = rng.normal(size=3), rng.normal(size=301)
    assert_array_equal(PROBES[0](q, v, t), expected(q, v, t))


@pytest.mark.parametrize("columns", [4, 8, 16, 17, 70])
@pytest.mark.parametrize("long", [False, True])
def test_runs_of_one_block(rng, columns, long):
    """The loop jumps from run to run, and here stops when its room for declined ones is full."""
    shape = (2, THREADED // (2 * columns) + 1, columns)
    q = rng.normal(size=(2, columns, shape[1], 4)).swapaxes(1, 2)
    v = rng.normal(size=(2, shape[1], columns + 1, 3))[:, :, 1:]
    t = rng.normal(size=columns)
    with qa.set_workers(3):
        assert_array_equal(PROBES[long](q, v, t), expected(q, v, t))


@pytest.mark.parametrize("transposed", range(3))
def test_runs_of_one_block_with_one_awkward_operand(rng, transposed):
    shape = 9, PROBES[0].form.lanes
    operands = [rng.normal(size=shape + inner) for inner in [(4,), (3,), ()]]
    operands[transposed] = np.asfortranarray(operands[transposed])
    assert_array_equal(PROBES[0](*operands), expected(*operands))


@pytest.mark.parametrize("beyond", [-1, 0, 1])
def test_runs_with_and_without_buffers(rng, beyond):
    columns = thresholds.SHORTEST_UNBUFFERED_RUN + beyond
    operands = rng.normal(size=(23, 1, 4)), rng.normal(size=(columns, 3)), rng.normal(size=(23, 1))
    assert_array_equal(PROBES[0](*operands), expected(*operands))


def test_a_long_run_with_gaps(rng):
    q = rng.normal(size=(2 * thresholds.PREFETCHED_ELEMENTS, 4))[::-2]
    v, t = rng.normal(size=3), rng.normal(size=len(q))
    assert_array_equal(PROBES[0](q, v, t), expected(q, v, t))


@pytest.mark.parametrize(
    ("ufunc", "limit"),
    [(np.square, thresholds.CHECKED_ELEMENTS), (np.exp, thresholds.CHECKED_LONG_ELEMENTS)],
)
@pytest.mark.parametrize("beyond", [-1, 0])
def test_an_error_leaves_out_untouched(rng, ufunc, limit, beyond):
    a = qa.random.normal(limit + beyond, rng=rng)
    ordinary = ufunc(a)
    a[-1] = 1e200
    before = a.copy()
    with np.errstate(over="raise"), pytest.raises(FloatingPointError):
        ufunc(a, out=a)
    assert_array_equal(a.components, before.components)
    with np.errstate(all="ignore"):
        assert ufunc(a, out=a) is a
    assert_array_equal(a.components[:-1], ordinary.components[:-1])
    assert a[-1].w == np.inf


def test_wrong_components_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        PROBES[0](np.ones((5, 3)), np.ones((5, 3)), np.ones(5))


def test_declining_needs_a_careful_form():
    formula = Formula(shifted, QUATERNION, VECTOR, REAL, gives=VECTOR)
    with pytest.raises(TypeError, match="no careful form"):
        formula(-np.ones(4), np.ones(3), np.ones(()))


def test_declining_needs_a_careful_form_in_compiled_code_too():
    function = for_scalars(Formula(lambda q: (q, q.w >= 0.0), QUATERNION), "trial")
    with pytest.raises(TypeError, match="no careful form"):
        numba.njit(lambda q: function((q,)))((-1.0, 0.0, 0.0, 0.0))


def test_the_layout_of_an_ndarray_is_checked(monkeypatch):
    assert headers.layout_is_known()
    monkeypatch.setattr(headers, "_FLAGS", headers._NDIM)
    assert not headers.layout_is_known.__wrapped__()


def test_an_unknown_layout_gets_copied_headers(monkeypatch, rng):
    for module in (driver, kernel):
        monkeypatch.setattr(module, "layout_is_known", lambda: False)
    monkeypatch.setattr(driver, "shared_kernel", kernel.shared_kernel.__wrapped__)
    formula = probe()
    operands = rng.normal(size=(5, 1, 4))[::-1], scattered((7, 3), rng), rng.normal(size=())
    assert_array_equal(formula(*operands), expected(*operands))
    frozen = np.broadcast_to(np.zeros((5, 7, 3)), (5, 7, 3))
    with pytest.raises(ValueError, match="do not fit"):
        formula.fill(frozen, *operands)
