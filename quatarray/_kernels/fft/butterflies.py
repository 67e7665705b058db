"""One stage of the FFT of `LANES` complex sequences at once, one in each vector lane.

A *point* is a vector of real parts followed by one of imaginary parts. Stages work in place by
decimation in frequency, so the output is in digit-reversed order.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple

from ..codegen import (
    LANES,
    N,
    Number,
    Pointer,
    Value,
    Variable,
    advancing,
    constant,
    either,
    integers_at,
    loop,
    prefetch,
    read_record,
    write_record,
    zeros,
)
from ..runtime.jit import FLOATS, INTEGERS, Routine

POINT = 2 * LANES
RADICES = (2, 3, 4, 5, 6, 7, 8, 10)  # these are unrolled; any other is a larger prime


class Point(NamedTuple):
    """`LANES` complex numbers in registers."""

    re: Value
    im: Value

    @classmethod
    def at(cls, x: Pointer) -> "Point":
        """The point at `x`."""
        return cls(x.load(0, LANES), x.load(LANES, LANES))

    @classmethod
    def zero(cls) -> "Point":
        """Zero in every lane."""
        return cls(zeros(LANES), zeros(LANES))

    def put(self, x: Pointer) -> None:
        """Store it at `x`."""
        x.store(0, self.re)
        x.store(LANES, self.im)

    def plus(self, other: "Point") -> "Point":
        """The sum."""
        return Point(self.re + other.re, self.im + other.im)

    def minus(self, other: "Point") -> "Point":
        """The difference."""
        return Point(self.re - other.re, self.im - other.im)

    def scaled(self, factor: Number) -> "Point":
        """The product with a real number."""
        return Point(self.re * factor, self.im * factor)

    def times(self, re: Number, im: Number) -> "Point":
        """The product with a complex number."""
        return Point(self.re * re - self.im * im, self.re * im + self.im * re)

    def times_entry(self, factors: Pointer, index: Number) -> "Point":
        """The product with the complex number at `index` of a table."""
        return self.times(factors[index * 2], factors[index * 2 + 1])

    def times_minus_i(self) -> "Point":
        """The product with -i."""
        return Point(self.im, -self.re)


def _cos_sin(turns: int, length: int) -> tuple[float, float]:
    """Of 2π turns / length, from an angle in the first octant, so that ½ is exact."""
    quarters = round(4 * turns / length)
    angle = math.pi / 2 * (4 * turns - quarters * length) / length
    value = complex(math.cos(angle), math.sin(angle)) * 1j ** (quarters % 4)
    return (-0.5 if length == 3 else value.real), value.imag


def _prime_dft(x: Callable[[int], Point], n: int) -> Iterator[tuple[int, Point]]:
    """By the definition, halved by pairing inputs u and -u, and outputs q and -q."""
    half = range(1, n // 2 + 1)
    first = x(0)
    pairs = [_sum_and_difference(x(u), x(n - u)) for u in half]
    yield 0, functools.reduce(Point.plus, [total for total, _ in pairs], first)
    for q in half:
        even = first
        odd = pairs[0][1].scaled(_cos_sin(q, n)[1])
        for u, (total, difference) in zip(half, pairs, strict=True):
            cosine, sine = _cos_sin(q * u, n)
            even = even.plus(total.scaled(cosine))
            odd = odd.plus(difference.scaled(sine)) if u > 1 else odd
        yield q, even.plus(odd.times_minus_i())
        yield n - q, even.minus(odd.times_minus_i())


def _dft(x: Callable[[int], Point], n: int) -> Iterator[tuple[int, Point]]:
    """Each frequency of the DFT of a few points x(t), with its value.

    LLVM stays close to the order in which code is emitted. So that few registers are needed, each
    input is asked for where it is used, and each output is given once it is ready and all inputs
    are read.
    """
    half = n // 2
    if n % 2:
        yield from _prime_dft(x, n)
    elif half % 2:  # Good and Thomas: coprime factors need no twiddle factors
        pairs = [_sum_and_difference(x(2 * t), x((2 * t + half) % n)) for t in range(half)]
        for parity, part in enumerate(zip(*pairs, strict=True)):
            for k, y in _dft(part.__getitem__, half):
                yield (k if k % 2 == parity else k + half), y
    else:
        # The even frequencies are the DFT of the halves' sum, and the odd ones that of their
        # difference times the twiddle factors.
        pairs = [_sum_and_difference(x(t), x(t + half)) for t in range(half)]
        for k, y in _dft(lambda t: pairs[t][0], half):
            yield 2 * k, y
        for k, y in _dft(lambda t: _twiddled(pairs[t][1], t, n), half):
            yield 2 * k + 1, y


def _sum_and_difference(a: Point, b: Point) -> tuple[Point, Point]:
    return a.plus(b), a.minus(b)


def _twiddled(x: Point, t: int, n: int) -> Point:
    """x exp(-2πit / n)."""
    if t == 0:
        return x
    return x.times_minus_i() if 4 * t == n else x.times(*_cos_sin(-t, n))


def _unrolled(x: Pointer, gap: Value, radix: int, roots: Pointer, turn: Value | None) -> None:
    """One butterfly on points `gap` floats apart. Output q gets the twiddle factor of q `turn`."""
    for q, y in _dft(lambda u: Point.at(x + gap * u), radix):
        twiddled = y.times_entry(roots, turn * q) if q and turn is not None else y
        twiddled.put(x + gap * q)


def _any_odd(
    x: Pointer, gap: Value, radix: Value, unit: Value, roots: Pointer, turn: Value, work: Pointer
) -> None:
    """As `_unrolled` with `_prime_dft`, in loops. ``roots[unit]`` is the radix's own first root."""
    half = radix // 2
    length = unit * radix
    first = Point.at(x)
    total = Variable(first)
    with loop(0, half) as u:
        a = Point.at(x + gap * (u + 1))
        b = Point.at(x + gap * (radix - u - 1))
        a.plus(b).put(work + u * (2 * POINT))
        b.minus(a).put(work + u * (2 * POINT) + POINT)  # the roots hold minus the sine
        total.value = total.value.plus(a.plus(b))
    total.value.put(x)
    # Two outputs at a time keep eight sums in flight.
    with loop(1, half + 1, 2) as low:
        outputs = [low, (low + 1).at_most(half)]
        angles = [Variable(q * unit) for q in outputs]
        evens = [Variable(first) for _ in outputs]
        odds = [Variable(Point.zero()) for _ in outputs]
        with loop(0, half) as u:
            pair_sum = Point.at(work + u * (2 * POINT))
            pair_difference = Point.at(work + u * (2 * POINT) + POINT)
            for q, angle, even, odd in zip(outputs, angles, evens, odds, strict=True):
                even.value = even.value.plus(pair_sum.scaled(roots[angle.value * 2]))
                odd.value = odd.value.plus(pair_difference.scaled(roots[angle.value * 2 + 1]))
                following = angle.value + q * unit
                angle.value = (following < length).choose(following, following - length)
        for q, even, odd in zip(outputs, evens, odds, strict=True):
            turned = odd.value.times_minus_i()
            for index, y in ((q, even.value.plus(turned)), (radix - q, even.value.minus(turned))):
                for turns in either(turn != 0):
                    (y.times_entry(roots, turn * index) if turns else y).put(x + gap * index)


class Stage(NamedTuple, Generic[N]):
    """It splits each of some blocks into `radix` blocks of this `length`, along one tube axis.

    An index on that axis stands for `width` points, those of the later axes. They share their
    twiddle factors.
    """

    routine: N  # the address of the radix's `stage_routine`
    blocks: N  # in the whole tube
    radix: N
    length: N
    width: N
    turn: N  # from the twiddle factor of one index to that of the next, in the table of roots


PACE_UNIT = 256  # paces are fractions, with this denominator


class Prefetch(NamedTuple, Generic[N]):
    """`LANES` tubes that are prefetched, a little with each butterfly of other tubes."""

    address: N  # how far that has come
    offsets: N  # the address of a table: where the tubes are from there, in floats
    step: N  # in bytes
    pace: N  # steps for each butterfly


@contextlib.contextmanager
def _prefetching(fields: Pointer) -> Iterator[Callable[[], None]]:
    """A block, and the function to call with each butterfly. `fields` holds a `Prefetch`."""
    ahead = read_record(fields, Prefetch)
    address = Variable(ahead.address)
    lead = Variable(0)  # of the prefetching over its pace

    def keep_pace() -> None:
        lead.value -= ahead.pace
        with advancing(lead, 0, PACE_UNIT):
            for lane in range(LANES):
                prefetch(address.value + integers_at(ahead.offsets)[lane] * 8)
            address.value += ahead.step

    yield keep_pace
    write_record(fields, ahead._replace(address=address.value))


@functools.cache
def _routine(unrolled: int | None, is_wide: bool) -> Routine:
    def run_stage(
        fields: Pointer, x: Pointer, roots: Pointer, work: Pointer, ahead: Pointer
    ) -> None:
        _, blocks, radix, length, width, turn_step = read_record(fields, Stage)
        if not is_wide:  # knowing this, LLVM drops all the counting of points below
            width = constant(1)
        gap = length * width * POINT
        with _prefetching(ahead) as keep_pace, loop(0, blocks) as block:
            start = x + block * radix * gap
            if unrolled is None:
                with loop(0, length) as j, loop(j * width, (j + 1) * width) as point:
                    keep_pace()
                    first = start + point * POINT
                    _any_odd(first, gap, radix, turn_step * length, roots, j * turn_step, work)
            else:
                with loop(0, width) as point:  # index 0, whose twiddle factors are 1
                    keep_pace()
                    _unrolled(start + point * POINT, gap, unrolled, roots, None)
                # One loop serves all later indices. Out of an inner one LLVM would hoist the
                # twiddle factors, which do not fit in registers.
                turn = Variable(turn_step)
                left = Variable(width)  # points of the present index
                with loop(width, length * width) as point:
                    keep_pace()
                    _unrolled(start + point * POINT, gap, unrolled, roots, turn.value)
                    is_last = left.value == 1
                    turn.value += is_last.choose(turn_step, 0)
                    left.value = is_last.choose(width, left.value - 1)

    return Routine(run_stage, INTEGERS, FLOATS, FLOATS, FLOATS, INTEGERS)


def stage_routine(radix: int, width: int) -> Routine:
    """Each radix has its own, so that only those in use are compiled.

    It takes a `Stage`, the points, their roots exp(-2πit / points), room for as many points as the
    radix, and a `Prefetch`.
    """
    return _routine(radix if radix in RADICES else None, width > 1)
