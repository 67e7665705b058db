"""Sums of real matrix products, generated for the processor's registers.

They beat BLAS on planes for three reasons: the transform has packed the operands already, all the
terms of a plane are summed in registers, and the planes that come next are prefetched meanwhile.

Both kernels compute rows `top` to `bottom` of ``c (+)= Σ ± a[source] b[source]``, with c row-major.
They may read, but do not use, one vector past the end of a plane.
"""

import operator
from collections.abc import Iterator
from typing import Generic, NamedTuple

from ..codegen.processor import LANES, PROCESSOR
from ..codegen.simd import LINE
from ..codegen.values import N, Value, Variable, advancing, cases, either, generated, loop, when

PANEL = PROCESSOR.tile[1]

# A plane's row of terms: their number; how many of the first are negative; which planes of a and
# of b to prefetch; and then each term's two sources. One table serves each kind of frequency.
TERMS_ROW = 4 + 2 * 4
TERMS_TABLE = 24 * TERMS_ROW


class Product(NamedTuple, Generic[N]):
    """The sizes of (m, n) times (n, s)."""

    m: N
    n: N
    s: N
    a_pitch: N
    b_pitch: N
    accumulate: N
    depth: N  # a is packed in panels of this many columns
    band: N  # rows of such a panel that stay in the second-level cache
    large: N  # if so, the next planes would not stay in cache, and b's next panel is prefetched
    # How far to prefetch in the next a, b and c: bytes for each of a tile's steps, times 256.
    a_pace: N
    b_pace: N
    c_pace: N


def _each_term(
    a: Value, b: Value, product: Product[Value], terms: Value, totals: list[Variable]
) -> Iterator[tuple[Value, Value]]:
    """The two factors of each term. The totals change sign after the last negative one."""
    with loop(0, terms[0]) as term:
        sources = terms + (term * 2 + 4)
        yield a + sources[0] * product.a_pitch, b + sources[1] * product.b_pitch
        with when((term + 1).equals(terms[1])):
            for total in totals:
                total.value = -total.value


def _bands(top: Value, bottom: Value, tallest: int) -> Iterator[tuple[Value, int]]:
    """Cover the rows by bands, each as its first row and its height."""
    done = Variable(top)
    for height in sorted({tallest, 4, 2, 1}, reverse=True):
        with advancing(done, bottom - (height - 1), height) as row:
            yield row, height


class _Prefetcher:
    """Walks through three matrices. Each tile takes the next one's turn, so a step has one hint."""

    def __init__(self, addresses: tuple[Value, ...], paces: tuple[Value, ...]) -> None:
        self._addresses, self._paces = ([Variable(x) for x in xs] for xs in (addresses, paces))

    def take_turn(self, steps: Value) -> tuple[Variable, Value]:
        """The address for a tile of so many steps to start at, and the bytes for each step."""
        addresses, paces = ([x.value for x in xs] for xs in (self._addresses, self._paces))
        start, addresses[0] = addresses[0], addresses[0] + steps * paces[0] // 256
        for n in range(3):
            self._addresses[n - 1].value, self._paces[n - 1].value = addresses[n], paces[n]
        return Variable(start), (paces[0] + 255) // 256


class _Panels(NamedTuple):
    """A panel of a and one of b, and the columns of c that they make."""

    a: Value
    b: Value
    c: Value
    depth: Value
    width: Value
    accumulate: Value
    first: Value  # row
    following: Value  # bytes from this panel of b to the next
    pace: Value  # bytes of that to prefetch for each row and step, times 256


def _tile(
    panels: _Panels,
    row: Value,
    height: int,
    vectors: list[int],
    product: Product[Value],
    terms: Value,
    prefetcher: _Prefetcher,
) -> None:
    """Fill `height` rows of the columns, by vectors of these lengths."""
    totals = [[Variable(row.zeros(lanes)) for lanes in vectors] for _ in range(height)]
    flat = [total for line in totals for total in line]
    hint, pace = prefetcher.take_turn(terms[0] * panels.depth)
    lines, last = [panels.c + (row + i) * product.s for i in range(height)], len(vectors) - 1
    with when(product.large.nonzero()):
        for target in lines:
            for offset in (*range(0, sum(vectors), LINE), sum(vectors) - 1):
                (target + offset).address().prefetch()
    ahead = panels.following + (row - panels.first) * panels.depth * panels.pace // 256
    pace = product.large.nonzero().choose((panels.pace * height + 255) // 256, pace)
    for a, b in _each_term(panels.a + row * panels.depth, panels.b, product, terms, flat):
        hint.value = product.large.nonzero().choose(b.address() + ahead, hint.value)
        with loop(0, panels.depth) as k:
            hint.value.prefetch()
            hint.value += pace
            loaded = [(b + k * panels.width).load(v * LANES, n) for v, n in enumerate(vectors)]
            for i, line in enumerate(totals):
                entry = (a + k)[panels.depth * i]
                for total, vector in zip(line, loaded, strict=True):
                    total.value += vector * entry
    with when(panels.accumulate.nonzero()):
        for target, line in zip(lines, totals, strict=True):
            for v, total in enumerate(line):
                total.value += target.load(v * LANES, vectors[v])
    for target, line in zip(lines, totals, strict=True):
        for v, total in enumerate(line[:last]):
            target.store(v * LANES, total.value)
    for ragged in either(panels.width < sum(vectors)):
        mask = (panels.width - last * LANES).first_lanes(vectors[last]) if ragged else None
        for target, line in zip(lines, totals, strict=True):
            target.store(last * LANES, line[last].value, mask)


@generated
def multiply_by_tiles(
    matrices: tuple[Value, Value, Value],
    rows: tuple[Value, Value],
    product: Product[Value],
    terms: Value,
    ahead: tuple[Value, Value, Value],
) -> None:
    """Vectors run along the rows of b, which is packed in panels of `PANEL` columns.

    `ahead` is the addresses of three more matrices, to prefetch.
    """
    (a, b, c), (top, bottom), (m, n, s) = matrices, rows, product[:3]
    prefetcher = _Prefetcher(ahead, (product.a_pace, product.b_pace, product.c_pace))
    with (
        loop(0, n, product.depth) as front,
        loop(top, bottom, product.band) as first,
        loop(0, s, PANEL) as left,
    ):
        depth, width = (n - front).at_most(product.depth), (s - left).at_most(PANEL)
        starts = a + front * m, b + left * n + front * width, c + left
        last = (first + product.band).at_most(bottom)
        following = (left + PANEL < s).choose(n * PANEL, front * (s.like(PANEL) - width) - left * n)
        pace = s.like(256 * 8 * PANEL) // (last - first)
        panels = _Panels(
            *starts, depth, width, product.accumulate | front, first, following * 8, pace
        )
        for count in cases((width + (LANES - 1)) // LANES, range(1, len(PROCESSOR.heights) + 1)):
            tallest = PROCESSOR.heights[count - 1]
            for row, height in _bands(first, last, tallest):
                # Some processors split a 512-bit operation in two, so half of one is cheaper.
                halves = LANES == 8 and height == tallest
                for half in either(width <= count * LANES - 4) if halves else [False]:
                    vectors = [LANES] * (count - 1) + [4 if half else LANES]
                    _tile(panels, row, height, vectors, product, terms, prefetcher)


def _dots(a: Value, b: Value, height: int, product: Product[Value], terms: Value) -> list[Value]:
    """The products of `height` rows with one column."""
    n, unroll = product.n, 4 // height
    totals = [[Variable(n.zeros(LANES)) for _ in range(unroll)] for _ in range(height)]
    for rows, column in _each_term(a, b, product, terms, [x for line in totals for x in line]):
        done = Variable(n.like(0))
        with advancing(done, n - (unroll * LANES - 1), unroll * LANES) as k:
            for u in range(unroll):
                vector = (column + k).load(u * LANES, LANES)
                for i, line in enumerate(totals):
                    line[u].value += (rows + n * i + k).load(u * LANES, LANES) * vector
        with advancing(done, n, LANES) as k:
            inside, vector = (n - k).first_lanes(LANES), column.load(k, LANES)
            for i, line in enumerate(totals):
                line[0].value += inside.choose((rows + n * i).load(k, LANES) * vector, 0.0)
    return [sum((x.value for x in line[1:]), line[0].value).fold(operator.add) for line in totals]


@generated
def multiply_by_dots(
    matrices: tuple[Value, Value, Value],
    rows: tuple[Value, Value],
    product: Product[Value],
    terms: Value,
) -> None:
    """For a b too narrow to fill a vector. They run along the rows of a and the columns of b.

    So a is row-major and b column-major.
    """
    (a, b, c), (_, n, s) = matrices, product[:3]
    for row, height in _bands(*rows, 4):
        with loop(0, s) as j:
            for i, total in enumerate(_dots(a + row * n, b + j * n, height, product, terms)):
                target = c + (row + i) * s + j
                target[0] = product.accumulate.nonzero().choose(total + target[0], total)
