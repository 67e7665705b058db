"""Matrices in *strips*, the layout in which they are factored, and products of strips.

A strip is `WIDTH` columns. Each of its rows is a vector of w, and then one each of x, y and z. A
product of strips needs no packing, and has 16 multiply-adds for 8 loads, so it runs near the peak.

The factorizations are left-looking: they take one strip at a time, apply all earlier ones to it
while it stays in cache, and then factor it. Threads take the strips in turn, each a little behind
the last, and a *progress* counter for each matrix says how many of its strips are finished.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple

from ..codegen import (
    HEIGHT,
    WIDTH,
    N,
    Number,
    Pointer,
    Quat,
    Value,
    Variable,
    advancing,
    constant,
    either,
    floats_at,
    loop,
    when,
)
from ..runtime import thresholds
from ..runtime.jit import Floats
from ..runtime.program import Program
from ..runtime.scratch import aligned_empty
from ..runtime.steps import Step, Task
from ..runtime.workers import workers_for

ROW = 4 * WIDTH  # floats in a row of a strip
BLOCK = WIDTH * ROW  # and in a square block of it

_EXPONENT_BITS = 0x7FF << 52
_LEAST_NORMAL = 2.0**-1022


def strips_in(columns: int) -> int:
    """How many hold so many columns."""
    return -(-columns // WIDTH)


def empty_strips(count: int, rows: int, columns: int) -> Floats:
    """For a stack of matrices."""
    strips = strips_in(columns)
    return aligned_empty(count * strips * rows * ROW).reshape(count, strips, rows, 4, WIDTH)


class Source(NamedTuple, Generic[N]):
    """A stack of real or quaternion matrices, each the top left corner of an identity matrix."""

    address: N
    rows: N
    columns: N
    width: N  # floats in an entry: 1 or 4
    item_step: N
    row_step: N
    column_step: N
    component_step: N


def source_of(x: Floats) -> Source[int]:
    """For (count, rows, columns, 1 or 4), at any strides."""
    return Source(x.ctypes.data, *x.shape[1:], *(stride // 8 for stride in x.strides))


def load_strip(
    source: Source[Value], item: Value, left: Value, rows: Value, strip: Pointer
) -> None:
    """Fill `strip` from column `left` on. Past the matrix it has zeros, and the diagonal's ones."""
    start = floats_at(source.address) + item * source.item_step + left * source.column_step
    width = (source.columns - left).at_most(WIDTH)
    with loop(0, rows) as i:
        row = strip + i * ROW
        Quat.zeros().put(row)
        for inside in either(i < source.rows):
            if not inside:
                with when((i >= source.columns) & (i >= left) & (i < left + WIDTH)):
                    row[i - left] = 1.0
                continue
            for real in either(source.width < 4):
                with loop(0, width) as j:
                    entry = start + i * source.row_step + j * source.column_step
                    if real:
                        row[j] = entry[0]
                    else:
                        Quat.at(entry, source.component_step).put(row + j)


class Target(NamedTuple, Generic[N]):
    """A contiguous stack of quaternion matrices."""

    address: N
    rows: N
    columns: N


def target_of(x: Floats) -> Target[int]:
    """For a contiguous (count, rows, columns, 4)."""
    return Target(x.ctypes.data, x.shape[1], x.shape[2])


def store_strip(
    strip: Pointer,
    target: Target[Value],
    item: Value,
    left: Value,
    upper: Value | bool = False,
    scales: Pointer | None = None,
) -> None:
    """Write `strip` from column `left` on.

    If `upper` holds, zeros are written below the diagonal. `scales` has a factor for each column.
    """
    start = floats_at(target.address) + (item * target.rows * target.columns + left) * 4
    width = (target.columns - left).at_most(WIDTH)
    with loop(0, target.rows) as i, loop(0, width) as j:
        entry = Quat.at(strip + i * ROW + j)
        if scales is not None:
            entry = entry.scaled(scales[j])
        entry = entry.where(~constant(upper) | (i <= left + j))
        entry.put(start + (i * target.columns + j) * 4, gap=1)


def binade(size: Value) -> Value:
    """The power of two at or just below `size`, but no less than the least normal number."""
    return (size.bits() & _EXPONENT_BITS).from_bits().at_least(_LEAST_NORMAL)


def subtract_product(c: Pointer, a: Pointer, b: Pointer, rows: Number, depth: Value) -> None:
    """c -= a b, for `depth` columns of a and rows of b. Terms are taken in their order."""
    done = Variable(0)
    for height in (HEIGHT, 1) if isinstance(rows, Value) else (1,):
        with advancing(done, rows - (height - 1), height) as i:
            sums = [Variable(Quat.vector_at(c + (i + r) * ROW)) for r in range(height)]
            with loop(0, depth) as k:
                right = Quat.vector_at(b + k * ROW)
                for r, total in enumerate(sums):
                    total.value = total.value.minus_product(Quat.at(a + (i + r) * ROW + k), right)
            for r, total in enumerate(sums):
                total.value.put(c + (i + r) * ROW)


def adjoint_product(c: Pointer, a: Pointer, b: Pointer, columns: Value, depth: Value) -> None:
    """c = a* b, for `depth` rows of both and at least so many columns of a."""
    with loop(0, columns, HEIGHT) as j:
        sums = [Variable(Quat.zeros()) for _ in range(HEIGHT)]
        with loop(0, depth) as i:
            right = Quat.vector_at(b + i * ROW)
            for r, total in enumerate(sums):
                entry = Quat.at(a + i * ROW + j + r)
                total.value = total.value.plus_product(entry, right, conj="a")
        for r, total in enumerate(sums):
            total.value.put(c + (j + r) * ROW)


class Share(NamedTuple, Generic[N]):
    """How a step's strips are cut into tasks."""

    items: N
    strips: N  # in one matrix
    grain: N  # strips that stay together: 1, or else all those of a matrix


@contextlib.contextmanager
def each_strip(task: Task, share: Share[Value]) -> Iterator[tuple[Value, Value]]:
    """Repeat the block for the item and the number of each of a task's strips."""
    start, stop = task.share(share.items * share.strips // share.grain)
    with loop(start * share.grain, stop * share.grain) as strip:
        yield strip // share.strips, strip % share.strips


def cycles_for(count: int, rows: int, columns: int, depth: int) -> int:
    """Roughly those of applying `depth` reflectors or eliminations to a stack of matrices."""
    per_row = 8 * depth + 30  # 16 multiply-adds at two a cycle, and loading and storing the row
    per_strip = rows * per_row + 500
    return count * strips_in(columns) * per_strip


def program_for(cycles: int) -> Program:
    """With as many threads as pay."""
    return Program(workers_for(cycles, thresholds.CYCLES_PER_THREAD))


def add_on_strips(
    program: Program,
    step: Step,
    records: Sequence[tuple[int, ...]],
    *,
    count: int,
    columns: int,
    cycles: int,
    scratch: int = 0,
) -> None:
    """Add a step that takes a `Share` of the strips of `count` matrices, and then `records`."""
    strips = strips_in(columns)
    if not count * strips:
        return
    tasks = program.tasks_for(count * strips, cycles)
    # Strips wait for those before them, so a task has whole matrices or else one strip.
    if tasks <= count:
        program.add(step, [Share(count, strips, grain=strips), *records], tasks, scratch)
    else:
        program.add(step, [Share(count, strips, grain=1), *records], count * strips, scratch)
