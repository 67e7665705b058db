"""Tubes to spectral planes and back, in one pass over memory.

A *tile* is eight tubes, transposed so that each has a vector lane. A few tiles at a time are
loaded, transformed in cache and combined into planes, so each plane gets whole cache lines.
"""

from .butterflies import POINT
from .jit import Floats, device, inline
from .lane_dft import LaneDft, dft
from .recipes import Sums
from .simd import (
    LANES,
    Pointer,
    Vector,
    advance,
    load4,
    load8,
    pointer_to,
    prefetch,
    shuffler,
    store,
    stream,
)

GROUP = 4  # the most tiles that are combined together

_join = shuffler(*range(8))
_low, _high = shuffler(0, 1, 2, 3), shuffler(4, 5, 6, 7)
_evens, _odds = shuffler(0, 8, 2, 10, 4, 12, 6, 14), shuffler(1, 9, 3, 11, 5, 13, 7, 15)
_fronts, _backs = shuffler(0, 1, 8, 9, 4, 5, 12, 13), shuffler(2, 3, 10, 11, 6, 7, 14, 15)


@inline
def _transpose(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    """Transpose the two 4 x 4 matrices whose rows are the halves of the arguments."""
    e, f, g, h = _evens(a, b), _odds(a, b), _evens(c, d), _odds(c, d)
    return _fronts(e, g), _fronts(f, h), _backs(e, g), _backs(f, h)


@inline
def _tube_offsets(
    first: int, tubes: int, columns: int, row_step: int, column_step: int
) -> tuple[int, ...]:
    """Where the tubes of a tile start. Lanes past the last tube repeat it."""
    row, column = divmod(first, columns)
    o0 = o1 = o2 = o3 = o4 = o5 = o6 = o7 = 0
    for lane in range(LANES):
        o0, o1, o2, o3, o4, o5, o6 = o1, o2, o3, o4, o5, o6, o7
        o7 = row * row_step + column * column_step
        if first + lane + 1 < tubes:
            row, column = (row, column + 1) if column + 1 < columns else (row + 1, 0)
    return o0, o1, o2, o3, o4, o5, o6, o7


@device
def _load_tile(x: Pointer, at: tuple[int, ...], step: int, p: int, tile: Pointer) -> None:
    for t in range(p):
        source = advance(x, t * step)
        parts = _transpose(
            _join(load4(source, at[0]), load4(source, at[4])),
            _join(load4(source, at[1]), load4(source, at[5])),
            _join(load4(source, at[2]), load4(source, at[6])),
            _join(load4(source, at[3]), load4(source, at[7])),
        )
        store(tile, t * POINT, parts[0])
        store(tile, t * POINT + LANES, parts[1])
        store(tile, (p + t) * POINT, parts[2])
        store(tile, (p + t) * POINT + LANES, parts[3])


@device
def _store_tile(
    tile: Pointer, position: Pointer, x: Pointer, at: tuple[int, ...], step: int, p: int
) -> None:
    for t in range(p):
        z1, z2 = advance(tile, position[t] * POINT), advance(tile, (p + position[t]) * POINT)
        a, b, c, d = _transpose(load8(z1, 0), load8(z1, LANES), load8(z2, 0), load8(z2, LANES))
        target = advance(x, t * step)
        # Last lane first: spare lanes point at the last tube, whose own lane must win.
        store(target, at[7], _high(d, d))
        store(target, at[6], _high(c, c))
        store(target, at[5], _high(b, b))
        store(target, at[4], _high(a, a))
        store(target, at[3], _low(d, d))
        store(target, at[2], _low(c, c))
        store(target, at[1], _low(b, b))
        store(target, at[0], _low(a, a))


@inline
def _spaced(count: int, step: int) -> tuple[int, ...]:
    """The offsets of a group's tiles. In a short group the last one repeats."""
    return 0, min(1, count - 1) * step, min(2, count - 1) * step, (count - 1) * step


@inline
def _sums(x: Pointer, at: tuple[int, ...], pitch: int, sums: Sums, row: int) -> tuple[Vector, ...]:
    """One row of `sums` for each tile of a group."""
    starts, sources = pointer_to(sums.starts), pointer_to(sums.sources)
    weights, term = pointer_to(sums.weights), starts[row]
    y, w = advance(x, sources[term] * pitch), weights[term]
    a, b, c, d = load8(y, 0) * w, load8(y, at[1]) * w, load8(y, at[2]) * w, load8(y, at[3]) * w
    while term + 1 != starts[row + 1]:
        term += 1
        y, w = advance(x, sources[term] * pitch), weights[term]
        a, b = a + load8(y, 0) * w, b + load8(y, at[1]) * w
        c, d = c + load8(y, at[2]) * w, d + load8(y, at[3]) * w
    return a, b, c, d


@inline
def _store_group(x: Pointer, at: tuple[int, ...], values: tuple[Vector, ...]) -> None:
    store(x, 0, values[0])
    store(x, at[1], values[1])
    store(x, at[2], values[2])
    store(x, at[3], values[3])


@inline
def _stream_group(x: Pointer, values: tuple[Vector, ...]) -> None:
    stream(x, 0, values[0])
    stream(x, LANES, values[1])
    stream(x, 2 * LANES, values[2])
    stream(x, 3 * LANES, values[3])


@inline
def _locate(x: Floats, tile: int) -> tuple[int, ...]:
    rows, columns = x.shape[:2]
    steps = x.strides[0] // 8, x.strides[1] // 8
    return _tube_offsets(tile * LANES, rows * columns, columns, steps[0], steps[1])


@inline
def tile_size(p: int) -> int:
    """Floats from one tile to the next. The spare line keeps tiles on different cache sets."""
    return 2 * p * POINT + LANES


@inline
def _transform_tile(tile: Pointer, p: int, tables: LaneDft, work: Pointer, ahead: Pointer) -> None:
    for half in (0, p * POINT):
        steps, factors = pointer_to(tables.steps), pointer_to(tables.factors)
        dft(advance(tile, half), p, steps, factors, work, advance(ahead, half))


@device
def tubes_to_planes(
    x: Floats,
    planes: Floats,
    sums: Sums,
    tables: LaneDft,
    bypass_cache: bool,
    scratch: Pointer,
    first: int,
    count: int,
) -> None:
    """Transform `count` tiles of `x`, (rows, columns, p, 4), from tile `first` on."""
    p, pitch = x.shape[2], planes.shape[1]
    size = tile_size(p)
    for g in range(count):
        tile, at = advance(scratch, g * size), _locate(x, first + g)
        _load_tile(pointer_to(x), at, x.strides[2] // 8, p, tile)
        _transform_tile(tile, p, tables, advance(tile, size), advance(pointer_to(x), at[7] + 4 * p))
    tiles, lines = _spaced(count, size), _spaced(count, LANES)
    for r in range(len(sums.targets)):
        plane = advance(pointer_to(planes), pointer_to(sums.targets)[r] * pitch + first * LANES)
        values = _sums(scratch, tiles, LANES, sums, r)
        if bypass_cache and count == GROUP:
            _stream_group(plane, values)
        else:
            _store_group(plane, lines, values)


@device
def planes_to_tubes(
    planes: Floats, x: Floats, sums: Sums, tables: LaneDft, scratch: Pointer, first: int, count: int
) -> None:
    """The way back from `tubes_to_planes`. It prefetches the next `count` tiles of the planes."""
    p, pitch, rows = x.shape[2], planes.shape[1], len(sums.targets)
    size, source = tile_size(p), advance(pointer_to(planes), first * LANES)
    tiles, lines = _spaced(count, size), _spaced(count, LANES)
    fetched = 0
    for r in range(rows):
        while fetched * rows < (r + 1) * len(planes):
            for line in range(GROUP):
                prefetch(source, fetched * pitch + (count + line) * LANES)
            fetched += 1
        target = advance(scratch, pointer_to(sums.targets)[r] * LANES)
        _store_group(target, tiles, _sums(source, lines, pitch, sums, r))
    for g in range(count):
        tile, at = advance(scratch, g * size), _locate(x, first + g)
        work = advance(scratch, count * size)
        _transform_tile(tile, p, tables, work, advance(pointer_to(x), at[7] + 4 * p))
        _store_tile(tile, pointer_to(tables.position), pointer_to(x), at, x.strides[2] // 8, p)
