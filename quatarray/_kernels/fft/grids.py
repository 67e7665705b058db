"""Where the tubes of a stack of tensors are, and in which order the transform takes them."""

from typing import Generic, NamedTuple

from ..codegen import N, Pointer, Value, Variable, loop, repeating, when
from ..runtime.jit import Floats
from .bundles import Tube


class Grid(NamedTuple, Generic[N]):
    """Where a stack of matrices has its tubes, in floats from the start of a program's buffer.

    They are taken by item, by panel of columns, by row and by column.
    """

    buffer: N
    start: N
    items: N
    rows: N
    columns: N
    item_step: N
    row_step: N
    column_step: N
    panel: N  # columns

    @property
    def tubes(self) -> N:
        """How many there are."""
        return self.items * self.rows * self.columns


class Layout(NamedTuple):
    """The shape and strides of a stack of tensors, (items, rows, columns, p, width)."""

    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @classmethod
    def of(cls, x: Floats) -> "Layout":
        """That of an array."""
        return cls(x.shape, x.strides)

    def tube(self, parts: int) -> Tube[int]:
        """Its tubes, if they have these parts."""
        halves = 2 if parts & 0b1100 else 1
        return Tube(self.shape[3], self.strides[3] // 8, self.shape[4], parts, halves)

    def grid(self, buffer: int, items: range, rows: range, columns: range, panel: int) -> Grid[int]:
        """A block of it. A single item stands for any."""
        ranges = items if self.shape[0] > 1 else range(1), rows, columns
        steps = [stride // 8 for stride in self.strides[:3]]
        start = sum(x.start * step for x, step in zip(ranges, steps, strict=True))
        return Grid._make([buffer, start, *map(len, ranges), *steps, panel])


def locate(grid: Grid[Value], first: Value, count: Value, offsets: Pointer) -> None:
    """Note where `count` tubes start, from number `first` on. Past the end, the last repeats."""
    size = grid.rows * grid.columns
    item = Variable(first // size)
    left = Variable(first % size // (grid.rows * grid.panel) * grid.panel)  # the panel's column

    def width() -> Value:
        return (grid.columns - left.value).at_most(grid.panel)

    in_panel = first % size - left.value * grid.rows
    row = Variable(in_panel // width())
    column = Variable(in_panel % width())
    present = (grid.tubes - first).at_most(count)
    done = Variable(0)
    with repeating(lambda: done.value < present):  # a row of a panel at a time
        start = item.value * grid.item_step + row.value * grid.row_step
        start += (left.value + column.value) * grid.column_step
        run = (width() - column.value).at_most(present - done.value)
        with loop(0, run) as n:
            offsets[done.value + n] = start + n * grid.column_step
        done.value += run
        column.value = 0
        row.value += 1
        with when(row.value == grid.rows):
            row.value = 0
            left.value += width()
            with when(left.value == grid.columns):
                left.value = 0
                item.value += 1
    last = offsets[present - 1]
    with loop(present, count) as n:
        offsets[n] = last
