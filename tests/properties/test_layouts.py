"""Every public function of arrays, with each operand in each layout, on 1, 2 and 5 threads."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import quatarray as qa
from quatarray._core.dispatch import HANDLED
from tests.core.numpy_calls import CASES
from tests.properties.calls import CALLS, WITHOUT_ARRAYS, Source, lookup
from tests.properties.layouts import INPUTS, LAYOUTS, VIEWS, LaidOut, leaves
from tests.small_thresholds import small_thresholds
from tests.test_api import PUBLIC

WORKERS = 1, 2, 5
EXCUSED = dict.fromkeys(WITHOUT_ARRAYS.split(), "it takes no array") | {
    "np.shares_memory": "its result is about the layout",
    "np.may_share_memory": "its result is about the layout",
}
NAMES = sorted({*CALLS, *(f"np.{name}" for name in CASES)} - set(EXCUSED))
# These do not take a real array for the quaternions with those values.
KEEP_REALS = "np.", "qa.array", "qa.asarray", "qa.map_chunks"


@pytest.fixture(scope="module", autouse=True)
def _threads_for_small_arrays():
    with small_thresholds():
        yield


def each_layout(test):
    """Whatever is drawn, give each layout to all operands, to the first, and to the others."""
    for x, workers in zip(LAYOUTS, itertools.cycle(WORKERS[::-1]), strict=False):
        for layouts in ((x, x, x), (x, "contiguous", "contiguous"), ("contiguous", x, x)):
            test = example(layouts=layouts, workers=workers, seed=0)(test)
    return test


@functools.cache
def outputs_of(name, call):
    """For each operand, whether the call writes to it."""
    plain = LaidOut(lookup(name), lambda _, x: x.copy())
    call(plain, Source(0))
    return [x.tobytes() != y.tobytes() for x, y in zip(plain.before, plain.after, strict=True)]


def fitted(layouts, outputs, batched):
    """A layout for each operand: the one that was drawn, if the operand can have it."""
    drawn = itertools.chain(layouts, itertools.repeat(layouts[-1]))
    return tuple(
        "contiguous" if (is_output and x in INPUTS) or ("unbatched" in x and not batched) else x
        for x, is_output in zip(drawn, outputs, strict=False)
    )


def outcome(call, function, seed, workers):
    """The arrays that `call` returns, or the error that it raises."""
    try:
        with qa.set_workers(workers):
            return leaves(call(function, Source(seed)))
    except (ValueError, TypeError, AssertionError, Warning) as error:
        return error


def assert_same(actual, expected):
    if expected.dtype.kind not in "fc":
        np.testing.assert_array_equal(actual, expected)
    else:
        # Operands are of size 1, so a result that is far smaller may be all rounding errors.
        size = np.max(abs(expected), where=np.isfinite(expected), initial=1e-3)
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10 * size)


@functools.cache  # a call with one operand meets many examples twice
def check(name, call, layouts, workers, seed):
    def lay_out(n, x):
        return LAYOUTS[layouts[n]](x)

    def spell_out(n, x):
        """A contiguous copy with all batch axes, and with quaternions in place of reals."""
        kind = lay_out(n, x) if name.startswith(KEEP_REALS) else x
        copy = np.zeros_like(kind, shape=x.shape, order="C")
        copy[...] = lay_out(n, x)
        return copy

    odd, copies = LaidOut(lookup(name), lay_out), LaidOut(lookup(name), spell_out)
    actual, expected = outcome(call, odd, seed, workers), outcome(call, copies, seed, 1)
    if isinstance(expected, Exception):  # a broadcast matrix is singular, for example
        assert set(layouts) - {*VIEWS, "read-only"}, expected
        assert type(actual) is type(expected)
        return
    if isinstance(actual, Exception):
        # Plain reals that might be components are refused, with the advice to convert them.
        if "real" in str(layouts) and "QuaternionArray" in str(actual):
            return
        raise actual
    for x, y in zip(actual, expected, strict=True):
        assert x.shape == y.shape or "unbatched" in str(layouts)
        assert_same(np.broadcast_to(x, y.shape), y)
    for n, is_output in enumerate(outputs_of(name, call)):
        assert_same(*leaves([odd.after[n], copies.after[n] if is_output else odd.before[n]]))


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=4)
@each_layout
@given(
    layouts=st.tuples(*[st.sampled_from(list(LAYOUTS))] * 3),
    workers=st.sampled_from(WORKERS),
    seed=st.integers(0, 99),
)
def test_the_result_is_that_for_contiguous_copies(name, layouts, workers, seed):
    if lookup(name) is None:
        pytest.skip(f"this NumPy has no {name}")
    ours = CALLS.get(name, [])
    # Those of NumPy's functions have no batch axes, and that of `astype` needs complex values.
    theirs = [] if name == "np.astype" else CASES.get(name.removeprefix("np."), [])
    for call in (*ours, *theirs):
        check(name, call, fitted(layouts, outputs_of(name, call), call in ours), workers, seed)


def test_every_public_function_is_called_or_excused():
    known = {*NAMES, *EXCUSED}
    assert set(PUBLIC) - known == set()
    assert set(HANDLED) - {lookup(name) for name in known if name.startswith("np")} == set()
    assert [name for name in known if name.startswith("qa") and lookup(name) is None] == []
