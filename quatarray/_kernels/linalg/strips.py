"""Matrices in *strips*, the layout in which they are factored, and products of strips.

A strip is `WIDTH` columns. Each of its rows is a vector of w, and then one each of x, y and z. A
product of strips needs no packing, and has 16 multiply-adds for 8 loads, so it runs near the peak.

A factorization takes one strip at a time, applies all earlier ones to it while it stays in cache,
and then factors it. Threads take the strips in turn, each a little behind the last.
"""

import contextlib
from collections.abc import Iterator
from typing import Generic, NamedTuple

from ..codegen.quaternions import HEIGHT, WIDTH, Quat, QuatVariable, zero
from ..codegen.values import N, Value, Variable, advancing, either, loop, when
from ..runtime import thresholds
from ..runtime.jit import Floats, Routine
from ..runtime.program import Program
from ..runtime.scratch import aligned_empty
from ..runtime.workers import workers_for

ROW = 4 * WIDTH
BLOCK = WIDTH * ROW


def strips_in(columns: int) -> int:
    """How many hold so many columns."""
    return -(-columns // WIDTH)


def empty_strips(count: int, rows: int, columns: int) -> Floats:
    """For a stack of matrices."""
    shape = count, strips_in(columns), rows, 4, WIDTH
    return aligned_empty(count * shape[1] * rows * ROW).reshape(shape)


class Source(NamedTuple, Generic[N]):
    """A stack of real or quaternion matrices, each the top left corner of an identity matrix."""

    address: N
    rows: N
    columns: N
    width: N
    item_step: N
    row_step: N
    column_step: N
    component_step: N


def source_of(x: Floats) -> Source[int]:
    """For (count, rows, columns, 1 or 4), at any strides."""
    return Source(x.ctypes.data, *x.shape[1:], *(stride // 8 for stride in x.strides))


def load_strip(source: Source[Value], item: Value, left: Value, rows: Value, strip: Value) -> None:
    """Fill `strip` from column `left` on. Past the matrix it has zeros, and the diagonal's ones."""
    start = source.address.as_floats() + item * source.item_step + left * source.column_step
    width = (source.columns - left).at_most(WIDTH)
    with loop(0, rows) as i:
        row = strip + i * ROW
        zero(i, WIDTH).put(row)
        for inside in either(i < source.rows):
            if inside:
                for real in either(source.width < 4):
                    with loop(0, width) as j:
                        entry = start + i * source.row_step + j * source.column_step
                        if real:
                            row[j] = entry[0]
                        else:
                            Quat.at(entry, source.component_step).put(row + j)
            else:
                with when((i >= source.columns) & (i >= left) & (i < left + WIDTH)):
                    row[i - left] = zero(i).w.like(1.0)


def store_strip(
    strip: Value,
    rows: Value,
    width: Value,
    target: Value,
    pitch: Value,
    band: tuple[Value, Value],
    scales: Value | None = None,
) -> None:
    """Write components with `pitch` floats in a row. Only entries with i - j in `band` are kept.

    `scales` points at a factor for each column.
    """
    with loop(0, rows) as i, loop(0, width) as j:
        entry = Quat.at(strip + i * ROW + j)
        if scales is not None:
            entry = entry.scaled(scales[j])
        kept = (i - j >= band[0]) & (i - j <= band[1])
        entry.where(kept).put(target + i * pitch + j * 4, 1)


def largest_part(q: Quat) -> Value:
    """The largest component in size."""
    return abs(q.w).at_least(abs(q.x)).at_least(abs(q.y).at_least(abs(q.z)))


def binade(size: Value) -> Value:
    """The power of two at or just below `size`, but no less than the least normal number."""
    return (size.bits() & 0x7FF << 52).from_bits().at_least(2.0**-1022)


def subtract_product(
    c: Value, a: Value, b: Value, rows: Value, depth: Value, tall: bool = True
) -> None:
    """c -= a b, for `depth` columns of a and rows of b. Terms are taken in their order."""
    done = Variable(rows.like(0))
    for height in (HEIGHT, 1) if tall else (1,):
        with advancing(done, rows - (height - 1), height) as i:
            sums = [QuatVariable(Quat.vector_at(c + (i + r) * ROW)) for r in range(height)]
            with loop(0, depth) as k:
                right = Quat.vector_at(b + k * ROW)
                for r, total in enumerate(sums):
                    total.value = total.value.plus_product(
                        Quat.at(a + (i + r) * ROW + k), right, -1
                    )
            for r, total in enumerate(sums):
                total.value.put(c + (i + r) * ROW)


def adjoint_product(c: Value, a: Value, b: Value, columns: Value, depth: Value) -> None:
    """c = a* b, for `depth` rows of both and at least so many columns of a."""
    with loop(0, columns, HEIGHT) as j:
        sums = [QuatVariable(zero(j, WIDTH)) for _ in range(HEIGHT)]
        with loop(0, depth) as i:
            right = Quat.vector_at(b + i * ROW)
            for r, total in enumerate(sums):
                total.value = total.value.plus_product(
                    Quat.at(a + i * ROW + j + r), right, conj="a"
                )
        for r, total in enumerate(sums):
            total.value.put(c + (j + r) * ROW)


class Share(NamedTuple, Generic[N]):
    """How a step's strips are cut into tasks."""

    items: N
    strips: N  # in one matrix
    grain: N  # 1, or else all the strips of a matrix


@contextlib.contextmanager
def each_strip(share: Share[Value], task: Value, tasks: Value) -> Iterator[tuple[Value, Value]]:
    """Repeat the block for the item and the number of each of a task's strips."""
    units = share.items * share.strips // share.grain
    with loop(units * task // tasks * share.grain, units * (task + 1) // tasks * share.grain) as x:
        item = x // share.strips
        yield item, x - item * share.strips


def cycles_for(count: int, rows: int, columns: int, depth: int) -> int:
    """Roughly those of applying `depth` reflectors or eliminations to a stack of matrices."""
    return count * strips_in(columns) * (rows * (8 * depth + 30) + 500)


def program_for(cycles: int) -> Program:
    """With as many threads as pay."""
    return Program(workers_for(cycles, thresholds.CYCLES_PER_THREAD))


def add_sweep(
    program: Program,
    routine: Routine,
    count: int,
    columns: int,
    cycles: int,
    fields: tuple[int, ...],
    scratch: int,
) -> None:
    """Add a step that visits every strip. Its fields start with a `Share`."""
    strips = strips_in(columns)
    if not count * strips:
        return
    tasks = program.tasks_for(count * strips, cycles)
    # Strips wait for those before them, so a task has one strip or whole matrices.
    whole = tasks <= count
    share = Share(count, strips, strips if whole else 1)
    program.add(routine, (*share, *fields), tasks if whole else count * strips, None, scratch)
