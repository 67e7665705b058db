"""One stage of the FFT of `LANES` complex sequences at once, one in each vector lane.

A *point* is a vector of real parts followed by one of imaginary parts. Stages work in place by
decimation in frequency, so the output is in digit-reversed order.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

from ..codegen.processor import LANES
from ..codegen.values import (
    Number,
    Value,
    Variable,
    advancing,
    cases,
    either,
    generated,
    loop,
    when,
)

POINT = 2 * LANES
RADICES = (2, 3, 4, 5, 6, 7, 8, 10)  # these are unrolled; any other must be odd


class Point(NamedTuple):
    """`LANES` complex numbers in registers."""

    re: Value
    im: Value

    @classmethod
    def at(cls, x: Value, offset: Number = 0) -> "Point":
        """The point at ``x + offset``."""
        return cls((x + offset).load(0, LANES), (x + offset).load(LANES, LANES))

    def put(self, x: Value) -> None:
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

    def times_entry(self, factors: Value, index: Value) -> "Point":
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


def _prime_dft(x: list[Point]) -> list[Point]:
    """By the definition, halved by pairing inputs u and -u, and outputs q and -q."""
    n, half = len(x), range(1, len(x) // 2 + 1)
    sums, differences = [x[u].plus(x[-u]) for u in half], [x[u].minus(x[-u]) for u in half]
    y = [x[0]] * n
    for total in sums:
        y[0] = y[0].plus(total)
    for q in half:
        even, odd = x[0], differences[0].scaled(_cos_sin(q, n)[1])
        for u in half:
            cosine, sine = _cos_sin(q * u, n)
            even = even.plus(sums[u - 1].scaled(cosine))
            odd = odd.plus(differences[u - 1].scaled(sine)) if u > 1 else odd
        y[q], y[-q] = even.plus(odd.times_minus_i()), even.minus(odd.times_minus_i())
    return y


def _dft(x: list[Point]) -> list[Point]:
    """The DFT of a few points, in registers."""
    n, half = len(x), len(x) // 2
    if n % 2:
        return _prime_dft(x)
    if half % 2:  # Good and Thomas: coprime factors need no twiddle factors
        pairs = [(x[2 * t], x[(2 * t + half) % n]) for t in range(half)]
        parts = _dft([a.plus(b) for a, b in pairs]), _dft([a.minus(b) for a, b in pairs])
        return [parts[k % 2][k % half] for k in range(n)]
    odd = [x[t].minus(x[t + half]) for t in range(half)]
    for t in range(1, half):
        odd[t] = odd[t].times_minus_i() if 4 * t == n else odd[t].times(*_cos_sin(-t, n))
    parts = _dft([x[t].plus(x[t + half]) for t in range(half)]), _dft(odd)
    return [parts[k % 2][k // 2] for k in range(n)]


def _unrolled(x: Value, gap: Value, radix: int, roots: Value, turn: Value | None) -> None:
    for q, y in enumerate(_dft([Point.at(x, gap * u) for u in range(radix)])):
        (y.times_entry(roots, turn * q) if q and turn is not None else y).put(x + gap * q)


def _any_odd(
    x: Value, gap: Value, radix: Value, unit: Value, roots: Value, turn: Value, work: Value
) -> None:
    """As `_prime_dft`, in loops. Two outputs at a time keep eight sums in flight."""
    half, first, length = radix // 2, Point.at(x), unit * radix
    total = [Variable(part) for part in first]
    with loop(0, half) as u:
        a, b = Point.at(x, gap * (u + 1)), Point.at(x, gap * (radix - u - 1))
        a.plus(b).put(work + u * (2 * POINT))
        b.minus(a).put(work + u * (2 * POINT) + POINT)  # the roots hold minus the sine
        for variable, part in zip(total, a.plus(b), strict=True):
            variable.value += part
    Point(*(variable.value for variable in total)).put(x)
    with loop(1, half + 1, 2) as low:
        outputs, zero = [low, (low + 1).at_most(half)], x.zeros(LANES)
        steps = [q * unit for q in outputs]
        angles = [Variable(step) for step in steps]
        sums = [[Variable(part) for part in (*first, zero, zero)] for _ in outputs]
        with loop(0, half) as u:
            terms = [(work + u * (2 * POINT)).load(part * LANES, LANES) for part in range(4)]
            for angle, step, variables in zip(angles, steps, sums, strict=True):
                for n, variable in enumerate(variables):
                    variable.value += terms[n] * roots[angle.value * 2 + n // 2]
                following = angle.value + step
                angle.value = (following < length).choose(following, following - length)
        for q, variables in zip(outputs, sums, strict=True):
            parts = [variable.value for variable in variables]
            even, odd = Point(*parts[:2]), Point(*parts[2:]).times_minus_i()
            for index, y in ((q, even.plus(odd)), (radix - q, even.minus(odd))):
                for turns in either(turn.nonzero()):
                    (y.times_entry(roots, turn * index) if turns else y).put(x + gap * index)


@generated
def stage(
    x: Value, sizes: Value, roots: Value, work: Value, ahead: tuple[Value, Value, Value, Value]
) -> Value:
    """Split each block of the points at `x` into as many as the radix.

    `sizes` points to the number of blocks, the radix and the length of the new blocks.
    ``roots[t]`` is exp(-2πit / length), and `work` has room for as many points as the radix.

    Meanwhile it prefetches `LANES` tubes. `ahead` is an address, a table of their offsets from it,
    a step in bytes, and the steps for each butterfly, times 256. Returns the next such address.
    """
    (blocks, radix, count), (address, offsets, step, pace) = (sizes[n] for n in range(3)), ahead
    gap, base, due = count * POINT, Variable(address), Variable(pace.like(0))

    @contextlib.contextmanager
    def butterflies() -> Iterator[tuple[Value, Value]]:
        with loop(0, blocks) as block, loop(0, count) as j:
            due.value -= pace
            with advancing(due, pace.like(0), 256):
                for lane in range(LANES):
                    (base.value + offsets[lane] * 8).prefetch()
                base.value += step
            yield x + block * radix * gap + j * POINT, j * blocks

    with when((radix & 1).nonzero() & (radix.like(max(RADICES)) < radix)), butterflies() as at:
        _any_odd(at[0], gap, radix, blocks * count, roots, at[1], work)
    for unrolled in cases(radix, RADICES):
        with butterflies() as (start, turn):
            for turns in either(turn.nonzero()):
                _unrolled(start, gap, unrolled, roots, turn if turns else None)
    return base.value
