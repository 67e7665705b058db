"""Arithmetic and comparisons of ordinary values, as formulas for `sweeps`.

They round as the careful kernels in `arithmetic.py` do, and give the same signed zeros, so a
result does not depend on its neighbours. Remember that a comparison of `Value`s holds for NaN.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from llvmlite import ir

from ..codegen.values import Value, shuffle
from .arithmetic import LARGE, SMALL
from .sweeps import Formula

Outcome: TypeAlias = tuple[Value, Value | None]

_SIGN = -(1 << 63)
_times = Value.rounded_product


def _halves(v: Value) -> tuple[Value, Value]:
    return shuffle(v, v, range(0, v.lanes, 2)), shuffle(v, v, range(1, v.lanes, 2))


def _zipped(a: Value, b: Value) -> Value:
    return shuffle(a, b, [n // 2 + n % 2 * a.lanes for n in range(2 * a.lanes)])


def _split(q: Value) -> list[Value]:
    (w, y), (x, z) = map(_halves, _halves(q))
    return [w, x, y, z]


def _join(parts: Sequence[Value]) -> Value:
    w, x, y, z = parts
    return _zipped(_zipped(w, y), _zipped(x, z))


def _total(q: Value) -> Value:
    """(w + x) + (y + z) for each element."""
    return Value.__add__(*_halves(Value.__add__(*_halves(q))))


def _signs(q: Value, *which: int) -> Value:
    """The sign bits of some components."""
    bits = [_SIGN * (n % 4 in which) for n in range(q.lanes)]
    return Value(q.builder, ir.Constant(q.bits().raw.type, bits))


def _not_finite(v: Value) -> Value:
    return abs(v) >= math.inf


def _extreme(norm: Value) -> Value:
    return (norm <= SMALL) | (norm >= LARGE)


def _hamilton(a: Sequence[Value], b: Sequence[Value]) -> list[Value]:
    (ww, wx, wy, wz), (xw, xx, xy, xz), (yw, yx, yy, yz), (zw, zx, zy, zz) = (
        [_times(left, right) for right in b] for left in a
    )
    return [
        (ww - xx) - (yy + zz + 0.0),
        (wx + xw) - (zy - yz + 0.0),
        (wy + yw) + (zx - xz),
        (wz + zw) + (xy - yx),
    ]


def with_real(formula: Formula, side: int) -> Formula:
    """A formula of two quaternions, for a real as operand number `side`."""

    def promoted(*operands: Value) -> Outcome:
        r = operands[side]
        q = shuffle(r, r.like(0.0), [n + r.lanes * (n % 4 > 0) for n in range(r.lanes)])
        return formula(*operands[:side], q, *operands[side + 1 :])

    promoted.__name__ = f"{formula.__name__}_with_real_{side}"
    return promoted


def add(a: Value, b: Value) -> Outcome:
    """a + b. A NaN among the operands only spreads, and needs no care."""
    return a + b, ~(abs(a) + abs(b) < math.inf)


def subtract(a: Value, b: Value) -> Outcome:
    """a − b."""
    return a - b, add(a, b)[1]


def positive(a: Value) -> Outcome:
    """a."""
    return a, None


def negative(a: Value) -> Outcome:
    """−a."""
    return -a, None


def conjugate(a: Value) -> Outcome:
    """Every imaginary part negated."""
    return (a.bits() ^ _signs(a, 1, 2, 3)).from_bits(), None


def multiply(a: Value, b: Value) -> Outcome:
    """a b. The bound on the operands is cheaper than the product, for a pass that only checks."""
    return _join(_hamilton(_split(a), _split(b))), abs(a) + abs(b) >= LARGE


def square(a: Value) -> Outcome:
    """a a."""
    return multiply(a, a)


def _complex_zeros(a: Value) -> Value:
    """The bits of what the 0i of a real factor adds: zeros with the signs of −x and w."""
    swapped = shuffle(a, a, [n ^ 1 for n in range(a.lanes)])
    return (swapped.bits() & _signs(a, 0, 1)) ^ _signs(a, 0, 2, 3)


def times_real(a: Value, r: Value) -> Outcome:
    """a r."""
    product = _times(a, r)
    return product + _complex_zeros(a).from_bits(), _not_finite(product)


def real_times(r: Value, a: Value) -> Outcome:
    """r a."""
    return times_real(a, r)


def over_real(a: Value, r: Value) -> Outcome:
    """a / r."""
    zeros = _complex_zeros(a) ^ (~r.bits() & _signs(a, 0, 1))
    return (a + zeros.from_bits()) / r, abs(a) >= abs(r) * 1e300


def _norm(a: Value) -> tuple[Value, Value]:
    """The squared modulus, and whether it is extreme though `a` is not zero."""
    norm = _total(_times(a, a))
    return norm, _extreme(norm) & _total(abs(a)).nonzero()


def _quotient(a: Sequence[Value], b: Value) -> tuple[Value, Value]:
    w, x, y, z = _split(b)
    norm = (_times(w, w) + _times(x, x)) + (_times(y, y) + _times(z, z))
    sign = w.like(1.0).copysign((abs(w) < abs(x)).choose(x, w))
    general = (abs(x) + abs(y) + abs(z)).nonzero()  # a real is cancelled, as in `plain_quotient`
    first = general.choose(_times(sign, w), 1.0)
    divisor = general.choose(_times(norm, sign), w)
    parts = _hamilton(a, [first, *(_times(-sign, part) for part in (x, y, z))])
    return _join([part / divisor for part in parts]), _extreme(norm)


def divide(a: Value, b: Value) -> Outcome:
    """a b⁻¹."""
    quotient, doubts = _quotient(_split(a), b)
    return quotient, doubts | _norm(a)[1]


def reciprocal(a: Value) -> Outcome:
    """a⁻¹."""
    zero = a.zeros(a.lanes // 4)
    return _quotient([zero.like(1.0), zero, zero, zero], a)


def absolute(a: Value) -> Outcome:
    """|a|."""
    norm, doubts = _norm(a)
    return norm.sqrt(), doubts


def sign(a: Value) -> Outcome:
    """a / |a|, and 0 for 0."""
    norm, doubts = _norm(a)
    length = norm.nonzero().choose(norm.sqrt(), 1.0)
    return a / shuffle(length, length, [n // 4 for n in range(a.lanes)]), doubts


def _in_any(a: Value, mask: Value) -> Value:
    """Whether `mask` holds in any component of each element."""
    return _total(mask.choose(a.like(1.0), 0.0)).nonzero()


def not_equal(a: Value, b: Value) -> Outcome:
    """a != b."""
    return _in_any(a, (a < b) | (a > b)), None


def equal(a: Value, b: Value) -> Outcome:
    """a == b."""
    return ~not_equal(a, b)[0], None


def isnan(a: Value) -> Outcome:
    """Whether any component is NaN."""
    return _total(abs(a)) < 0.0, None


def isinf(a: Value) -> Outcome:
    """Whether any component is infinite."""
    return _in_any(a, ~(abs(a) < math.inf)), None


def isfinite(a: Value) -> Outcome:
    """Whether all components are finite."""
    return ~_total(a * 0.0).nonzero(), None
