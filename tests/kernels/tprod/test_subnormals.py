"""Products take subnormal numbers for zero on x86, but only where no accuracy is lost."""

import threading

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.runtime.subnormals import IS_X86
from quatarray._kernels.runtime.threads import spread
from quatarray._kernels.tprod.underflow import ORDINARY
from tests import reference

SUBNORMAL = 2.0**-1040
PLANS = [
    ("direct", 2),
    ("tubewise", 2),
    ("strips", 2),
    *[("planes", 2, 1, (6, 6, 6), 0, kernel) for kernel in ("tiles", "dots")],
]


@pytest.fixture(params=PLANS, ids=lambda plan: plan[-1] if len(plan) > 2 else plan[0])
def p(request, force):
    """The number of slices, for a method that is forced."""
    force(*request.param)
    return 1 if request.param[0] == "strips" else 4


def identity_with_a_tail(p):
    a = qa.teye(6, p)
    a[0, 1, 0] = SUBNORMAL
    return a


@pytest.mark.skipif(not IS_X86, reason="only x86 has a penalty")
def test_subnormal_numbers_beside_ordinary_ones_are_flushed(p):
    a, identity = identity_with_a_tail(p), qa.teye(6, p)
    for product in (qa.tprod(a, identity), qa.tprod(identity, a)):
        assert product[0, 1, 0] == 0
        assert reference.error(product, identity) < 1e-15


@pytest.mark.skipif(not IS_X86, reason="only x86 has a penalty")
@pytest.mark.parametrize("columns", [2, 40])
def test_an_operator_flushes_them_too(columns):
    x = qa.zeros((24, columns))
    x[1] = 1
    assert np.all((qa.BlockCirculant(identity_with_a_tail(4)) @ x)[0] == 0)


@pytest.mark.parametrize(
    ("rows", "entries", "flushed"), [(1000, 15, True), (1001, 15, False), (1001, 16, True)]
)
def test_very_many_short_rows_keep_them(rows, entries, flushed):
    a = qa.ones((rows, entries, 1))
    a[:, 0] = SUBNORMAL
    product = qa.tprod(a, qa.teye(entries, 1)[:, :1])
    assert np.all(product == (0 if flushed and IS_X86 else SUBNORMAL))


def test_a_matrix_product_keeps_them_as_in_numpy():
    assert (identity_with_a_tail(1)[..., 0] @ qa.eye(6))[0, 1] == SUBNORMAL


@pytest.mark.parametrize(
    ("left", "right"),
    [(2.0**-1025, 2.0**900), (2.0**-513, 2.0**-513), (ORDINARY, ORDINARY), (2.0**-1000, 2.0**-25)],
)
@pytest.mark.parametrize("whole", [True, False])
def test_tiny_rows_and_columns_keep_their_accuracy(rng, p, left, right, whole):
    a, b = rng.integers(-9, 10, (2, 6, 6, p, 4)).astype(float)  # so that scaling is exact
    for first, second in ((left, right), (right, left)):
        rows, columns = (np.where(whole | (np.arange(6) == 4), x, 1.0) for x in (first, second))
        rows, columns = rows[:, None, None, None], columns[:, None, None]
        c = qa.tprod(qa.array(a * rows), qa.array(b * columns)).components
        assert reference.error(c[4, 4] / (first * second), reference.tprod(a, b)[4, 4]) < 1e-14


@pytest.mark.parametrize("columns", [2, 40])
def test_a_tiny_operator_keeps_its_accuracy(rng, columns):
    a, b = rng.integers(-9, 10, (6, 6, 4, 4)), rng.integers(-9, 10, (6, columns, 4, 4))
    product = qa.BlockCirculant(qa.array(a * 2.0**-1025)) @ qa.unfold(qa.array(b * 2.0**900))
    assert reference.error(qa.fold(product, 4) * 2.0**125, reference.tprod(a, b)) < 1e-14


def has_subnormals():
    return float(np.finfo(float).smallest_normal) / 4 * 2.0**60 > 0


def test_every_thread_gets_its_mode_back(p):
    a, meeting, seen = identity_with_a_tail(p), threading.Barrier(3), []

    def multiply(*_):
        meeting.wait(timeout=60)  # so that each thread takes a task
        qa.tprod(a, a)
        seen.append(has_subnormals())

    spread(multiply, 3, 3, chunk=1)
    assert seen == [True] * 3
