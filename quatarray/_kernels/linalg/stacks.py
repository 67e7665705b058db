"""One action on each matrix of a stack, spread over threads."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ..runtime.blas_threads import blas_for
from ..runtime.threads import spread
from ..runtime.thresholds import FLOPS_PER_THREAD, TASK_FLOPS
from ..runtime.workers import workers_for

_FLOPS_PER_CALL = 2048  # that take as long as starting on a matrix
_MOST_PAIRS = 128  # in a task, because the strips of a tiny matrix take many times its memory

Stack: TypeAlias = NDArray[np.generic]
Results = TypeVar("Results", bound=tuple[Stack, ...])
# Takes stacks of matrices, and returns arrays with the same first axis.
Action: TypeAlias = Callable[..., Results]


def _flops(m: int, n: int) -> int:
    """Roughly those of factoring one matrix."""
    return 8 * m * n * min(m, n) + _FLOPS_PER_CALL


def for_each(action: Action[Results], *stacks: Stack) -> Results:
    """Apply `action` to matching matrices of stacks with one batch shape, on threads."""
    return _apply(action, action, None, stacks)


def for_each_of_components(action: Action[Results], *stacks: Stack) -> Results:
    """As `for_each`, for components (..., m, n, parts). It takes no BLAS limit."""
    if stacks[0].ndim == 3:
        return cast(Results, tuple([x[0] for x in action(*[x[None] for x in stacks])]))
    if stacks[0].ndim == 4 and len(stacks[0]) * _flops(*stacks[0].shape[1:3]) <= TASK_FLOPS:
        return action(*stacks)
    return _apply(action, action, None, stacks, components=True)


def for_each_frequency(
    action: Action[Results],
    on_adjoints: Action[Results],
    self_conjugate: NDArray[np.bool_],
    *stacks: Stack,
) -> Results:
    """As `for_each`, but the `self_conjugate` frequencies, where k = -k, get `on_adjoints`."""
    chosen = np.broadcast_to(self_conjugate, stacks[0].shape[:-2]).ravel()
    return _apply(action, on_adjoints, chosen, stacks)


def _apply(
    action: Action[Results],
    special: Action[Results],
    chosen: NDArray[np.bool_] | None,
    stacks: tuple[Stack, ...],
    components: bool = False,
) -> Results:
    *batch, m, n = stacks[0].shape[: -1 if components else None]
    count = math.prod(batch)
    flat = [x.reshape(count, *x.shape[len(batch) :]) for x in stacks]
    flops = _flops(m, n)
    run = max(1, TASK_FLOPS // flops)
    if not components:
        run = min(run, _MOST_PAIRS)
    tasks: list[tuple[Action[Results], slice | NDArray[np.intp]]]
    if chosen is None or count == 0:
        tasks = [(action, slice(start, start + run)) for start in range(0, max(count, 1), run)]
    else:
        groups = (action, np.flatnonzero(~chosen)), (special, np.flatnonzero(chosen))
        tasks = [(f, rows[i : i + run]) for f, rows in groups for i in range(0, len(rows), run)]

    results: dict[int, Stack] = {}

    def task(worker: int, start: int, stop: int) -> None:
        function, rows = tasks[start]
        # One thread for each matrix beats a threaded LAPACK, unless there is only one.
        with nullcontext() if components else blas_for(m * n // 4 if len(tasks) == 1 else 0):
            parts = function(*[x[rows] for x in flat])
        if len(tasks) == 1:
            results.update(enumerate(parts))
            return
        for index, part in enumerate(parts):
            if index not in results:  # of two threads that get here, `setdefault` keeps the first
                results.setdefault(index, np.empty((count, *part.shape[1:]), part.dtype))
            results[index][rows] = part

    spread(task, len(tasks), workers_for(count * flops, FLOPS_PER_THREAD), chunk=1)
    ordered = [results[index] for index in range(len(results))]
    return cast(Results, tuple(x.reshape((*batch, *x.shape[1:])) for x in ordered))
