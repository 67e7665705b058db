"""The steps of a `Program`, as generators see them.

A step is cut into tasks, and each call of its compiled routine does one. Waking a thread takes
about as long as a small step, so threads wait for each other by spinning.
"""

import contextlib
import ctypes
import functools
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..codegen import (
    LINE,
    Pointer,
    Value,
    Variable,
    call,
    escape,
    floats_at,
    integers_at,
    read_record,
    repeating,
    when,
)
from .jit import FLOATS, INT, INTEGERS, Routine

# The state of a run, in 64-bit words. The two busy counters have cache lines of their own.
CLAIMED = 0  # tasks that threads have taken
FINISHED = LINE  # tasks that are done
STOPPED = 2 * LINE  # not 0 once a task has failed, or Ctrl-C has come
FLUSH = STOPPED + 1  # whether to take subnormal numbers for zero
YIELD = STOPPED + 2  # the `yield_address`
BUFFERS = STOPPED + 3  # the address of each buffer, from here on

_SPINS = 2048  # reads between two offers of the core to another thread


@functools.cache
def yield_address() -> int:
    """Where the system call is that lets another thread run."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@contextlib.contextmanager
def waiting(state: Pointer, counter: Pointer, value: Value) -> Iterator[None]:
    """Repeat the block until another thread has brought `counter` to `value`."""
    spins = Variable(0)
    with repeating(lambda: counter.acquire() < value):
        yield
        spins.value += 1
        with when(spins.value % _SPINS == 0):
            call(state[YIELD])


class Task(NamedTuple):
    """One call of a step."""

    number: Value
    total: Value  # tasks in the step
    state: Pointer  # of the run
    scratch: Pointer  # floats that no other thread uses meanwhile

    def share(self, pieces: Value) -> tuple[Value, Value]:
        """Where this task starts and stops, if the step's tasks share so many pieces evenly."""
        return pieces * self.number // self.total, pieces * (self.number + 1) // self.total

    def buffer(self, number: Value) -> Pointer:
        """One of the run's arrays or temporaries."""
        return floats_at(self.state[number + BUFFERS])

    def integers(self, number: Value) -> Pointer:
        """As `buffer`, for an array of integers."""
        return integers_at(self.state[number + BUFFERS])

    @contextlib.contextmanager
    def until_stopped(self) -> Iterator[Callable[[Pointer, Value], None]]:
        """A block, and a function that waits until an earlier task has `release`d a counter.

        If the run is stopped, that task may never do so. The function then leaves the block, so
        that nothing reads what the task has not written.
        """
        with escape() as leave_if:

            def wait_until(counter: Pointer, value: Value) -> None:
                with waiting(self.state, counter, value):
                    leave_if((self.state + STOPPED).acquire())

            yield wait_until


class Step(NamedTuple):
    """A routine for a `Program`, and the records that it takes."""

    routine: Routine
    records: tuple[type[NamedTuple], ...]


def step(*records: type[NamedTuple]) -> Callable[[Callable[..., Value | None]], Step]:
    """Mark a generator that takes a `Task` and these records. A nonzero result stops the run."""

    def decorate(generator: Callable[..., Value | None]) -> Step:
        def routine(
            fields: Pointer, number: Value, total: Value, state: Pointer, scratch: Pointer
        ) -> Value | None:
            arguments = []
            for kind in records:
                arguments.append(read_record(fields, kind))
                fields += len(kind._fields)
            return generator(Task(number, total, state, scratch), *arguments)

        return Step(Routine(routine, INTEGERS, INT, INT, INTEGERS, FLOATS), records)

    return decorate


def generic_step(
    *records: type[NamedTuple],
) -> Callable[[Callable[..., Value | None]], Callable[..., Step]]:
    """As `step`, for a generator that first takes some Python values, such as an algebra.

    The result is a function from those to the step. Each is compiled when it is first used.
    """

    def decorate(generator: Callable[..., Value | None]) -> Callable[..., Step]:
        @functools.cache
        def specialised(*options: object) -> Step:
            return step(*records)(lambda *arguments: generator(*options, *arguments))

        return specialised

    return decorate
