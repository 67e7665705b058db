"""A fork and a call of SciPy's FFT keep out of each other's way."""

import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.fft

import quatarray as qa
from quatarray._kernels.runtime import fft_calls
from quatarray._kernels.runtime.fft_calls import call_fft
from quatarray._util.loading import LOCK

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

A = qa.random.normal((3, 3, 4), rng=0)
PATIENCE = 60  # seconds


def true_in_a_child(condition):
    if not (child := os.fork()):
        try:
            signal.alarm(PATIENCE)
            os._exit(not condition())
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def await_a_fork():
    """Return once another thread has begun to fork, and has had the time to finish."""
    deadline = time.monotonic() + PATIENCE
    while not fft_calls._forks:
        assert time.monotonic() < deadline, "no fork waited"
        time.sleep(0.001)
    time.sleep(0.05)


@needs_fork
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("fftn", lambda: qa.fft.fft(A)),
        ("fft", lambda: qa.tprod(*qa.ones((2, 1, 1, 5003)))),
        ("dct", lambda: qa.tprod(A[:1, :1], A[:1, :1], transform="dct")),
        ("irfftn", lambda: qa.fft.convolve(A, A, method="fft")),
        ("idctn", lambda: qa.recovery.complete(A, A.w > 0, tol=1e3)),
    ],
)
def test_a_fork_waits_for_another_threads_transform(monkeypatch, name, call):
    began, ended, transform = threading.Event(), threading.Event(), getattr(scipy.fft, name)

    def slow(*args, **options):
        if not began.is_set():
            began.set()
            await_a_fork()
            ended.set()
        return transform(*args, **options)

    monkeypatch.setattr(scipy.fft, name, slow)
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(call)
        assert began.wait(PATIENCE)
        assert true_in_a_child(ended.is_set)
        job.result()


@needs_fork
def test_a_transform_gives_way_to_a_waiting_fork(monkeypatch):
    began, events = threading.Event(), []
    late = threading.Thread(target=call_fft, args=["ifft"], daemon=True)

    def early():
        began.set()
        await_a_fork()
        late.start()
        time.sleep(0.05)
        events.append("early")

    monkeypatch.setattr(scipy.fft, "fft", early)
    monkeypatch.setattr(scipy.fft, "ifft", lambda: events.append("late"))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(call_fft, "fft")
        assert began.wait(PATIENCE)
        assert true_in_a_child(lambda: events == ["early"] and not fft_calls._forks)
    late.join(PATIENCE)
    assert events == ["early", "late"]


@needs_fork
def test_a_fork_within_a_call_does_not_wait_for_it_and_the_child_starts_afresh(monkeypatch):
    monkeypatch.setattr(scipy.fft, "fft", true_in_a_child)
    assert call_fft("fft", lambda: not fft_calls._callers)
    assert call_fft("fft", lambda: call_fft("ifft", [2, 0]).tolist() == [1, 1])


@needs_fork
def test_a_fork_that_waits_for_compilation_holds_back_no_transform():
    def compilation():
        with LOCK:
            began.set()
            time.sleep(0.1)
            return len(fft_calls._forks)

    began = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        forks_announced = pool.submit(compilation)
        assert began.wait(PATIENCE)
        assert true_in_a_child(lambda: True)
        assert forks_announced.result() == 0


EARLIER_HOOK = """
import os, signal, threading
signal.alarm(120)
lock, held, forking = threading.Lock(), threading.Event(), threading.Event()
os.register_at_fork(before=lambda: (forking.set(), lock.acquire()))
import quatarray as qa

def transform():
    return qa.fft.fft(qa.ones(4))[0] == 4
def under_their_lock():
    with lock:
        held.set(), forking.wait()
        print(transform(), flush=True)
transform()
threading.Thread(target=under_their_lock).start()
held.wait()
os.fork() or os._exit(0)
"""


@needs_fork
def test_a_transform_goes_ahead_if_the_fork_is_waiting_for_it():
    assert subprocess.check_output([sys.executable, "-c", EARLIER_HOOK], text=True) == "True\n"


def test_patience_with_a_fork_counts_from_the_end_of_the_last_call(monkeypatch):
    def sleep(_):
        if next(pauses) == 2500:
            callers.clear()

    pauses, callers = itertools.count(1), {"another thread"}
    monkeypatch.setattr(fft_calls, "_forks", [None])
    monkeypatch.setattr(fft_calls, "_callers", callers)
    monkeypatch.setattr(fft_calls, "time", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(scipy.fft, "fft", lambda: next(pauses) - 1)
    assert call_fft("fft") == 2500 + fft_calls._PATIENCE


def test_transforms_do_not_wait_for_each_other(monkeypatch):
    monkeypatch.setattr(scipy.fft, "fft", threading.Barrier(3, timeout=PATIENCE).wait)
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(call_fft, ["fft"] * 3)) == [0, 1, 2]


def is_stopped(point):
    """Press Ctrl-C at this point of a transform, and return whether it lasted that long."""
    points = itertools.count()

    def profile(frame, event, _):
        if frame.f_code is call_fft.__code__ and event == "c_return" and next(points) == point:
            raise KeyboardInterrupt

    sys.setprofile(profile)
    try:
        call_fft("fft", np.ones(4))
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    return False


def test_ctrl_c_leaves_nothing_for_a_fork_to_wait_for():
    point = 0
    while is_stopped(point):
        assert not fft_calls._callers
        point += 1
    assert point >= 3


def test_ctrl_c_does_not_end_a_forks_wait(monkeypatch):
    def sleep(_):
        if next(pauses) == 0:
            raise KeyboardInterrupt
        callers.clear()

    pauses, callers = itertools.count(), {"another thread"}
    monkeypatch.setattr(fft_calls, "_callers", callers)
    monkeypatch.setattr(fft_calls, "time", SimpleNamespace(sleep=sleep))
    with pytest.raises(KeyboardInterrupt):
        fft_calls._wait_for_callers()
    assert not callers


def test_an_error_leaves_nothing_for_a_fork_to_wait_for():
    with pytest.raises(ValueError, match="data points"):
        call_fft("fft", [])
    assert not fft_calls._callers


def test_no_other_module_loads_a_transform():
    loads = re.compile(r"(load\(.|import |from )scipy(\.| import )(fft|signal)(?!.\)\.next_fast)")
    sources = Path(qa.__file__).parent.rglob("*.py")
    assert [x.name for x in sources if loads.search(x.read_text("utf-8"))] == ["fft_calls.py"]
