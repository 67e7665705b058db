"""`numba_type` in signatures, `jitclass` fields and typed containers."""

import numba
import numpy as np
import pytest
from numba import njit
from numba.experimental import jitclass
from numba.typed import Dict, List

import quatarray as qa

SCALAR, VECTOR, MATRIX = map(qa.numba_type, range(3))


def test_a_signature_takes_every_layout(rng):
    @njit(VECTOR(MATRIX, SCALAR, numba.intp))
    def scaled_row(a, q, row):
        out = qa.empty(a.shape[1])
        for n in range(len(out)):
            out[n] = q * a[row, n]
        return out

    A = qa.random.normal((4, 6), rng=rng)
    for a in A, A.T, A[::-1, ::2]:
        assert np.array_equal(scaled_row(a, qa.j, 1), qa.j * a[1])
    assert len(scaled_row.signatures) == 1
    for wrong in A[0], A.components, np.broadcast_to(A, A.shape):
        with pytest.raises(TypeError, match="No matching definition"):
            scaled_row(wrong, qa.j, 1)


def test_jitclass():
    @jitclass([("attitude", SCALAR), ("history", VECTOR)])
    class Tracker:
        def __init__(self, history):
            self.attitude = 1.0
            self.history = history

        def turn(self, n, step):
            self.attitude *= step
            self.history[n] = self.attitude

    history = qa.zeros(4)
    tracker = Tracker(history[::2])
    tracker.turn(0, qa.i)
    tracker.turn(1, qa.j)
    assert tracker.attitude == qa.k
    assert history.tolist() == [qa.i, 0, qa.k, 0]
    tracker.attitude, tracker.history = qa.j, history
    tracker.turn(1, qa.j)
    assert tracker.history.tolist() == [qa.i, -1, qa.k, 0]


def test_typed_containers():
    @njit
    def powers(rows):
        out = List.empty_list(qa.numba_type(0))
        by_number = Dict.empty(numba.intp, SCALAR)
        for n, row in enumerate(rows):
            out.append(row[0] * row[-1])
            by_number[n] = row[0]
        return out, by_number

    rows = List.empty_list(VECTOR)
    a = qa.array([qa.i, qa.j, qa.k])
    for row in a, a[::-1], a[:2].copy():
        rows.append(row)
    products, firsts = powers(rows)
    products.append(qa.one)
    assert qa.array(products).tolist() == [-qa.j, qa.j, qa.k, 1]
    assert dict(firsts) == {0: qa.i, 1: qa.k, 2: qa.i}
    assert rows[1].tolist() == [qa.k, qa.j, qa.i]


def test_bad_types():
    with pytest.raises(ValueError, match="ndim must be at least 0"):
        qa.numba_type(-1)
    with pytest.raises(TypeError, match="ndim must be an integer"):
        qa.numba_type(1.0)
    with pytest.raises(TypeError, match=r"numba_type\(ndim\)"):
        SCALAR[:]
