"""The DFT of any length on vector lanes: mixed radices, or a convolution for large primes.

A tube with several axes is transformed along each in turn. A *line* is the points that differ only
in their index on the present axis.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Generic, Literal, NamedTuple, TypeAlias

import numpy as np

from ..codegen import (
    N,
    Number,
    Pointer,
    Value,
    call,
    constant,
    either,
    floats_at,
    integers_at,
    loop,
    read_record,
    record_on_stack,
    when,
)
from ..runtime.jit import Complexes, Floats, Integers
from .butterflies import POINT, RADICES, Point, Prefetch, Stage, stage_routine
from .frequencies import Lengths, kept_if_short, on_every_axis

# What a product multiplies: pairs of the DFT; the same, of tubes that are spectra already; or
# single slices of the DFT or of the orthonormal DCT-II.
Basis: TypeAlias = Literal["dft", "spectra", "qft", "dct"]
SLICEWISE_BASES = ("qft", "dct")  # in which each slice is multiplied by itself

_MIX_ROW = 6  # words: two places, and two complex factors
_PADDING_COST = 1.3  # of a padded product beside its FFTs alone: it also has more slice products


class _Header(NamedTuple, Generic[N]):
    """What `dft` reads first of an axis. The last eight are the addresses of tables."""

    p: N
    outer: N  # the product of the earlier axes' lengths
    inner: N  # and of the later ones
    length: N  # of the FFT: p, or that of the convolution
    stages: N
    terms: N  # of the convolution: p for Bluestein's method, p - 1 for Rader's, or 0
    sizes: N  # each `Stage`
    roots: N
    response: N  # the spectrum of the convolution's other factor
    chirp: N  # Bluestein's factor before and after the convolution
    inputs: N  # the point that becomes each of Rader's terms
    outputs: N  # the FFT's order, and then where the convolution leaves each frequency
    before: N  # the rows of a `_mix` that comes first, or 0
    after: N  # and of one that comes last


class LaneDft(NamedTuple):
    """The tables for one axis, or for a whole tube."""

    header: Integers  # a row for each axis
    position: Integers  # where `dft` leaves each frequency
    inverse_position: Integers  # where it leaves each slice of p times the inverse transform
    butterflies: int
    work: int  # floats of working memory
    tables: tuple[Integers | Floats | Complexes, ...]  # what the header points to


def _prime_factors(n: int) -> list[int]:
    factors = []
    for factor in range(2, math.isqrt(n) + 1):
        while n % factor == 0:
            factors.append(factor)
            n //= factor
    return [*factors, n] if n > 1 else factors


def _radices(length: int) -> list[int]:
    """The fewest stages. The last has no twiddle factors, so the largest radix goes there."""
    factors = _prime_factors(length)
    twos = factors.count(2)
    radices = [f for f in factors if f > 2]
    # A 2 that no 8 can take joins a 5 or a 3, and so do two of them if that saves a stage.
    for odd in (5, 3):
        while (twos % 3 == 1 and odd in radices) or (twos == 2 and radices.count(odd) > 1):
            radices[radices.index(odd)] = 2 * odd
            twos -= 1
    eights, rest = divmod(twos, 3)
    if rest == 1 and eights:
        return sorted([*radices, 4, 4, *[8] * (eights - 1)])
    return sorted([*radices, *[8] * eights, *[2**rest] * (rest > 0)])


def _cost(length: int) -> float:
    """Roughly the vector instructions of an FFT."""
    # In each stage a point takes two loads and two stores, and its share of a butterfly.
    return length * sum(4 + (2 * math.log2(r) if r in RADICES else r) for r in _radices(length))


def smooth_length(least: int) -> int:
    """The cheapest length of at least `least` whose only prime factors are 2, 3 and 5."""
    odd = [3**a * 5**b for a, b in itertools.product(range(4), range(4))]
    return int(min((n << (-(-least // n) - 1).bit_length() for n in odd), key=_cost))


@functools.lru_cache(maxsize=256)
def fast_length(p: int, linear: int) -> int:
    """`p`, unless a cyclic convolution of that length is cheaper as a padded `linear` one."""
    padded = smooth_length(linear)
    return p if _cost(p) <= _PADDING_COST * _cost(padded) else padded


def _digit_reversal(radices: list[int]) -> Integers:
    return np.arange(math.prod(radices), dtype=np.int64).reshape(radices).T.ravel()


def unit_roots(turns: Integers, length: int) -> Complexes:
    """exp(-2πi turns / length), from angles reduced to the first octant, so ±1 and ±i are exact."""
    quarters = (8 * turns + length) // (2 * length)
    angle = (np.pi / 2) * ((4 * turns - quarters * length) / length)
    roots: Complexes = np.exp(-1j * angle) * np.array([1, -1j, -1, 1j])[quarters % 4]
    return roots


def choose_method(p: int) -> str:
    """The cheapest of "radices", "rader" and "bluestein" for this length."""
    factors = _prime_factors(p)
    if max(factors, default=1) in (1, *RADICES):
        return "radices"
    padded = smooth_length(2 * p - 1)
    # A convolution takes two FFTs, and passes that gather, multiply and scatter the points.
    costs = {"radices": _cost(p), "bluestein": 2 * _cost(padded) + 8 * padded + 12 * p}
    if factors == [p]:
        costs["rader"] = 2 * _cost(p - 1) + 16 * p
    return min(costs, key=costs.__getitem__)


def _powers_of_a_generator(p: int) -> Integers:
    """1, g, g², ... modulo the prime p, which run through every nonzero residue."""
    orders = [(p - 1) // factor for factor in set(_prime_factors(p - 1))]
    g = next(g for g in range(2, p) if all(pow(g, order, p) != 1 for order in orders))
    powers = np.ones(1, np.int64)
    while len(powers) < p - 1:
        powers = np.concatenate([powers, powers * pow(g, len(powers), p) % p])
    return powers[: p - 1]


def _build(p: int, outer: int, inner: int, method: str) -> LaneDft:
    t = np.arange(p, dtype=np.int64)
    length = {"rader": p - 1, "bluestein": smooth_length(2 * p - 1)}.get(method, p)
    radices = [] if method == "none" else _radices(length)
    order = t if method == "none" else _digit_reversal(radices)
    # A second forward FFT, read backwards, is the convolution's inverse transform.
    terms = 0
    inputs = outputs = np.zeros(0, np.int64)
    response = chirp = np.zeros(0, complex)
    if method == "bluestein":  # 2kt = k² + t² - (k - t)², so the DFT convolves with a chirp
        terms = p
        chirp = unit_roots(t * t, 2 * p)
        outputs = order[-t]
        response = np.zeros(length, complex)
        response[t] = response[-t] = chirp.conj()
    elif method == "rader":  # with k and t as powers of a generator, kt adds their exponents
        terms = p - 1
        inputs = _powers_of_a_generator(p)
        response = unit_roots(inputs[-t[:-1]], p)
        outputs = np.zeros(p, np.int64)
        outputs[inputs] = order
    # A convolution gathers one line at a time. Otherwise a stage takes all lines at once.
    outer_blocks, width = (1, 1) if terms else (outer, inner)
    stages = [
        Stage(
            routine=stage_routine(radix, width).address,
            blocks=outer_blocks * math.prod(radices[:n]),
            radix=radix,
            length=math.prod(radices[n + 1 :]),
            width=width,
            turn=math.prod(radices[:n]),
        )
        for n, radix in enumerate(radices)
    ]
    tables = {
        "sizes": np.array(stages, np.int64),
        "roots": unit_roots(np.arange(length), length),
        "response": np.fft.fft(response) / length if terms else response,
        "chirp": chirp,
        "inputs": inputs,
        "outputs": np.concatenate([order, outputs]),
    }
    butterflies = outer * inner * sum(length // radix for radix in radices) * (2 if terms else 1)
    header = _Header(
        p=p,
        outer=outer,
        inner=inner,
        length=length,
        stages=len(stages),
        terms=terms,
        before=0,
        after=0,
        **{name: table.ctypes.data for name, table in tables.items()},
    )
    position = t if terms else order
    mirrored = position if method == "none" else position[-t]
    work = (max(radices, default=0) + (2 * length if terms else 0)) * POINT
    headers = np.array([header], np.int64)
    return LaneDft(headers, position, mirrored, butterflies, work, tuple(tables.values()))


def _mixture(first: Integers, a: Complexes, second: Integers, b: Complexes) -> Integers:
    """The table for ``x[t] = a[t] x[first[t]] + b[t] x[second[t]]``."""
    factors = np.stack([a, b], axis=-1).view(np.int64)
    return np.concatenate([np.stack([first, second], axis=-1), factors], axis=-1)


def _as_cosine(dft: LaneDft, inverse: bool) -> LaneDft:
    """Makhoul's DCT: an FFT of the even slices and the odd ones backwards, turned by π k / 2p."""
    p = len(dft.position)
    k = np.arange(p)
    order = np.r_[k[::2], k[1::2][::-1]]
    turns = unit_roots(k, 4 * p)
    scales = np.sqrt(np.where(k, 2.0, 1.0) / p)
    if inverse:
        own = turns.conj() / scales
        mixtures = [_mixture(k, own, -k % p, -1j * own * (k > 0))]
    else:
        own = turns * scales / 2
        mixtures = [
            _mixture(order, np.ones(p, complex), order, np.zeros(p, complex)),
            _mixture(dft.position, own, dft.position[-k], own.conj()),
        ]
    before = mixtures[0].ctypes.data
    after = 0 if inverse else mixtures[1].ctypes.data
    header = _Header(*dft.header[0].tolist())._replace(before=before, after=after)
    return dft._replace(
        header=np.array([header], np.int64),
        position=k,
        inverse_position=dft.inverse_position[np.argsort(order)],
        work=max(dft.work, p * POINT),
        tables=(*dft.tables, *mixtures),
    )


@kept_if_short
def _plan(lengths: Lengths, basis: Basis, inverse: bool) -> LaneDft:
    axes = []
    for n, p in enumerate(lengths):
        method = "none" if basis == "spectra" else choose_method(p)
        axis = _build(p, math.prod(lengths[:n]), math.prod(lengths[n + 1 :]), method)
        axes.append(_as_cosine(axis, inverse) if basis == "dct" else axis)
    return LaneDft(
        header=np.concatenate([x.header for x in axes]),
        position=on_every_axis([x.position for x in axes]),
        inverse_position=on_every_axis([x.inverse_position for x in axes]),
        butterflies=sum(x.butterflies for x in axes),
        work=max(x.work for x in axes),
        tables=tuple(table for x in axes for table in x.tables),
    )


def plan_dft(lengths: Lengths, basis: Basis = "dft", inverse: bool = False) -> LaneDft:
    """The tables for a tube. Only those of the DCT depend on the direction."""
    return _plan(lengths, basis, inverse and basis == "dct")


class _Line(NamedTuple):
    start: Pointer
    gap: Value  # floats from one point to the next

    def point(self, t: Value) -> Pointer:
        """Where point t is."""
        return self.start + t * self.gap


@contextlib.contextmanager
def _each_line(x: Pointer, h: _Header[Value]) -> Iterator[_Line]:
    gap = h.inner * POINT
    with loop(0, h.outer) as block, loop(0, gap, POINT) as offset:
        yield _Line(x + block * h.p * gap + offset, gap)


def _mix(x: Pointer, h: _Header[Value], table: Value, work: Pointer) -> None:
    """Apply the `_mixture` at this address, if it is not 0."""
    with when(table != 0), _each_line(x, h) as line:
        with loop(0, h.p) as t:
            places = integers_at(table) + t * _MIX_ROW
            factors = floats_at(table) + (t * _MIX_ROW + 2)
            a, b = (Point.at(line.point(places[n])).times_entry(factors, n) for n in range(2))
            a.plus(b).put(work + t * POINT)
        with loop(0, h.p) as t:
            Point.at(work + t * POINT).put(line.point(t))


def _to_terms(line: _Line, h: _Header[Value], terms: Pointer) -> None:
    """The sequence that is convolved, padded with zeros."""
    for bluestein in either(h.terms == h.p):
        with loop(0, h.terms) as t:
            if bluestein:
                term = Point.at(line.point(t)).times_entry(floats_at(h.chirp), t)
            else:
                term = Point.at(line.point(integers_at(h.inputs)[t]))
            term.put(terms + t * POINT)
    with loop(h.terms, h.length) as t:
        Point.zero().put(terms + t * POINT)


def _times_response(line: _Line, h: _Header[Value], spectrum: Pointer, product: Pointer) -> None:
    order = integers_at(h.outputs)
    with loop(0, h.length) as k:
        point = Point.at(spectrum + order[k] * POINT)
        point.times_entry(floats_at(h.response), k).put(product + k * POINT)
    with when(h.terms < h.p):  # Rader's terms leave out slice 0 and frequency 0
        first = Point.at(line.start)
        Point.at(product).plus(first).put(product)
        Point.at(spectrum).plus(first).put(line.start)


def _from_convolution(line: _Line, h: _Header[Value], convolution: Pointer) -> None:
    places = integers_at(h.outputs) + h.length
    for bluestein in either(h.terms == h.p):
        with loop(0 if bluestein else 1, h.p) as k:
            value = Point.at(convolution + places[k] * POINT)
            if bluestein:
                value = value.times_entry(floats_at(h.chirp), k)
            value.put(line.point(k))


def _run_stages(points: Pointer, h: _Header[Value], work: Pointer, ahead: Pointer) -> None:
    with loop(0, h.stages) as index:
        stage = integers_at(h.sizes) + index * len(Stage._fields)
        call(read_record(stage, Stage).routine, stage, points, floats_at(h.roots), work, ahead)


def _by_convolution(line: _Line, h: _Header[Value], work: Pointer, ahead: Pointer) -> None:
    terms, product, spare = (work + h.length * (n * POINT) for n in range(3))
    _to_terms(line, h, terms)
    _run_stages(terms, h, spare, ahead)
    _times_response(line, h, terms, product)
    _run_stages(product, h, spare, ahead)
    _from_convolution(line, h, product)


def dft(
    x: Pointer, header: Pointer, axes: Number, work: Pointer, ahead: Pointer | None = None
) -> None:
    """Transform a tube's points in place, by the tables of a `LaneDft`. `ahead` is a `Prefetch`."""
    if ahead is None:
        ahead = record_on_stack([constant(0)] * len(Prefetch._fields))
    with loop(0, axes) as axis:
        h = read_record(header + axis * len(_Header._fields), _Header)
        _mix(x, h, h.before, work)
        with when(h.terms == 0):
            _run_stages(x, h, work, ahead)
        with when(h.terms != 0), _each_line(x, h) as line:
            _by_convolution(line, h, work, ahead)
        _mix(x, h, h.after, work)
