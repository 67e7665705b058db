"""*Transfers*: routines that move a group of transformed bundles into a spectrum, or out of one.

Each layout of a spectrum has its own, in `planes.py` and `pair_blocks.py`. The transform calls one
by its address, so only those in use are compiled.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple

from ..codegen import LANES, LINE, N, Pointer, Value, floats_at, integers_at, loop, read_record
from ..runtime.jit import FLOATS, INTEGERS, Routine
from .butterflies import POINT

GROUP_TUBES = 4 * LINE  # the most in a group


class Group(NamedTuple, Generic[N]):
    """Bundles that are transferred together."""

    start: N  # the address of the first
    bundles: N
    size: N  # floats from one to the next
    p: N
    matrices: N  # in the spectrum: one for each single frequency, and one for each pair
    points: N  # the address of a table: for each of them, the points of a bundle with k and -k
    first_tube: N  # its number in the spectrum


class Frequencies(NamedTuple):
    """Frequencies k and -k in the bundles of a group."""

    number: Value  # of their matrix
    is_single: Value  # whether k = -k
    points: list[Pointer]  # in the first bundle: both halves of k, and then both of -k
    size: Value  # floats from one bundle to the next

    def component(self, bundle: Value, index: int) -> Pointer:
        """The vector of w, x, y or z of k, or for an `index` from 4 on, of -k."""
        point, is_imaginary = divmod(index, 2)
        return self.points[point] + (bundle * self.size + is_imaginary * LANES)


@contextlib.contextmanager
def each_frequency(group: Group[Value]) -> Iterator[Frequencies]:
    """Repeat the block for each matrix of the spectrum."""
    with loop(0, group.matrices) as number:
        k, minus_k = (integers_at(group.points)[2 * number + n] for n in range(2))
        first_halves = [floats_at(group.start) + x * POINT for x in (k, minus_k)]
        points = [point + half * group.p * POINT for point in first_halves for half in range(2)]
        yield Frequencies(number, k == minus_k, points, group.size)


def transfer(move: Callable[[Group[Value], Pointer, Pointer], None]) -> Routine:
    """Mark a generator that takes a group, the spectrum, and the record of that one's layout."""

    def routine(group: Pointer, spectrum: Pointer, layout: Pointer) -> None:
        move(read_record(group, Group), spectrum, layout)

    return Routine(routine, INTEGERS, FLOATS, INTEGERS)
