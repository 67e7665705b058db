"""A matrix product for mid-sized planes, which beats BLAS there for two reasons.

It sums all the terms of a plane in registers, and while it computes it prefetches the planes that
come next, which BLAS cannot know about. The tile is sized for 32 registers of eight floats.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import device, inline
from .simd import FUSE, LANES, Pointer, advance, build_address, build_prefetch, build_splat

SHORTEST, NARROWEST = 6, 32  # the fewest rows and columns that the tiles can cover


def _tile(height: int, width: int) -> Any:
    """Make the function that fills one `height` x `width` tile of the result."""
    pieces = [(column, min(LANES, width - column)) for column in range(0, width, LANES)]

    @intrinsic
    def tile(typer: Any, matrices: Any, sizes: Any, terms: Any, ahead: Any, steps: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
            (a, b, c), (n, s, a_pitch, b_pitch), (sources, weights, count), ahead, steps = (
                cgutils.unpack_tuple(builder, argument) for argument in args
            )
            index = n.type

            def at(pointer: Any, row: Any, step: Any) -> Any:
                return builder.gep(pointer, [builder.mul(row, step)])

            def zeros(lanes: int) -> Any:
                vector = ir.Constant(ir.VectorType(ir.DoubleType(), lanes), [0.0] * lanes)
                return cgutils.alloca_once_value(builder, vector)

            def scale(factor: Any) -> None:
                for (_, _, lanes), slot in totals.items():
                    value = builder.fmul(builder.load(slot), build_splat(builder, factor, lanes))
                    builder.store(value, slot)

            totals = {(row, *piece): zeros(piece[1]) for row in range(height) for piece in pieces}
            with cgutils.for_range(builder, count) as term:
                pair = at(sources, term.index, index(2))
                left = at(a, builder.load(pair), a_pitch)
                right = at(b, builder.load(builder.gep(pair, [index(1)])), b_pitch)
                sign = builder.load(builder.gep(weights, [term.index]))
                scale(sign)  # weights are ±1, so total + w x = w (w total + x)
                with cgutils.for_range(builder, n) as k:
                    done = builder.add(builder.mul(term.index, n), k.index)
                    for pointer, step in zip(ahead, steps, strict=True):
                        build_prefetch(
                            builder, at(builder.bitcast(pointer, cgutils.voidptr_t), done, step)
                        )
                    b_row, a_column = at(right, k.index, s), builder.gep(left, [k.index])
                    vectors = {
                        column: builder.load(
                            build_address(builder, b_row, index(column), lanes), align=8
                        )
                        for column, lanes in pieces
                    }
                    entries = [builder.load(at(a_column, index(row), n)) for row in range(height)]
                    for (row, column, lanes), slot in totals.items():
                        entry = build_splat(builder, entries[row], lanes)
                        product = builder.fmul(entry, vectors[column], flags=FUSE)
                        builder.store(builder.fadd(builder.load(slot), product, flags=FUSE), slot)
                scale(sign)
            for (row, column, lanes), slot in totals.items():
                address = build_address(builder, at(c, index(row), s), index(column), lanes)
                builder.store(builder.load(slot), address, align=8)

        return types.void(matrices, sizes, terms, ahead, steps), build

    return tile


_5x16, _5x20, _5x24, _5x28, _5x32 = (_tile(5, width) for width in range(16, 33, 4))
_6x16, _6x20, _6x24, _6x28, _6x32 = (_tile(6, width) for width in range(16, 33, 4))


@inline
def _any_tile(height: int, width: int, arguments: Any) -> None:
    if width == 32:
        _6x32(*arguments) if height == 6 else _5x32(*arguments)
    elif width == 28:
        _6x28(*arguments) if height == 6 else _5x28(*arguments)
    elif width == 24:
        _6x24(*arguments) if height == 6 else _5x24(*arguments)
    elif width == 20:
        _6x20(*arguments) if height == 6 else _5x20(*arguments)
    else:
        _6x16(*arguments) if height == 6 else _5x16(*arguments)


@device
def sum_of_products(
    matrices: tuple[Pointer, Pointer, Pointer],
    m: int,
    sizes: tuple[int, int, int, int],
    terms: tuple[Pointer, Pointer, int],
    ahead: tuple[Pointer, Pointer, Pointer],
) -> None:
    """c = Σ weight a[source] b[source] for row-major a (m x n), b (n x s) and c.

    `sizes` is n, s and the distances between the planes of a and of b. `terms` is the pairs of
    sources, the weights and their number. `ahead` is three more such matrices, to prefetch.
    Where the tiles do not fit exactly, the last overlaps the one before.
    """
    (a, b, c), n, s = matrices, sizes[0], sizes[1]
    bands, quads = (m + 5) // 6, (s + 3) // 4
    strips = (quads + 7) // 8
    tiles = bands * strips
    shares = m * n // tiles + 1, n * s // tiles + 1, m * s // tiles + 1
    loops = n * terms[2]
    steps = 8 * shares[0] // loops + 1, 8 * shares[1] // loops + 1, 8 * shares[2] // loops + 1
    left = 0
    for strip in range(strips):
        width = 4 * ((quads + strip) // strips)
        left, top = min(left, s - width), 0
        for band in range(bands):
            height = max(5, (m + band) // bands)
            top, done = min(top, m - height), strip * bands + band
            here = advance(a, top * n), advance(b, left), advance(c, top * s + left)
            upcoming = (
                advance(ahead[0], done * shares[0]),
                advance(ahead[1], done * shares[1]),
                advance(ahead[2], done * shares[2]),
            )
            _any_tile(height, width, (here, sizes, terms, upcoming, steps))
            top += height
        left += width
