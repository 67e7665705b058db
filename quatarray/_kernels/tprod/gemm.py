"""The step that multiplies planes: it walks through them, and gives each to a kernel."""

import contextlib
import math
from collections.abc import Iterator
from typing import Generic, Literal, NamedTuple, TypeAlias

from ..codegen import LANES, LINE, PROCESSOR, N, Pointer, Value, Variable, integers_at, loop, when
from ..fft.butterflies import PACE_UNIT
from ..fft.frequencies import Lengths, count_singles, has_pairs
from ..fft.planes import pitch_for
from ..runtime import thresholds
from ..runtime.blas import call_fortran, routine_address
from ..runtime.program import Program
from ..runtime.steps import Step, Task, generic_step, step
from .formula_tables import TERMS_ROW, TERMS_TABLE, FormulaTables, Terms
from .microkernel import (
    PANEL,
    Piece,
    Product,
    Vectors,
    multiply_by_dots,
    multiply_by_tiles,
    vectors_of,
)

Multiplier: TypeAlias = Literal["tiles", "dots", "blas"]


class _Walk(NamedTuple, Generic[N]):
    """The result's `Piece`s. They are taken by frequency, plane, item of the batch and strip."""

    singles: N  # frequencies with k = -k
    items: N
    strips: N  # of rows, in each matrix
    pieces: N
    terms: N  # the address of the formula's table
    dgemm: N  # its address, if it is needed


class _Operand(NamedTuple, Generic[N]):
    """Where the planes of a factor or of the result are."""

    buffer: N
    pitch: N
    item_step: N
    single: N  # planes for a single frequency
    pair: N


class _Cursor(NamedTuple):
    k: Value  # counts the single frequencies, and then the pairs
    plane: Value  # among those of frequency k
    item: Value
    strip: Value


def _cursor_at(piece: Value, walk: _Walk[Value], c: _Operand[Value]) -> _Cursor:
    matrix = piece // walk.strips
    plane = matrix // walk.items
    in_pairs = plane - walk.singles * c.single
    k = (in_pairs < 0).choose(plane // c.single, walk.singles + in_pairs // c.pair)
    plane = (in_pairs < 0).choose(plane % c.single, in_pairs % c.pair)
    return _Cursor(k, plane, matrix % walk.items, piece % walk.strips)


def _following(cursor: _Cursor, limits: tuple[Value, Value, Value]) -> _Cursor:
    """Count on like an odometer. Dividing anew would take as long as a small piece."""
    digits = list(cursor)
    digits[3] += 1
    for place in (3, 2, 1):
        full = digits[place] == limits[place - 1]
        digits[place] = full.choose(0, digits[place])
        digits[place - 1] += full.choose(1, 0)
    return _Cursor._make(digits)


@contextlib.contextmanager
def _each_piece(
    task: Task, walk: _Walk[Value], m: Value, operands: tuple[_Operand[Value], ...]
) -> Iterator[Piece]:
    def first_plane(x: _Operand[Value]) -> Pointer:
        singles = at.k.at_most(walk.singles)
        plane = singles * x.single + (at.k - singles) * x.pair
        return task.buffer(x.buffer) + plane * x.pitch + at.item * x.item_step

    a, b, c = operands
    start, stop = task.share(walk.pieces)
    cursor = Variable(_cursor_at(start, walk, c))
    with loop(start, stop):
        at = cursor.value
        is_single = at.k < walk.singles
        top = Variable(0)
        bottom = Variable(m)
        with when(walk.strips > 1):
            top.value = at.strip * m // walk.strips
            bottom.value = (at.strip + 1) * m // walk.strips
        row = integers_at(walk.terms) + is_single.choose(0, TERMS_TABLE) + at.plane * TERMS_ROW
        target = first_plane(c) + at.plane * c.pitch
        yield Piece(first_plane(a), first_plane(b), target, top.value, bottom.value, Terms(row))
        planes = is_single.choose(c.single, c.pair)
        cursor.value = _following(at, (planes, walk.items, walk.strips))


_RECORDS = _Walk, Product, _Operand, _Operand, _Operand


@generic_step(*_RECORDS)
def _by_tiles(
    last_panel: Vectors,
    task: Task,
    walk: _Walk[Value],
    product: Product[Value],
    *operands: _Operand[Value],
) -> None:
    with _each_piece(task, walk, product.m, operands) as piece:
        next_a = piece.a + piece.terms.header.next_a * product.a_pitch
        next_b = piece.b + piece.terms.header.next_b * product.b_pitch
        next_c = piece.c + operands[2].pitch
        multiply_by_tiles(piece, product, last_panel, (next_a, next_b, next_c))


@step(*_RECORDS)
def _by_dots(
    task: Task, walk: _Walk[Value], product: Product[Value], *operands: _Operand[Value]
) -> None:
    with _each_piece(task, walk, product.m, operands) as piece:
        multiply_by_dots(piece, product)


@step(*_RECORDS)
def _by_blas(
    task: Task, walk: _Walk[Value], product: Product[Value], *operands: _Operand[Value]
) -> None:
    m, n, s = product[:3]
    with _each_piece(task, walk, m, operands) as piece, loop(0, piece.terms.header.total) as term:
        left, right = piece.terms.planes(term)
        a = piece.a + left * product.a_pitch + piece.top * n
        b = piece.b + right * product.b_pitch
        c = piece.c + piece.top * s
        alpha = (term < piece.terms.header.negative).choose(-1.0, 1.0)
        beta = (term | product.accumulate).choose(1.0, 0.0)
        # Fortran sees the transposes of row-major matrices, so it is asked for bᵀ aᵀ.
        rows = piece.bottom - piece.top
        call_fortran(walk.dgemm, "N", "N", s, rows, n, alpha, b, s, a, n, beta, c, s)


def _step_for(multiplier: Multiplier, s: int) -> Step:
    if multiplier == "tiles":
        return _by_tiles(vectors_of(s % PANEL or PANEL))
    return _by_dots if multiplier == "dots" else _by_blas


def even_split(total: int, limit: int) -> int:
    """The size of the fewest equal parts of `total` that are no larger than `limit`."""
    parts = -(-total // max(limit, 1))
    return -(-total // parts)


def left_panel(multiplier: Multiplier, n: int) -> int:
    """The columns in a panel of a's planes."""
    return even_split(n, thresholds.PANEL_DEPTH) if multiplier == "tiles" else n


def right_panel(multiplier: Multiplier, s: int) -> int:
    """The columns in a panel of b's planes."""
    return {"tiles": PANEL, "dots": 1, "blas": s}[multiplier]


def _tiles_in(m: int, s: int) -> int:
    whole, rest = divmod(s, PANEL)
    last = -(-m // PROCESSOR.heights[-(-rest // LANES) - 1]) if rest else 0
    return whole * -(-m // PROCESSOR.heights[-1]) + last


def _tuned_product(
    shape: tuple[int, int, int], pitches: tuple[int, int], depth: int, terms: int, accumulate: bool
) -> Product[int]:
    """With its blocks and prefetching, for planes that are each a sum of so many `terms`."""
    m, n, s = shape
    sizes = 8 * m * n, 8 * n * s, 8 * m * s  # bytes
    height = math.lcm(*PROCESSOR.heights)
    band = even_split(m, thresholds.BAND_BYTES // (8 * depth * terms))
    # The three matrices take turns to be prefetched, a tile each, at up to a line for each step.
    steps = _tiles_in(m, s) * n * terms
    paces = [min(3 * PACE_UNIT * size // steps + 1, PACE_UNIT * 8 * LINE) for size in sizes]
    large = terms * sum(sizes) > thresholds.LARGE_PLANES
    return Product(m, n, s, *pitches, accumulate, depth, -(-band // height) * height, large, *paces)


def add_products(
    program: Program,
    multiplier: Multiplier,
    formula: FormulaTables,
    buffers: tuple[int, int, int],
    items: tuple[int, int],
    shape: tuple[int, int, int],
    lengths: Lengths,
    accumulate: bool = False,
) -> None:
    """Add the step that multiplies the planes in two buffers into a third, or adds to it.

    `items` is the matrices in a plane of a and of b; a single one serves the other's whole batch.
    `shape` is (m, n, s).
    """
    m, n, s = shape
    count = max(items)
    a, b, c = (
        _Operand(buffer, pitch_for(many * size), size if many > 1 else 0, *combinations.planes)
        for buffer, many, size, combinations in zip(
            buffers, (*items, count), (m * n, n * s, m * s), formula.combinations, strict=True
        )
    )
    matrices = formula.result.count(lengths) * count
    paired = has_pairs(lengths)
    terms = -(-formula.products[paired] // formula.result.planes[paired])
    cycles = matrices * terms * m * n * -(-s // LANES) // 2
    tasks = program.tasks_for(matrices * -(-m // thresholds.SHORTEST_STRIP), cycles)
    strips = -(-tasks // matrices)  # matrices are cut only if there are too few for the tasks
    dgemm = 0
    if multiplier == "blas":
        program.calls_blas = True
        dgemm = routine_address("blas", "dgemm")
    singles = count_singles(lengths)
    walk = _Walk(singles, count, strips, matrices * strips, formula.terms.ctypes.data, dgemm)
    depth = left_panel(multiplier, n)
    product = _tuned_product(shape, (a.pitch, b.pitch), depth, terms, accumulate)
    program.add(_step_for(multiplier, s), [walk, product, a, b, c], tasks, tables=formula)
