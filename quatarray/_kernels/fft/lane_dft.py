"""The DFT of any length on vector lanes: mixed radices, or a convolution for large primes."""

import functools
import itertools
import math
from typing import Generic, Literal, NamedTuple, TypeAlias

import numpy as np

from ..codegen.processor import LANES
from ..codegen.simd import Pointer, advance, floats_at, integers_at, reader
from ..codegen.values import N, Value, either, generated, loop, when
from ..runtime.jit import Complexes, Floats, Integers, inline
from ..runtime.thresholds import CACHED_LENGTHS, LONGEST_CACHED_TUBE
from .butterflies import POINT, RADICES, Point, stage

# What a product multiplies: pairs of the DFT; the same, of tubes that are spectra already; or
# single slices of the DFT or of the orthonormal DCT-II.
Basis: TypeAlias = Literal["dft", "spectra", "qft", "dct"]


class _Header(NamedTuple, Generic[N]):
    """What `dft` reads first. The last eight are the addresses of tables."""

    length: N  # of the FFT: p, or that of the convolution
    stages: N
    terms: N  # of the convolution: p for Bluestein's method, p - 1 for Rader's, or 0
    per_butterfly: N  # 2³² over their number
    sizes: N  # of each stage
    roots: N
    response: N  # the spectrum of the convolution's other factor
    chirp: N  # Bluestein's factor before and after the convolution
    inputs: N  # the point that becomes each of Rader's terms
    outputs: N  # the FFT's order, and then where the convolution leaves each frequency
    before: N  # the rows of a `_mix` that comes first, or 0
    after: N  # and of one that comes last


_read_header = reader(_Header)


class LaneDft(NamedTuple):
    """The tables for one length."""

    header: Integers
    position: Integers  # where `dft` leaves each frequency
    inverse_position: Integers  # where it leaves each slice of p times the inverse transform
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
    twos, radices = factors.count(2), [f for f in factors if f > 2]
    for odd in (5, 3):
        while (twos % 3 == 1 and odd in radices) or (twos == 2 and radices.count(odd) > 1):
            radices[radices.index(odd)], twos = 2 * odd, twos - 1
    eights, rest = divmod(twos, 3)
    if rest == 1 and eights:
        return sorted([*radices, 4, 4, *[8] * (eights - 1)])
    return sorted([*radices, *[8] * eights, *[2**rest] * (rest > 0)])


def _cost(length: int) -> float:
    """Roughly the vector instructions of an FFT."""
    return length * sum(4 + (2 * math.log2(r) if r in RADICES else r) for r in _radices(length))


def smooth_length(least: int) -> int:
    """The cheapest length of at least `least` whose only prime factors are 2, 3 and 5."""
    odd = [3**a * 5**b for a, b in itertools.product(range(4), range(4))]
    return min((n << (-(-least // n) - 1).bit_length() for n in odd), key=_cost)


@functools.lru_cache(maxsize=256)
def fast_length(p: int) -> int:
    """`p`, unless a cyclic convolution of that length is cheaper as a padded linear one."""
    padded = smooth_length(2 * p - 1)
    return p if _cost(p) <= 1.3 * _cost(padded) else padded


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


def _build(p: int, method: str) -> LaneDft:
    t = np.arange(p, dtype=np.int64)
    length = {"rader": p - 1, "bluestein": smooth_length(2 * p - 1)}.get(method, p)
    radices = [] if method == "none" else _radices(length)
    order = t if method == "none" else _digit_reversal(radices)
    # A second forward FFT, read backwards, is the convolution's inverse transform.
    terms, inputs, outputs = 0, t[:0], t[:0]
    response = chirp = np.zeros(0, complex)
    if method == "bluestein":
        terms, chirp, outputs = p, unit_roots(t * t, 2 * p), order[-t]
        response = np.zeros(length, complex)
        response[t] = response[-t] = chirp.conj()
    elif method == "rader":
        terms, inputs, outputs = p - 1, _powers_of_a_generator(p), np.zeros(p, np.int64)
        response = unit_roots(inputs[-t[:-1]], p)
        outputs[inputs] = order
    blocks = [math.prod(radices[:index]) for index in range(len(radices))]
    butterflies = sum(length // radix for radix in radices) * (2 if terms else 1)
    tables = (
        np.array(
            [(b, r, length // (b * r)) for b, r in zip(blocks, radices, strict=True)], np.int64
        ),
        unit_roots(np.arange(length), length),
        np.fft.fft(response) / length if terms else response,
        chirp,
        inputs,
        np.concatenate([order, outputs]),
    )
    addresses = [table.ctypes.data for table in tables] + [0, 0]
    header = _Header(length, len(radices), terms, 2**32 // max(butterflies, 1), *addresses)
    position = t if terms else order
    work = (max(radices, default=0) + (2 * length if terms else 0)) * POINT
    mirrored = position if method == "none" else position[-t]
    return LaneDft(np.array(header, np.int64), position, mirrored, work, tables)


def _mixture(first: Integers, a: Complexes, second: Integers, b: Complexes) -> Integers:
    """The table for ``x[t] = a[t] x[first[t]] + b[t] x[second[t]]``."""
    factors = np.stack([a, b], axis=-1).view(np.int64)
    return np.concatenate([np.stack([first, second], axis=-1), factors], axis=-1)


def _as_cosine(dft: LaneDft, inverse: bool) -> LaneDft:
    """Makhoul's DCT: an FFT of the even slices and the odd ones backwards, turned by π k / 2p."""
    p = len(dft.position)
    k, header = np.arange(p), _Header(*dft.header.tolist())
    order, turns = np.r_[k[::2], k[1::2][::-1]], unit_roots(k, 4 * p)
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
    before, after = (*(x.ctypes.data for x in mixtures), 0)[:2]
    return LaneDft(
        np.array(header._replace(before=before, after=after), np.int64),
        k,
        dft.inverse_position[np.argsort(order)],
        max(dft.work, p * POINT),
        (*dft.tables, *mixtures),
    )


def _plan(p: int, method: str, cosine: bool, inverse: bool) -> LaneDft:
    return _as_cosine(_build(p, method), inverse) if cosine else _build(p, method)


_cached = functools.lru_cache(maxsize=CACHED_LENGTHS)(_plan)


def plan_dft(p: int, basis: Basis = "dft", inverse: bool = False) -> LaneDft:
    """The tables for length `p`. Only those of the DCT depend on the direction."""
    plan, cosine = _cached if p <= LONGEST_CACHED_TUBE else _plan, basis == "dct"
    return plan(p, "none" if basis == "spectra" else choose_method(p), cosine, cosine and inverse)


@generated
def _mix(x: Value, p: Value, table: Value, work: Value) -> None:
    with when(table.nonzero()):
        with loop(0, p) as t:
            places, factors = table.as_integers() + t * 6, table.as_floats() + (t * 6 + 2)
            a, b = (
                Point.at(x, places[n] * POINT).times_entry(factors, t.like(n)) for n in range(2)
            )
            a.plus(b).put(work + t * POINT)
        with loop(0, p) as t:
            Point.at(work, t * POINT).put(x + t * POINT)


@generated
def _to_terms(x: Value, p: Value, h: _Header[Value], terms: Value) -> None:
    for bluestein in either(h.terms.equals(p)):
        with loop(0, h.terms) as t:
            if bluestein:
                term = Point.at(x, t * POINT).times_entry(h.chirp.as_floats(), t)
            else:
                term = Point.at(x, h.inputs.as_integers()[t] * POINT)
            term.put(terms + t * POINT)
    with loop(h.terms, h.length) as t:
        Point(x.zeros(LANES), x.zeros(LANES)).put(terms + t * POINT)


@generated
def _times_response(x: Value, p: Value, h: _Header[Value], spectrum: Value, product: Value) -> None:
    order, response = h.outputs.as_integers(), h.response.as_floats()
    with loop(0, h.length) as k:
        Point.at(spectrum, order[k] * POINT).times_entry(response, k).put(product + k * POINT)
    with when(h.terms < p):  # Rader's terms leave out slice 0 and frequency 0
        first = Point.at(x)
        Point.at(product).plus(first).put(product)
        Point.at(spectrum).plus(first).put(x)


@generated
def _from_convolution(x: Value, p: Value, h: _Header[Value], convolution: Value) -> None:
    places, chirp = h.outputs.as_integers() + h.length, h.chirp.as_floats()
    for bluestein in either(p.equals(h.terms)):
        with loop(0 if bluestein else 1, p) as k:
            value = Point.at(convolution, places[k] * POINT)
            (value.times_entry(chirp, k) if bluestein else value).put(x + k * POINT)


@inline
def dft(
    x: Pointer, p: int, header: int, work: Pointer, ahead: tuple[int, Pointer, int, int]
) -> int:
    """Transform `p` points in place, by the tables of a `LaneDft`.

    `ahead` and the result are those of `stage`, but it counts the steps of the whole transform.
    """
    h = _read_header(integers_at(header))
    address, offsets, step, steps = ahead
    passes, points, spare = 1, x, work
    _mix(x, p, h.before, work)
    if h.terms:
        passes, points, spare = 2, work, advance(work, 2 * h.length * POINT)
        _to_terms(x, p, h, points)
    for second in range(passes):
        if second:
            points = advance(work, h.length * POINT)
            _times_response(x, p, h, work, points)
        for index in range(h.stages):
            sizes = advance(integers_at(h.sizes), 3 * index)
            share = address, offsets, step, steps * h.per_butterfly >> 24
            address = stage(points, sizes, floats_at(h.roots), spare, share)
    if h.terms:
        _from_convolution(x, p, h, points)
    _mix(x, p, h.after, work)
    return address
