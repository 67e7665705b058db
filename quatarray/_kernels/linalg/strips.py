"""Matrices in *strips*, the layout in which they are factored, and products of strips.

A strip has as many columns as a vector of its algebra has entries. Each of its rows is a vector of
w, and then one for each other component. A product of strips needs no packing, and with quaternions
has 16 multiply-adds for 8 loads, so it runs near the peak.

The factorizations are left-looking: they take one strip at a time, apply all earlier ones to it
while it stays in cache, and then factor it. Threads take the strips in turn, each a little behind
the last, and a *progress* counter for each matrix says how many of its strips are finished.

A *stack* is (count, rows, columns, parts), with 1, 2 or 4 parts for real, complex or quaternion
entries.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeAlias

from ..codegen import (
    HEIGHT,
    WIDTH,
    Algebra,
    N,
    Number,
    Pointer,
    Value,
    Variable,
    advancing,
    constant,
    either,
    loop,
    when,
)
from ..runtime.program import Program
from ..runtime.steps import Step, Task

ROW = 4 * WIDTH  # floats in a row of a strip, in every algebra

Shape: TypeAlias = tuple[int, ...]
Layout: TypeAlias = tuple[Shape, Shape]  # a stack's shape and strides

_EXPONENT_BITS = 0x7FF << 52
_LEAST_NORMAL = 2.0**-1022


def strips_in(columns: int, parts: int = 4) -> int:
    """How many hold so many columns."""
    return -(-columns * parts // ROW)


class Source(NamedTuple, Generic[N]):
    """A stack at any strides. Each matrix is the top left corner of an identity matrix."""

    buffer: N
    rows: N
    columns: N
    parts: N  # those of the step's algebra, or 1
    item_step: N
    row_step: N
    column_step: N
    component_step: N


def source_of(buffer: int, layout: Layout) -> Source[int]:
    """For the stack that a run gets as this buffer. A single item stands for any."""
    (count, *shape), strides = layout
    item_step, *steps = (stride // 8 for stride in strides)
    return Source._make([buffer, *shape, item_step if count > 1 else 0, *steps])


def load_strip(
    algebra: Algebra,
    task: Task,
    source: Source[Value],
    item: Value,
    left: Value,
    rows: Value,
    strip: Pointer,
) -> None:
    """Fill `strip` from column `left` on. Past the matrix it has zeros, and the diagonal's ones."""
    start = task.buffer(source.buffer) + item * source.item_step + left * source.column_step
    width = (source.columns - left).at_most(algebra.width)
    with loop(0, rows) as i:
        row = strip + i * ROW
        algebra.zeros().put(row)
        for inside in either(i < source.rows):
            if not inside:
                with when((i >= source.columns) & (i >= left) & (i < left + algebra.width)):
                    row[i - left] = 1.0
                continue
            for real in either(source.parts == 1):
                with loop(0, width) as j:
                    entry = start + i * source.row_step + j * source.column_step
                    if real:
                        row[j] = entry[0]
                    else:
                        algebra.at(entry, source.component_step).put(row + j)


class Target(NamedTuple, Generic[N]):
    """A contiguous stack in the step's algebra."""

    buffer: N
    rows: N
    columns: N


def store_strip(
    algebra: Algebra,
    task: Task,
    strip: Pointer,
    target: Target[Value],
    item: Value,
    left: Value,
    upper: Value | bool = False,
    scales: Pointer | None = None,
    columns: Pointer | None = None,
) -> None:
    """Write `strip` from column `left` on, or to these `columns`.

    If `upper` holds, zeros are written below the diagonal. `scales` has a factor for each column.
    """
    start = task.buffer(target.buffer) + item * target.rows * target.columns * algebra.parts
    width = (target.columns - left).at_most(algebra.width)
    with loop(0, target.rows) as i, loop(0, width) as j:
        entry = algebra.at(strip + i * ROW + j)
        if scales is not None:
            entry = entry.scaled(scales[j])
        entry = entry.where(~constant(upper) | (i <= left + j))
        column = left + j if columns is None else columns[j]
        entry.put(start + (i * target.columns + column) * algebra.parts, gap=1)


def binade(size: Value) -> Value:
    """The power of two at or just below `size`, but no less than the least normal number."""
    return (size.bits() & _EXPONENT_BITS).from_bits().at_least(_LEAST_NORMAL)


def subtract_product(
    algebra: Algebra, c: Pointer, a: Pointer, b: Pointer, rows: Number, depth: Value
) -> None:
    """c -= a b, for `depth` columns of a and rows of b. Terms are taken in their order."""
    done = Variable(0)
    for height in (HEIGHT, 1) if isinstance(rows, Value) else (1,):
        with advancing(done, rows - (height - 1), height) as i:
            sums = [Variable(algebra.vector_at(c + (i + r) * ROW)) for r in range(height)]
            with loop(0, depth) as k:
                right = algebra.vector_at(b + k * ROW)
                for r, total in enumerate(sums):
                    entry = algebra.at(a + (i + r) * ROW + k)
                    total.value = total.value.minus_product(entry, right)
            for r, total in enumerate(sums):
                total.value.put(c + (i + r) * ROW)


def adjoint_product(
    algebra: Algebra, c: Pointer, a: Pointer, b: Pointer, columns: Value, depth: Value
) -> None:
    """c = a* b, for `depth` rows of both. The columns of a are rounded up to whole `HEIGHT`s."""
    with loop(0, columns, HEIGHT) as j:
        sums = [Variable(algebra.zeros()) for _ in range(HEIGHT)]
        with loop(0, depth) as i:
            right = algebra.vector_at(b + i * ROW)
            for r, total in enumerate(sums):
                entry = algebra.at(a + i * ROW + j + r)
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


def cycles_for(shape: Shape, depth: int) -> int:
    """Roughly those of applying `depth` reflectors or eliminations to a stack of this shape."""
    count, rows, columns, parts = shape
    # A product has 4 multiply-adds for each part, at two a cycle. The row is loaded and stored.
    per_row = 2 * parts * depth + 30
    return count * strips_in(columns, parts) * (rows * per_row + 500)


def add_on_strips(
    program: Program,
    step: Step,
    records: Sequence[tuple[int, ...]],
    shape: Shape,
    *,
    depth: int,
    scratch: int = 0,
) -> None:
    """Add a step that takes a `Share` of the strips of a stack, and then `records`.

    `depth` is as for `cycles_for`.
    """
    count, _, columns, parts = shape
    strips = strips_in(columns, parts)
    if not count * strips:
        return
    tasks = program.tasks_for(count * strips, cycles_for(shape, depth))
    # Strips wait for those before them, so a task has whole matrices or else one strip.
    if tasks <= count:
        program.add(step, [Share(count, strips, grain=strips), *records], tasks, scratch)
    else:
        program.add(step, [Share(count, strips, grain=1), *records], count * strips, scratch)
