"""The step that multiplies planes: it walks through them, and gives each to a kernel."""

import math
from typing import Literal, NamedTuple, TypeAlias

from ..codegen.processor import LANES, PROCESSOR
from ..codegen.simd import Pointer, advance, floats_at, integers_at, reader
from ..codegen.values import address_of
from ..fft.planes import pitch_for
from ..runtime import thresholds
from ..runtime.blas import dgemm, dgemm_address
from ..runtime.jit import Routine, inline
from ..runtime.program import Program
from .formula_tables import FormulaTables
from .microkernel import PANEL, TERMS_ROW, TERMS_TABLE, Product, multiply_by_dots, multiply_by_tiles

Multiplier: TypeAlias = Literal["tiles", "dots", "blas"]


class _Walk(NamedTuple):
    """A *piece* is a strip of the rows of one item of the batch, in one plane of the result."""

    p: int
    items: int
    strips: int
    pieces: int
    terms: int
    dgemm: int


class _Operand(NamedTuple):
    buffer: int
    pitch: int
    item_step: int
    single: int  # planes for a frequency that stands alone
    pair: int


_read_walk, _read_product, _read_operand = reader(_Walk), reader(Product), reader(_Operand)
_PRODUCT = len(_Walk._fields)
_A, _B, _C = (_PRODUCT + len(Product._fields) + n * len(_Operand._fields) for n in range(3))

Cursor: TypeAlias = tuple[int, int, int, int]  # the frequency, its plane, the item and the strip
Matrices: TypeAlias = tuple[Pointer, Pointer, Pointer]


@inline
def _share(fields: Pointer, task: int, tasks: int) -> tuple[Cursor, int]:
    """A task's first piece, and how many it has."""
    walk, c = _read_walk(fields), _read_operand(advance(fields, _C))
    first = walk.pieces * task // tasks
    matrix = first // walk.strips
    plane = matrix // walk.items
    k = 0 if plane < c.single else (plane - c.single) // c.pair + 1
    row = (plane - c.single) % c.pair if k else plane
    count = walk.pieces * (task + 1) // tasks - first
    return (k, row, matrix % walk.items, first % walk.strips), count


@inline
def _first_plane(fields: Pointer, buffers: Pointer, k: int, item: int) -> Pointer:
    x = _read_operand(fields)
    plane = x.single + (k - 1) * x.pair if k else 0
    return advance(floats_at(buffers[x.buffer]), plane * x.pitch + item * x.item_step)


@inline
def _visit(
    fields: Pointer, buffers: Pointer, cursor: Cursor
) -> tuple[Matrices, tuple[int, int], Pointer, Cursor]:
    """A piece's matrices, rows and terms, and the next piece."""
    walk, c, (k, row, item, strip) = _read_walk(fields), _read_operand(advance(fields, _C)), cursor
    alone, m = k == 0 or 2 * k == walk.p, fields[_PRODUCT]
    matrices = (
        _first_plane(advance(fields, _A), buffers, k, item),
        _first_plane(advance(fields, _B), buffers, k, item),
        advance(_first_plane(advance(fields, _C), buffers, k, item), row * c.pitch),
    )
    rows = (
        (0, m) if walk.strips == 1 else (strip * m // walk.strips, (strip + 1) * m // walk.strips)
    )
    terms = advance(integers_at(walk.terms), (0 if alone else TERMS_TABLE) + row * TERMS_ROW)
    if strip + 1 < walk.strips:
        cursor = k, row, item, strip + 1
    elif item + 1 < walk.items:
        cursor = k, row, item + 1, 0
    elif row + 1 < (c.single if alone else c.pair):
        cursor = k, row + 1, 0, 0
    else:
        cursor = k + 1, 0, 0, 0
    return matrices, rows, terms, cursor


@Routine
def _by_tiles(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    product, c = _read_product(advance(fields, _PRODUCT)), _read_operand(advance(fields, _C))
    cursor, count = _share(fields, task, tasks)
    for _ in range(count):
        matrices, rows, terms, cursor = _visit(fields, buffers, cursor)
        ahead = (
            address_of(matrices[0]) + 8 * terms[2] * product.a_pitch,
            address_of(matrices[1]) + 8 * terms[3] * product.b_pitch,
            address_of(matrices[2]) + 8 * c.pitch,
        )
        multiply_by_tiles(matrices, rows, product, terms, ahead)
    return 0


@Routine
def _by_dots(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    product = _read_product(advance(fields, _PRODUCT))
    cursor, count = _share(fields, task, tasks)
    for _ in range(count):
        matrices, rows, terms, cursor = _visit(fields, buffers, cursor)
        multiply_by_dots(matrices, rows, product, terms)
    return 0


@Routine
def _by_blas(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    address, product = _read_walk(fields).dgemm, _read_product(advance(fields, _PRODUCT))
    n, s = product.n, product.s
    cursor, count = _share(fields, task, tasks)
    for _ in range(count):
        (a, b, c), (top, bottom), terms, cursor = _visit(fields, buffers, cursor)
        for term in range(terms[0]):
            x = advance(a, terms[4 + 2 * term] * product.a_pitch + top * n)
            y = advance(b, terms[5 + 2 * term] * product.b_pitch)
            alpha = -1.0 if term < terms[1] else 1.0
            beta = 1.0 if term or product.accumulate else 0.0
            dgemm(address, bottom - top, n, s, alpha, x, y, beta, advance(c, top * s))
    return 0


_ROUTINES = {"tiles": _by_tiles, "dots": _by_dots, "blas": _by_blas}


def even_split(total: int, limit: int) -> int:
    """The size of the fewest equal parts of `total` that are no larger than `limit`."""
    return -(-total // -(-total // max(limit, 1)))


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


def add_products(
    program: Program,
    multiplier: Multiplier,
    formula: FormulaTables,
    buffers: tuple[int, int, int],
    items: tuple[int, int],
    shape: tuple[int, int, int, int],
    accumulate: bool = False,
) -> None:
    """Add the step that multiplies the planes in two buffers into a third, or adds to it.

    `items` is the matrices in a plane of a and of b; a single one serves the other's whole batch.
    `shape` is (m, n, s, p).
    """
    m, n, s, p = shape
    count, sizes = max(items), (m * n, n * s, m * s)
    operands = [
        _Operand(buffer, pitch_for(many * size), size if many > 1 else 0, *combinations.planes)
        for buffer, many, size, combinations in zip(
            buffers, (*items, count), sizes, formula[:3], strict=True
        )
    ]
    planes = formula.result.count(p)
    terms = -(-formula.products[p > 2] // formula.result.planes[p > 2])
    cycles = planes * terms * count * m * n * -(-s // LANES) // 2
    # Matrices are cut into strips only if there are too few of them for the tasks.
    wanted = program.tasks_for(planes * count * -(-m // thresholds.SHORTEST_STRIP), cycles)
    strips = -(-wanted // (planes * count))
    depth, height = left_panel(multiplier, n), math.lcm(*PROCESSOR.heights)
    band = -(-even_split(m, thresholds.BAND_BYTES // (8 * depth * terms)) // height) * height
    steps = _tiles_in(m, s) * n * terms  # each matrix gets every third tile's
    paces = [min(3 * 256 * 8 * size // steps + 1, 256 * 64) for size in sizes]
    large = 8 * terms * sum(sizes) > thresholds.LARGE_PLANES
    pitches = operands[0].pitch, operands[1].pitch
    product = Product(m, n, s, *pitches, accumulate, depth, band, large, *paces)
    blas = multiplier == "blas"
    program.calls_blas |= blas
    pieces = planes * count * strips
    walk = _Walk(
        p, count, strips, pieces, formula.terms.ctypes.data, dgemm_address() if blas else 0
    )
    fields = (*walk, *product, *operands[0], *operands[1], *operands[2])
    program.add(_ROUTINES[multiplier], fields, wanted, formula)
