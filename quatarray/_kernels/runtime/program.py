"""A list of steps as one kernel call, which any number of threads can join.

Threads claim the steps' tasks in order. A task waits only for tasks that are already running, so
the first thread finishes by itself if no other comes.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar, TypeVarTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..codegen import (
    LINE,
    Array,
    N,
    Pointer,
    Value,
    Variable,
    call,
    constant,
    escape,
    fence,
    floats_at,
    on_stack,
    read_record,
    record_on_stack,
    repeating,
    when,
)
from .blas_threads import blas_limit
from .headers import ANY_ARRAY, Header, address_of, layout_is_known
from .interrupts import stop_if_interrupted
from .jit import INT, Integers, reads, vector_kernel, writes
from .pool import enlist
from .scratch import Scratch
from .steps import BUFFERS, CLAIMED, FINISHED, FLUSH, STOPPED, Step, waiting, yield_address
from .subnormals import flushing_subnormals
from .thresholds import (
    CACHED_PROGRAMS,
    CYCLES_PER_THREAD,
    LONGEST_TASK,
    SHORTEST_TASK,
    TASKS_PER_WORKER,
)
from .workers import workers_for

Key = TypeVarTuple("Key")
T = TypeVar("T")

_NO_LIMIT = -1  # on the tasks of one call
_STACK_SCRATCH = 2048  # floats
_MOST_ARRAYS = 8  # for `_run_alone`


class _Entry(NamedTuple, Generic[N]):
    """A step in a program's code, where its records follow. All steps number tasks together."""

    routine: N  # its address, or 0 in the entry that ends the code
    first: N  # task
    tasks: N
    after: N  # so many tasks must have finished before any of these starts
    length: N  # words up to the next entry


def _do_tasks(code: Array, state: Pointer, scratch: Pointer, limit: Value) -> Value:
    """Until all are finished, and return 1. Or return 0 after `limit` of them."""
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
            task = ticket - step.first, step.tasks, state, scratch
            with flushing_subnormals(state[FLUSH]):
                failed = call(step.routine, records, *task)
            with when(failed):
                (state + STOPPED).fetch_add(1)
            fence()  # for stores that bypass the cache
        (state + FINISHED).fetch_add(1)
        allowed.value -= 1
    return allowed.value.choose(1, 0)


@vector_kernel(reads(1, dtype=INT), writes(1, dtype=INT), INT, INT, checked=False)
def _work(code: Array, state: Array, scratch: Value, limit: Value) -> Value:
    """One thread's part in a run."""
    return _do_tasks(code, state.data, floats_at(scratch), limit)


@vector_kernel(reads(1, dtype=INT), INT, *[ANY_ARRAY] * _MOST_ARRAYS, checked=False)
def _run_alone(code: Array, flush: Value, *arrays: Value) -> Value:
    """A whole run, whose state and scratch memory are on the stack. Returns whether it stopped.

    To set those up in Python takes longer than to factor a small matrix.
    """
    counters = [constant(0)] * FLUSH
    buffers = [Header(x, inner=0).data for x in arrays]
    state = record_on_stack([*counters, flush, constant(0), *buffers])  # it never has to yield
    _do_tasks(code, state, on_stack(float, _STACK_SCRATCH, aligned=True), constant(_NO_LIMIT))
    return state[STOPPED]


class Program:
    """Steps that refer to buffers by number, so that they can run again on other data.

    A run's arrays come first, and then the `temporaries`, which are lent for its duration.
    """

    def __init__(self, workers: int, temporaries: Sequence[int] = ()) -> None:
        self.workers = workers
        self.calls_blas = False
        self.interruptible = False  # whether a run is so long that we look for Ctrl-C during it
        self.cycles = 0.0  # of all steps
        self._temporaries = tuple(temporaries)  # their sizes in floats
        self._words: list[int] = []
        self._tables: list[object] = []
        self._made: dict[object, object] = {}
        self._tasks = 0
        self._barrier = 0
        self._scratch = 0  # floats for each thread
        self._code: Integers | None = None
        self._is_brief = False  # whether `_run_alone` will do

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

    def once(self, make: Callable[[*Key], T], *key: *Key) -> T:
        """``make(*key)``, made only once for all steps: for tables that are too large to cache."""
        if (make, key) not in self._made:
            self._made[make, key] = make(*key)
        return cast(T, self._made[make, key])

    def tasks_for(self, pieces: int, cycles: float) -> int:
        """Into how many tasks to cut a step of so many indivisible pieces and so much work."""
        tasks = max(1, cycles // LONGEST_TASK)
        if self.workers > 1:
            balanced = min(TASKS_PER_WORKER * self.workers, cycles // SHORTEST_TASK)
            tasks = max(tasks, balanced, self.workers)
        self.cycles += cycles
        self.interruptible |= self.cycles > LONGEST_TASK
        return int(min(tasks, pieces))

    def barrier(self) -> None:
        """Make later steps wait for all earlier ones."""
        self._barrier = self._tasks

    def run(self, *arrays: NDArray[np.generic], flush: bool = False) -> bool:
        """Do the steps, and return whether they ran to the end.

        With `flush`, they take subnormal numbers for zero.
        """
        code = self._finished_code() if self._code is None else self._code
        if self._is_brief and len(arrays) <= _MOST_ARRAYS:
            spare = [code] * (_MOST_ARRAYS - len(arrays))
            return not _run_alone.call(code, flush, *arrays, *spare)
        with Scratch(self.workers * self._scratch, *self._temporaries) as (scratch, *temporaries):
            state = np.zeros(BUFFERS + len(arrays) + len(temporaries), np.int64)
            state[FLUSH:] = flush, yield_address(), *map(address_of, arrays), *temporaries
            self._share(code, state, scratch)
        return not state[STOPPED]

    def _finished_code(self) -> Integers:
        needs_python = self.workers > 1 or self.interruptible or self.calls_blas
        fits_stack = self._scratch <= _STACK_SCRATCH and not self._temporaries
        self._is_brief = fits_stack and not needs_python and layout_is_known()
        end = _Entry(routine=0, first=self._tasks, tasks=0, after=self._tasks, length=0)
        self._code = np.array([*self._words, *end], np.int64)
        return self._code

    def _share(self, code: Integers, state: Integers, scratch: int) -> None:
        """Run on all workers, and leave only when none of them has a task."""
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


@functools.lru_cache(maxsize=CACHED_PROGRAMS)
def _written(add_steps: Callable[..., None], workers: int, key: tuple[object, ...]) -> Program:
    program = Program(workers)
    add_steps(program, *key)
    return program


def program_for(add_steps: Callable[[Program, *Key], None], *key: *Key) -> Program:
    """The program that ``add_steps(program, *key)`` writes, for as many threads as pay.

    It is kept, because to write it takes far longer than to run it on a small matrix.
    """
    alone = _written(add_steps, 1, key)
    workers = workers_for(int(alone.cycles), CYCLES_PER_THREAD)
    return alone if workers == 1 else _written(add_steps, workers, key)
