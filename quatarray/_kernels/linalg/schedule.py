"""The program of a factorization that takes one pass over the matrix for each reflector.

Step k has a part that one thread must do, which makes the reflectors, and an update that threads
can share. Steps on much of one matrix are shared. Others run on, in one task for each item.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple

from ..codegen import N, Value, loop
from ..runtime import thresholds
from ..runtime.program import Program
from ..runtime.steps import Step, Task
from .strips import Shape, cycles_for

LOAD = -1  # the step that loads the matrix, and prepares for step 0

_CYCLES_PER_ENTRY = 8  # of a quaternion matrix, in one step


class Steps(NamedTuple, Generic[N]):
    """What one entry of the program does."""

    start: N
    stop: N
    makes_reflectors: N
    updates: N
    is_shared: N  # whether tasks share each matrix. If not, they share the items


@contextlib.contextmanager
def each_step(
    task: Task, steps: Steps[Value], items: Value
) -> Iterator[tuple[Value, Value, Value, Value]]:
    """Repeat the block for an item, a step k, and which of how many shares this task updates."""
    shared = steps.is_shared
    start, stop = task.share(items)
    with (
        loop(shared.choose(0, start), shared.choose(items, stop)) as item,
        loop(steps.start, steps.stop) as k,
    ):
        yield item, k, shared.choose(task.number, 0), shared.choose(task.total, 1)


def _quaternions_in(rows: int, columns: int, parts: int) -> int:
    """The quaternion entries that are as much work."""
    return rows * columns * parts**2 // 16


def count_shares(shape: Shape, workers: int) -> int:
    """Sharing must pay for the first half of the steps, which leave a quarter of the work."""
    count, m, n, parts = shape
    if count > 1:
        return 1
    return max(1, min(workers, _quaternions_in(m, n, parts) // 4 // thresholds.ENTRIES_PER_SHARE))


def add_steps(
    program: Program, step: Step, records: Sequence[tuple[int, ...]], shape: Shape, stop: int
) -> None:
    """Add steps `LOAD` to `stop` - 1 on a stack. `step` takes `Steps`, and then `records`."""
    count, m, n, parts = shape
    shares = count_shares(shape, program.workers)

    def add(steps: Steps[int], tasks: int) -> None:
        program.add(step, [steps, *records], tasks)
        program.barrier()

    k = LOAD
    while k < stop:
        entries = _quaternions_in(m - k, n - k, parts)
        if shares > 1 and entries >= shares * thresholds.ENTRIES_PER_SHARE:
            add(Steps(k, k + 1, makes_reflectors=True, updates=False, is_shared=False), 1)
            add(Steps(k, k + 1, makes_reflectors=False, updates=True, is_shared=True), shares)
            k += 1
            continue
        run = min(stop - k, 1 + thresholds.LONGEST_TASK // (_CYCLES_PER_ENTRY * entries + 1))
        steps = Steps(k, k + run, makes_reflectors=True, updates=True, is_shared=False)
        add(steps, program.tasks_for(count, cycles_for(shape, 2 * run)))
        k += run
    program.interruptible |= cycles_for(shape, stop) > thresholds.LONGEST_TASK
