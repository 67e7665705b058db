"""What the elementwise kernel and a formula's loop are told, as records of integers.

Python passes them as arrays, which is quicker than passing the integers.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple

import numpy as np

from ..codegen import WIDTH, N
from ..runtime.jit import Floats, Integers
from .elements import PROMOTED, Element

# The bits of a job's mode. CHECK is a pass that writes nothing, so with WRITE too, all is written
# or nothing. WHOLE takes every element, provided that they are fewer than `stop`.
CHECK, WRITE, WHOLE = 1, 2, 4
# What the kernel returns if it does not start: see `Walk.unfit`, and WHOLE.
UNFIT, TOO_MANY = -1, -2
# The bits of a loop's options. Unless it WRITES, it only looks for declined elements.
WRITES, PREFETCHES = 1, 2


class Loop(NamedTuple, Generic[N]):
    """A formula's `block_loop`. The bytes in an element of each array follow it."""

    address: N
    lanes: N
    arrays: N


class Place(NamedTuple, Generic[N]):
    """Where a loop finds an array's elements, in bytes."""

    start: N
    step: N  # between elements
    jump: N  # between blocks


class Job(NamedTuple, Generic[N]):
    """The elements to do. With `room` for declined ones, arrays for so many follow it.

    The first has their positions, and each of the others one operand.
    """

    mode: N
    start: N
    stop: N
    room: N
    used: N


def make_job(mode: int, start: int, stop: int) -> Integers:
    """A job with no room, which is only read."""
    return np.array([mode, start, stop, 0, 0], np.int64)


class Aside:
    """A job with room for so many declined elements, and for the block that then fills it."""

    def __init__(self, operands: Sequence[Element], count: int) -> None:
        self._elements = operands
        self._room = count + 2 * WIDTH
        words = 1 + sum(x.width for x in operands)
        self._words = np.empty(len(Job._fields) + self._room * words, np.int64)

    def job(self, start: int, stop: int) -> Integers:
        """The job of writing these elements, with all its room free."""
        self._words[: len(Job._fields)] = WRITE, start, stop, self._room, 0
        return self._words

    def contents(self) -> tuple[Integers, list[Floats]]:
        """The positions and operands that have been set aside."""
        start = len(Job._fields)
        used = int(self._words[start - 1])
        positions = self._words[start : start + used]
        start += self._room
        operands = []
        for x in self._elements:
            rows: Floats = np.ndarray((used, *x.shape), float, self._words, 8 * start)
            operands.append(as_quaternions(rows) if x is PROMOTED else rows)
            start += self._room * x.width
        return positions, operands


def as_quaternions(rows: Floats) -> Floats:
    """Rows of quaternions as they are, and reals promoted."""
    if rows.ndim == 2:
        return rows
    promoted = np.zeros((len(rows), 4))
    promoted[:, 0] = rows
    return promoted
