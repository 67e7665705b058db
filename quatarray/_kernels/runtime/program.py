"""A list of steps as one kernel call, which any number of threads can join.

Each step is a compiled `Routine` cut into tasks, which threads claim in order. A task waits only
for tasks that are already running, so the first thread finishes alone if no other comes.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from llvmlite import ir

from ..codegen.simd import LINE, advance, fence, floats_at, pointer_to
from ..codegen.values import Value, Variable, escape, generated, repeating, when
from .blas_threads import blas_limit
from .counters import fetch_add, read, wait_for, yield_address
from .interrupts import stop_if_interrupted
from .jit import INT, Floats, Integers, Routine, kernel, reads, writes
from .pool import enlist
from .scratch import Scratch
from .subnormals import flush_subnormals, restore_mode
from .thresholds import LONGEST_TASK, SHORTEST_TASK, TASKS_PER_WORKER

# A run's state: counters on cache lines of their own, and then the addresses of its buffers.
_CLAIMED, _FINISHED = 0, LINE
_STOPPED, _FLUSH, _YIELD, _BUFFERS = range(2 * LINE, 2 * LINE + 4)
# A step in the code: these four, and then its routine's fields.
_ADDRESS, _TASKS, _AFTER, _LENGTH, _FIELDS = range(5)


@generated
def _call(address: Value, *arguments: Value) -> Value:
    builder, raw = address.builder, [x.raw for x in arguments]
    kind = ir.FunctionType(address.raw.type, [x.type for x in raw])
    return Value(builder, builder.call(builder.inttoptr(address.raw, kind.as_pointer()), raw))


def _acquire(counter: Value) -> Value:
    return Value(counter.builder, counter.builder.load_atomic(counter.raw, "acquire", 8))


@contextlib.contextmanager
def until_stopped(buffers: Value) -> Iterator[Callable[[Value, Value], None]]:
    """In a routine: a block, and a function that waits for an earlier task to `publish`.

    If the run is stopped, that task may never publish. The function then leaves the block, so that
    nothing reads what the task has not written.
    """
    state = buffers + -_BUFFERS
    with escape(buffers.builder) as leave_if:

        def wait_until(counter: Value, value: Value) -> None:
            spins = Variable(value.like(0))
            with repeating(lambda: _acquire(counter) < value):
                leave_if(_acquire(state + _STOPPED).nonzero())
                spins.value += 1
                with when((spins.value & 1023).equals(0)):
                    state[_YIELD].call()

        yield wait_until


def publish(counter: Value, value: Value) -> None:
    """Let other tasks see all that this one has written."""
    counter.builder.store_atomic(value.raw, counter.raw, "release", 8)


@kernel(reads(1, dtype=INT), writes(1, dtype=INT), INT, INT, checked=False)
def _work(code: Integers, state: Integers, scratch: int, patience: int) -> bool:
    """Do tasks until all are finished and return True, or return False after `patience` of them."""
    step, first, counters = pointer_to(code), 0, pointer_to(state)
    finished, stopped = advance(counters, _FINISHED), advance(counters, _STOPPED)
    while patience:
        ticket = fetch_add(advance(counters, _CLAIMED), 1)
        while step[_ADDRESS] and ticket >= first + step[_TASKS]:
            first, step = first + step[_TASKS], advance(step, step[_LENGTH])
        wait_for(finished, step[_AFTER], counters[_YIELD])
        if not step[_ADDRESS]:
            return True
        if not read(stopped):
            fields, buffers = advance(step, _FIELDS), advance(counters, _BUFFERS)
            task = ticket - first
            mode = flush_subnormals(counters[_FLUSH])
            if _call(step[_ADDRESS], fields, buffers, task, step[_TASKS], floats_at(scratch)):
                fetch_add(stopped, 1)
            restore_mode(mode)
            fence()  # for stores that bypass the cache
        fetch_add(finished, 1)
        patience -= 1
    return False


class Program:
    """Steps that refer to buffers by number, so that they can run again on other data.

    A run's arrays come first, and then the `temporaries`, which are lent for its duration.
    """

    def __init__(self, workers: int, temporaries: Sequence[int] = ()) -> None:
        self.workers, self._temporaries = workers, tuple(temporaries)
        self.calls_blas = False
        self.interruptible = False  # whether a run is so long that we look for Ctrl-C during it
        self._cycles = 0.0
        self._words: list[int] = []
        self._tables: list[object] = []
        self._tasks = self._barrier = self._scratch = 0
        self._code: Integers | None = None

    def add(
        self, routine: Routine, fields: Sequence[int], tasks: int, tables: object, scratch: int = 0
    ) -> None:
        """Append a step. `fields` may point into `tables`, and each task gets `scratch` floats."""
        self._words += routine.address, tasks, self._barrier, _FIELDS + len(fields), *fields
        self._tables.append(tables)
        self._tasks += tasks
        self._scratch = max(self._scratch, -(-scratch // LINE) * LINE)

    def tasks_for(self, pieces: int, cycles: float) -> int:
        """Into how many tasks to cut a step of so many indivisible pieces and so much work."""
        balanced = min(TASKS_PER_WORKER * self.workers, cycles // SHORTEST_TASK)
        tasks = max(1 if self.workers == 1 else max(balanced, self.workers), cycles // LONGEST_TASK)
        self._cycles += cycles
        self.interruptible |= self._cycles > LONGEST_TASK
        return int(min(tasks, pieces))

    def barrier(self) -> None:
        """Make later steps wait for all earlier ones."""
        self._barrier = self._tasks

    def run(self, *arrays: Floats, flush: bool = False) -> bool:
        """Do the steps, and return whether they ran to the end.

        With `flush`, they take subnormal numbers for zero.
        """
        if self._code is None:
            self._code = np.array([*self._words, 0, 0, self._tasks], np.int64)
        code, stride = self._code, self._scratch
        with Scratch(self.workers * stride, *self._temporaries) as (scratch, *temporaries):
            state = np.zeros(_BUFFERS + len(arrays) + len(temporaries), np.int64)
            state[_FLUSH:] = flush, yield_address(), *[x.ctypes.data for x in arrays], *temporaries
            limit = blas_limit if self.calls_blas else contextlib.nullcontext

            def work(worker: int, patience: int = -1) -> None:
                with limit():
                    while not _work.call(code, state, scratch + 8 * worker * stride, patience):
                        stop_if_interrupted()  # only a call with patience gets here

            try:
                # A helper that comes after the end touches nothing but `code` and `state`.
                enlist(work, self.workers)
                work(0, 1 if self.interruptible else -1)
            except BaseException:
                # The buffers must outlive the tasks that are running. This call skips the others
                # and waits for those, and a second Ctrl-C cannot cut it short.
                state[_STOPPED] = 1
                _work.call(code, state, scratch, -1)
                raise
        return not state[_STOPPED]
