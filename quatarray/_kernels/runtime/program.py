"""A list of steps as one kernel call, which any number of threads can join.

Threads claim the steps' tasks in order. A task waits only for tasks that are already running, so
the first thread finishes by itself if no other comes.
"""

import contextlib
from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import (
    LINE,
    Array,
    N,
    Value,
    Variable,
    call,
    escape,
    fence,
    floats_at,
    read_record,
    repeating,
    when,
)
from .blas_threads import blas_limit
from .interrupts import stop_if_interrupted
from .jit import INT, Floats, Integers, reads, vector_kernel, writes
from .pool import enlist
from .scratch import Scratch
from .steps import BUFFERS, CLAIMED, FINISHED, FLUSH, STOPPED, Step, waiting, yield_address
from .subnormals import flushing_subnormals
from .thresholds import LONGEST_TASK, SHORTEST_TASK, TASKS_PER_WORKER

_NO_LIMIT = -1  # on the tasks of one call


class _Entry(NamedTuple, Generic[N]):
    """A step in a program's code, where its records follow. All steps number tasks together."""

    routine: N  # its address, or 0 in the entry that ends the code
    first: N  # task
    tasks: N
    after: N  # so many tasks must have finished before any of these starts
    length: N  # words up to the next entry


@vector_kernel(reads(1, dtype=INT), writes(1, dtype=INT), INT, INT, checked=False)
def _work(code: Array, run: Array, scratch: Value, limit: Value) -> Value:
    """Do tasks until all are finished and return 1, or return 0 after `limit` of them."""
    state = run.data
    place = Variable(code.data)
    allowed = Variable(limit)

    def entry() -> _Entry[Value]:
        return read_record(place.value, _Entry)

    with escape() as leave_if, repeating(lambda: allowed.value != 0):
        ticket = (state + CLAIMED).fetch_add(1)
        with repeating(lambda: (entry().routine != 0) & (ticket >= entry().first + entry().tasks)):
            place.value += entry().length
        step = entry()
        with waiting(state, state + FINISHED, step.after):
            pass
        leave_if(step.routine == 0)
        with when((state + STOPPED).acquire() == 0):
            records = place.value + len(step)
            task = ticket - step.first, step.tasks, state, floats_at(scratch)
            with flushing_subnormals(state[FLUSH]):
                failed = call(step.routine, records, *task)
            with when(failed):
                (state + STOPPED).fetch_add(1)
            fence()  # for stores that bypass the cache
        (state + FINISHED).fetch_add(1)
        allowed.value -= 1
    return allowed.value.choose(1, 0)


class Program:
    """Steps that refer to buffers by number, so that they can run again on other data.

    A run's arrays come first, and then the `temporaries`, which are lent for its duration.
    """

    def __init__(self, workers: int, temporaries: Sequence[int] = ()) -> None:
        self.workers = workers
        self.calls_blas = False
        self.interruptible = False  # whether a run is so long that we look for Ctrl-C during it
        self._temporaries = tuple(temporaries)  # their sizes in floats
        self._cycles = 0.0
        self._words: list[int] = []
        self._tables: list[object] = []
        self._tasks = 0
        self._barrier = 0
        self._scratch = 0  # floats for each thread
        self._code: Integers | None = None

    def add(
        self,
        step: Step,
        records: Sequence[tuple[int, ...]],
        tasks: int,
        scratch: int = 0,
        tables: object = None,
    ) -> None:
        """Append a step. Each task gets `scratch` floats, and `records` may point into `tables`."""
        if tuple(map(type, records)) != step.records:
            raise TypeError(f"this step takes {step.records}, got {records}")
        fields = [field for record in records for field in record]
        length = len(_Entry._fields) + len(fields)
        self._words += _Entry(step.routine.address, self._tasks, tasks, self._barrier, length)
        self._words += fields
        self._tables.append(tables)
        self._tasks += tasks
        self._scratch = max(self._scratch, -(-scratch // LINE) * LINE)

    def tasks_for(self, pieces: int, cycles: float) -> int:
        """Into how many tasks to cut a step of so many indivisible pieces and so much work."""
        tasks = max(1, cycles // LONGEST_TASK)
        if self.workers > 1:
            balanced = min(TASKS_PER_WORKER * self.workers, cycles // SHORTEST_TASK)
            tasks = max(tasks, balanced, self.workers)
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
            end = _Entry(routine=0, first=self._tasks, tasks=0, after=self._tasks, length=0)
            self._code = np.array([*self._words, *end], np.int64)
        code = self._code
        with Scratch(self.workers * self._scratch, *self._temporaries) as (scratch, *temporaries):
            buffers = [x.ctypes.data for x in arrays] + temporaries
            state = np.zeros(BUFFERS + len(buffers), np.int64)
            state[FLUSH:] = flush, yield_address(), *buffers
            serial_blas = blas_limit if self.calls_blas else contextlib.nullcontext

            def work(worker: int, limit: int = _NO_LIMIT) -> None:
                own_scratch = scratch + 8 * worker * self._scratch
                with serial_blas():
                    while not _work.call(code, state, own_scratch, limit):
                        stop_if_interrupted()

            try:
                # A helper that comes after the end touches nothing but `code` and `state`.
                enlist(work, self.workers)
                work(0, 1 if self.interruptible else _NO_LIMIT)
            except BaseException:
                # The buffers must outlive the tasks that are running. This call skips the others
                # and waits for those, and a second Ctrl-C cannot cut it short.
                state[STOPPED] = 1
                _work.call(code, state, scratch, _NO_LIMIT)
                raise
        return not state[STOPPED]
