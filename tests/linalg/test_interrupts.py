"""Long factorizations return to Python between steps, where Ctrl-C is seen."""

import threading
from functools import partial

import numpy as np
import pytest

import quatarray as qa
from quatarray import linalg
from quatarray._kernels.runtime import interrupts, program, thresholds
from quatarray._kernels.runtime.threads import spread
from tests.small_thresholds import small_thresholds


@pytest.mark.parametrize(
    "function",
    [linalg.svd, linalg.eigh, linalg.qr, partial(linalg.qr, pivoting=True), linalg.lu, qa.tsvd],
)
def test_long_work_is_cut_into_calls_and_stops_between_them(monkeypatch, function):
    a, checks = qa.random.normal((40, 40, 2) if function is qa.tsvd else (40, 40), rng=0), []
    whole = function(a)
    monkeypatch.setattr(program, "stop_if_interrupted", lambda: checks.append(None))

    def interrupt():
        monkeypatch.setattr(program, "stop_if_interrupted", lambda: None)
        raise KeyboardInterrupt

    with small_thresholds(LONGEST_TASK=5000), qa.set_workers(1):
        for x, y in zip(function(a), whole, strict=True):
            assert np.array_equal(x, y)
        assert len(checks) >= 5
        monkeypatch.setattr(program, "stop_if_interrupted", interrupt)
        with pytest.raises(KeyboardInterrupt):
            function(a)


def test_many_short_steps_make_a_long_run():
    steps = program.Program(workers=2)
    steps.tasks_for(8, 0.6 * thresholds.LONGEST_TASK)
    assert not steps.interruptible
    steps.tasks_for(8, 0.6 * thresholds.LONGEST_TASK)
    assert steps.interruptible


def test_an_interrupt_stops_the_helpers_too():
    started, done = threading.Event(), []

    def task(worker, start, stop):
        if worker == 0:
            assert started.wait(30)
            raise KeyboardInterrupt
        for _ in range(3000):
            interrupts.stop_if_interrupted()
            started.set()
            threading.Event().wait(0.01)
        done.append(worker)

    with pytest.raises(KeyboardInterrupt):
        spread(task, 2, 2, chunk=1)
    assert not done
