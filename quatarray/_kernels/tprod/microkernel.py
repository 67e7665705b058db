"""Sums of real matrix products, generated for the processor's registers.

They beat BLAS on planes for three reasons: the transform has packed the operands already, all the
terms of a plane are summed in registers, and the planes that come next are prefetched meanwhile.

Both kernels fill a `Piece`. They may read, but do not use, one vector past the end of a plane.
"""

from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple, TypeAlias

from ..codegen import (
    LANES,
    LINE,
    PROCESSOR,
    N,
    Pointer,
    Value,
    Variable,
    advancing,
    ceil_div,
    either,
    first_lanes,
    loop,
    prefetch,
    when,
    zeros,
)
from ..fft.butterflies import PACE_UNIT
from .formula_tables import Terms

PANEL = PROCESSOR.tile[1]  # columns of b

Vectors: TypeAlias = tuple[int, ...]  # the lanes of each that holds a row of a tile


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
    # How far to prefetch in the next a, b and c: bytes for every `PACE_UNIT` of a tile's steps.
    a_pace: N
    b_pace: N
    c_pace: N


class Piece(NamedTuple):
    """Rows `top` to `bottom` of ``c (+)= Σ ± a[plane] b[plane]``, where c is row-major."""

    a: Pointer  # the frequency's first plane
    b: Pointer
    c: Pointer
    top: Value
    bottom: Value
    terms: Terms


def _each_term(
    a: Pointer, b: Pointer, product: Product[Value], terms: Terms, totals: list[Variable[Value]]
) -> Iterator[tuple[Pointer, Pointer]]:
    """The two factors of each term. The totals change sign after the last negative one."""
    with loop(0, terms.header.total) as term:
        left, right = terms.planes(term)
        yield a + left * product.a_pitch, b + right * product.b_pitch
        with when(term + 1 == terms.header.negative):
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

    def __init__(self, matrices: Sequence[Pointer], paces: Sequence[Value]) -> None:
        self._addresses = [Variable(x.address()) for x in matrices]
        self._paces = [Variable(x) for x in paces]

    def take_turn(self, steps: Value) -> tuple[Value, Value]:
        """The address for a tile of so many steps to start at, and the bytes for each step."""
        addresses = [x.value for x in self._addresses]
        paces = [x.value for x in self._paces]
        start = addresses[0]
        addresses[0] += steps * paces[0] // PACE_UNIT
        for n in range(3):  # the first goes to the back of the queue
            self._addresses[n - 1].value = addresses[n]
            self._paces[n - 1].value = paces[n]
        return start, ceil_div(paces[0], PACE_UNIT)


class _Panels(NamedTuple):
    """A band of a panel of a, a panel of b, and the block of c that they make."""

    a: Pointer
    b: Pointer
    c: Pointer
    depth: Value
    width: Value
    accumulate: Value
    first_row: Value
    following: Value  # bytes from this panel of b to the next
    pace: Value  # bytes of that to prefetch for every `PACE_UNIT` rows and steps


def _store_tile(
    totals: list[list[Variable[Value]]], rows: list[Pointer], panels: _Panels, vectors: Vectors
) -> None:
    last = len(vectors) - 1
    with when(panels.accumulate):
        for target, line in zip(rows, totals, strict=True):
            for v, total in enumerate(line):
                total.value += target.load(v * LANES, vectors[v])
    for target, line in zip(rows, totals, strict=True):
        for v, total in enumerate(line[:last]):
            target.store(v * LANES, total.value)
    for ragged in either(panels.width < sum(vectors)):
        mask = first_lanes(panels.width - last * LANES, vectors[last]) if ragged else None
        for target, line in zip(rows, totals, strict=True):
            target.store(last * LANES, line[last].value, mask)


def _tile(
    panels: _Panels,
    row: Value,
    height: int,
    vectors: Vectors,
    product: Product[Value],
    terms: Terms,
    prefetcher: _Prefetcher,
) -> None:
    """Fill `height` rows of the block, each of which is held in vectors of these lengths."""
    totals = [[Variable(zeros(lanes)) for lanes in vectors] for _ in range(height)]
    rows = [panels.c + (row + i) * product.s for i in range(height)]

    start, pace = prefetcher.take_turn(terms.header.total * panels.depth)
    hint = Variable(start)
    with when(product.large):
        for target in rows:
            for offset in (*range(0, sum(vectors), LINE), sum(vectors) - 1):
                prefetch((target + offset).address())
    ahead = panels.following + (row - panels.first_row) * panels.depth * panels.pace // PACE_UNIT
    pace = product.large.choose(ceil_div(panels.pace * height, PACE_UNIT), pace)

    flat = [total for line in totals for total in line]
    for a, b in _each_term(panels.a + row * panels.depth, panels.b, product, terms, flat):
        hint.value = product.large.choose(b.address() + ahead, hint.value)
        with loop(0, panels.depth) as k:
            prefetch(hint.value)
            hint.value += pace
            b_row = [(b + k * panels.width).load(v * LANES, n) for v, n in enumerate(vectors)]
            for i, line in enumerate(totals):
                entry = (a + k)[panels.depth * i]
                for total, vector in zip(line, b_row, strict=True):
                    total.value += vector * entry
    _store_tile(totals, rows, panels, vectors)


def vectors_of(width: int) -> Vectors:
    """Those that hold a row of a panel of this width."""
    count = -(-width // LANES)
    # Some processors split a 512-bit operation in two, so half of one is cheaper.
    halved = LANES == 8 and width <= count * LANES - 4
    return (LANES,) * (count - 1) + (4 if halved else LANES,)


def multiply_by_tiles(
    piece: Piece, product: Product[Value], last_panel: Vectors, ahead: Sequence[Pointer]
) -> None:
    """Vectors run along the rows of b, which is packed in panels of `PANEL` columns.

    Code is emitted for whole panels, and for the vectors of the `last_panel`. `ahead` is the next
    a, b and c, to prefetch.
    """
    m, n, s = product[:3]
    prefetcher = _Prefetcher(ahead, (product.a_pace, product.b_pace, product.c_pace))
    with (
        loop(0, n, product.depth) as front,
        loop(piece.top, piece.bottom, product.band) as top,
        loop(0, s, PANEL) as left,
    ):
        bottom = (top + product.band).at_most(piece.bottom)
        width = (s - left).at_most(PANEL)
        back_to_first_panel = front * (PANEL - width) - left * n
        panels = _Panels(
            a=piece.a + front * m,
            b=piece.b + left * n + front * width,
            c=piece.c + left,
            depth=(n - front).at_most(product.depth),
            width=width,
            accumulate=product.accumulate | front,
            first_row=top,
            following=8 * (left + PANEL < s).choose(n * PANEL, back_to_first_panel),
            pace=PACE_UNIT * 8 * PANEL // (bottom - top),
        )
        whole = vectors_of(PANEL)
        for is_whole in [True] if last_panel == whole else either(width == PANEL):
            vectors = whole if is_whole else last_panel
            for row, height in _bands(top, bottom, PROCESSOR.heights[len(vectors) - 1]):
                _tile(panels, row, height, vectors, product, piece.terms, prefetcher)


def _dots(
    a: Pointer, b: Pointer, height: int, product: Product[Value], terms: Terms
) -> list[Value]:
    """The products of `height` rows with one column."""
    n = product.n
    unroll = 4 // height  # four sums in all hide the latency of adding
    totals = [[Variable(zeros(LANES)) for _ in range(unroll)] for _ in range(height)]
    flat = [total for line in totals for total in line]
    for rows, column in _each_term(a, b, product, terms, flat):
        done = Variable(0)
        with advancing(done, n - (unroll * LANES - 1), unroll * LANES) as k:
            for u in range(unroll):
                vector = (column + k).load(u * LANES, LANES)
                for i, line in enumerate(totals):
                    line[u].value += (rows + n * i + k).load(u * LANES, LANES) * vector
        with advancing(done, n, LANES) as k:
            inside = first_lanes(n - k, LANES)
            vector = column.load(k, LANES)
            for i, line in enumerate(totals):
                line[0].value += inside.choose((rows + n * i).load(k, LANES) * vector, 0.0)
    return [sum((x.value for x in line[1:]), line[0].value).sum() for line in totals]


def multiply_by_dots(piece: Piece, product: Product[Value]) -> None:
    """For a b too narrow to fill a vector. They run along the rows of a and the columns of b.

    So a is row-major and b column-major.
    """
    _, n, s = product[:3]
    for row, height in _bands(piece.top, piece.bottom, 4):
        with loop(0, s) as j:
            totals = _dots(piece.a + row * n, piece.b + j * n, height, product, piece.terms)
            for i, total in enumerate(totals):
                target = piece.c + (row + i) * s + j
                target[0] = product.accumulate.choose(total + target[0], total)
