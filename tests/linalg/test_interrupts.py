"""Long factorizations return to Python between steps, where Ctrl-C is seen."""

import threading

import numpy as np
import pytest

import quatarray as qa
from quatarray import linalg
from quatarray._kernels.factor import elimination, householder
from quatarray._kernels.runtime import interrupts
from quatarray._kernels.runtime.threads import spread


@pytest.mark.parametrize("function", [linalg.svd, linalg.eigh, linalg.qr, linalg.lu, qa.tsvd])
@pytest.mark.parametrize("elements", [1, 500])  # single steps, and runs that cross matrices
def test_short_calls_give_the_result_of_one_long_call(monkeypatch, function, elements):
    a, runs = qa.random.normal((3, 7, 7, 2) if function is qa.tsvd else (3, 7, 7), rng=0), []
    whole = function(a)
    for kernel in (householder.reduce, elimination.quaternion_lu):

        def counted(*args, call=kernel.call):
            runs.append(args[-1] - args[-2])
            call(*args)

        monkeypatch.setattr(kernel, "call", counted)
    monkeypatch.setattr(interrupts, "ELEMENTS_PER_CALL", elements)
    for x, y in zip(function(a), whole, strict=True):
        assert np.array_equal(x, y)
    assert len(runs) > 1
    assert max(runs) <= max(1, elements // 49)


def test_an_interrupt_stops_the_helpers_too():
    started, done = threading.Event(), []

    def task(worker, start, stop):
        if worker == 0:
            assert started.wait(30)
            raise KeyboardInterrupt
        for _ in interrupts.step_ranges(3000, interrupts.ELEMENTS_PER_CALL):
            started.set()
            threading.Event().wait(0.01)
        done.append(worker)

    with pytest.raises(KeyboardInterrupt), interrupts.shared_interrupt() as watched:
        spread(watched(task), 2, 2, chunk=1)
    assert not done
    assert list(interrupts.step_ranges(3, 1)) == [(0, 3)]
