"""Tubes to spectral planes and back, in one pass over memory.

A *tile* is eight tubes, transposed so that each has a vector lane. A few tiles at a time are
loaded, transformed in cache and combined into planes, so each plane gets whole cache lines.
"""

from .butterflies import POINT
from .jit import INT, Floats, Integers, device, inline, kernel, reads, writes
from .lane_dft import dft
from .simd import (
    LANES,
    Pointer,
    Vector,
    advance,
    fence,
    load4,
    load8,
    pointer_to,
    prefetch,
    shuffler,
    store,
    stream,
)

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
    ahead = LANES * (at[1] - at[0])
    for t in range(p):
        source = advance(x, t * step)
        for line in range(4):
            prefetch(x, at[0] + ahead + (4 * t + line) * LANES)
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
def _sum(x: Pointer, pitch: int, sources: Pointer, weights: Pointer, lo: int, hi: int) -> Vector:
    total = load8(x, sources[lo] * pitch) * weights[lo]
    term = lo + 1
    while term < hi:
        total = total + load8(x, sources[term] * pitch) * weights[term]
        term += 1
    return total


_INDEX = reads(1, dtype=INT)
_SUMS = (_INDEX, _INDEX, _INDEX, reads(1))
_DFT = (_INDEX, reads(1), _INDEX)


@kernel(reads(4, "A"), writes(2), *_SUMS, *_DFT, INT, INT, writes(1), INT, INT)
def tubes_to_planes(
    x: Floats,
    planes: Floats,
    targets: Integers,
    starts: Integers,
    sources: Integers,
    weights: Floats,
    steps: Integers,
    factors: Floats,
    position: Integers,
    group: int,
    bypass_cache: int,
    scratch: Floats,
    start: int,
    stop: int,
) -> None:
    """Transform tiles `start` to `stop` of `x`, (rows, columns, p, 4), `group` tiles at a time."""
    rows, columns, p, _ = x.shape
    size, pitch = 2 * p * POINT + LANES, planes.shape[1]
    tiles = pointer_to(scratch)
    work = advance(tiles, group * size)
    for first in range(start, stop, group):
        count = min(group, stop - first)
        for g in range(count):
            tile = advance(tiles, g * size)
            tube = (first + g) * LANES
            at = _tube_offsets(tube, rows * columns, columns, x.strides[0] // 8, x.strides[1] // 8)
            _load_tile(pointer_to(x), at, x.strides[2] // 8, p, tile)
            for half in range(2):
                dft(
                    advance(tile, half * p * POINT), p, pointer_to(steps), pointer_to(factors), work
                )
        for r in range(len(targets)):
            plane = advance(pointer_to(planes), pointer_to(targets)[r] * pitch + first * LANES)
            lo, hi = starts[r], starts[r + 1]
            for g in range(count):
                tile = advance(tiles, g * size)
                value = _sum(tile, LANES, pointer_to(sources), pointer_to(weights), lo, hi)
                if bypass_cache:
                    stream(plane, g * LANES, value)
                else:
                    store(plane, g * LANES, value)
    fence()


@kernel(writes(4, "A"), reads(2), *_SUMS, *_DFT, INT, INT, writes(1), INT, INT)
def planes_to_tubes(
    x: Floats,
    planes: Floats,
    targets: Integers,
    starts: Integers,
    sources: Integers,
    weights: Floats,
    steps: Integers,
    factors: Floats,
    position: Integers,
    group: int,
    bypass_cache: int,
    scratch: Floats,
    start: int,
    stop: int,
) -> None:
    """The way back from `tubes_to_planes`."""
    rows, columns, p, _ = x.shape
    size, pitch = 2 * p * POINT + LANES, planes.shape[1]
    tiles = pointer_to(scratch)
    work = advance(tiles, group * size)
    for first in range(start, stop, group):
        count = min(group, stop - first)
        lines = advance(pointer_to(planes), first * LANES)
        fetched = 0
        for r in range(len(targets)):
            while bypass_cache and fetched * len(targets) < (r + 1) * len(planes):
                for g in range(count):
                    prefetch(lines, fetched * pitch + (group + g) * LANES)
                fetched += 1
            target = advance(tiles, pointer_to(targets)[r] * LANES)
            lo, hi = starts[r], starts[r + 1]
            for g in range(count):
                line = advance(lines, g * LANES)
                value = _sum(line, pitch, pointer_to(sources), pointer_to(weights), lo, hi)
                store(target, g * size, value)
        for g in range(count):
            tile = advance(tiles, g * size)
            for half in range(2):
                dft(
                    advance(tile, half * p * POINT), p, pointer_to(steps), pointer_to(factors), work
                )
            tube = (first + g) * LANES
            at = _tube_offsets(tube, rows * columns, columns, x.strides[0] // 8, x.strides[1] // 8)
            _store_tile(tile, pointer_to(position), pointer_to(x), at, x.strides[2] // 8, p)
