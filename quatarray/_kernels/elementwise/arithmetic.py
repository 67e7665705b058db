"""Arithmetic and comparisons, as formulas.

Products are rounded one by one, so results have the same bits on every processor. Where y = z = 0,
zeros have the signs that NumPy's complex arithmetic gives them.
"""

import math
from collections.abc import Callable

import numpy as np

from ..codegen import Quat, Value, Variable, constant, shuffle, when
from . import careful
from .careful import OneByOne, no_errors, quotient_errors, reciprocal_errors
from .driver import formula
from .elements import QUATERNION, REAL, TRUTH, Outcome
from .scalars import LARGE, SMALL
from .vector_math import SIGN_BIT

_NO_EFFECT = 1e290  # adding this leaves the largest float as it is


def _sign_bits(q: Value, components: str) -> Value:
    """Those of some components of packed quaternions."""
    return constant([SIGN_BIT * ("wxyz"[n % 4] in components) for n in range(q.lanes)])


def _total(q: Value) -> Value:
    """(w + x) + (y + z) for each packed quaternion."""
    for _ in range(2):
        q = shuffle(q, q, range(0, q.lanes, 2)) + shuffle(q, q, range(1, q.lanes, 2))
    return q


def _is_nan(x: Value) -> Value:
    return ~(x == x)


def _or_else(usual: Value, rare: Callable[[], Value]) -> Value:
    """The mask ``usual | rare()``, whose second part is computed only for blocks that need it."""
    holds = Variable(usual)
    with when((~usual).any()):
        holds.value |= rare()
    return holds.value


def _cannot_overflow(a: Value, b: Value) -> Value:
    """Whether a ± b raises no warning. NaN only spreads, and so does a single infinity."""
    return ~(abs(a).at_most(abs(b)) > _NO_EFFECT)


@formula(QUATERNION, QUATERNION, careful=np.add, packed=True)
def add(a: Value, b: Value) -> Outcome:
    """a + b."""
    return a + b, _cannot_overflow(a, b)


@formula(QUATERNION, QUATERNION, careful=np.subtract, packed=True)
def subtract(a: Value, b: Value) -> Outcome:
    """a − b."""
    return a - b, _cannot_overflow(a, b)


@formula(QUATERNION, packed=True)
def positive(a: Value) -> Outcome:
    """a."""
    return a, None


@formula(QUATERNION, packed=True)
def negative(a: Value) -> Outcome:
    """−a."""
    return -a, None


@formula(QUATERNION, packed=True)
def conjugate(a: Value) -> Outcome:
    """Every imaginary part negated."""
    return (a.bits() ^ _sign_bits(a, "xyz")).from_bits(), None


def _product(a: Quat, b: Quat) -> Outcome:
    q = a.rounded_times(b)
    return q, abs((q.w + q.x) + (q.y + q.z)) < math.inf


@formula(QUATERNION, QUATERNION, careful=OneByOne(careful.product))
def multiply(a: Quat, b: Quat) -> Outcome:
    """a b."""
    return _product(a, b)


@formula(QUATERNION, careful=OneByOne(careful.square))
def square(a: Quat) -> Outcome:
    """a a."""
    return _product(a, a)


def _complex_zeros(a: Value) -> Value:
    """The bits of what the 0i of a real factor adds: zeros with the signs of −x and w, and −0."""
    swapped = shuffle(a, a, [n ^ 1 for n in range(a.lanes)])
    return (swapped.bits() & _sign_bits(a, "wx")) ^ _sign_bits(a, "wyz")


def _times_real(a: Value, r: Value) -> Outcome:
    product = a.rounded_product(r)
    holds = _or_else(abs(product) < math.inf, lambda: _is_nan(a))
    return product + _complex_zeros(a).from_bits(), holds


@formula(QUATERNION, REAL, careful=OneByOne(careful.times_real), packed=True)
def times_real(a: Value, r: Value) -> Outcome:
    """a r."""
    return _times_real(a, r)


@formula(REAL, QUATERNION, careful=OneByOne(careful.real_times), packed=True)
def real_times(r: Value, a: Value) -> Outcome:
    """r a."""
    return _times_real(a, r)


@formula(QUATERNION, REAL, careful=OneByOne(careful.over_real, quotient_errors), packed=True)
def over_real(a: Value, r: Value) -> Outcome:
    """a / r."""
    zeros = _complex_zeros(a) ^ (~r.bits() & _sign_bits(a, "wx"))
    holds = _or_else(abs(a) < abs(r) * 1e300, lambda: _is_nan(a))
    return (a + zeros.from_bits()) / r, holds


def _norm(a: Quat) -> Value:
    w, x, y, z = (part.rounded_product(part) for part in a)
    return (w + x) + (y + z)


def _is_moderate(norm: Value) -> Value:
    return (norm > SMALL) & (norm < LARGE)


def _is_moderate_or_zero(a: Quat) -> Value:
    return _or_else(_is_moderate(_norm(a)), lambda: a.sum_of_sizes() == 0.0)


def _quotient(a: Quat, b: Quat) -> Quat:
    """a conj(b) / |b|². A real b is cancelled, so that the result is rounded only once."""
    # The sign that goes in and out again gives the signed zeros of Smith's complex quotient.
    sign = b.w.like(1.0).copysign((abs(b.w) < abs(b.x)).choose(b.x, b.w))
    w, x, y, z = b.conj().map(sign.rounded_product)
    is_real = abs(x) + abs(y) + abs(z) == 0.0
    factor = Quat(is_real.choose(1.0, w), x, y, z)
    return a.rounded_times(factor).over(is_real.choose(b.w, _norm(b) * sign))


@formula(QUATERNION, QUATERNION, careful=OneByOne(careful.quotient, quotient_errors))
def divide(a: Quat, b: Quat) -> Outcome:
    """a b⁻¹."""
    return _quotient(a, b), _is_moderate_or_zero(a) & _is_moderate(_norm(b))


@formula(QUATERNION, careful=OneByOne(careful.reciprocal, reciprocal_errors))
def reciprocal(a: Quat) -> Outcome:
    """a⁻¹."""
    return _quotient(Quat.real(a.w.like(1.0)), a), _is_moderate(_norm(a))


@formula(QUATERNION, gives=REAL, careful=OneByOne(careful.modulus))
def absolute(a: Quat) -> Outcome:
    """|a|."""
    return _norm(a).sqrt(), _is_moderate_or_zero(a)


@formula(QUATERNION, careful=OneByOne(careful.sign, no_errors), packed=True)
def sign(a: Value) -> Outcome:
    """a / |a|, and 0 for 0."""
    norm = _total(a.rounded_product(a))
    holds = _or_else(_is_moderate(norm), lambda: _total(abs(a)) == 0.0)
    modulus = norm.choose(norm.sqrt(), 1.0)
    return a / shuffle(modulus, modulus, [n // 4 for n in range(a.lanes)]), holds


def _in_any_component(mask: Value) -> Value:
    return _total(mask.choose(1.0, 0.0)) != 0.0


@formula(QUATERNION, QUATERNION, gives=TRUTH, packed=True)
def equal(a: Value, b: Value) -> Outcome:
    """a == b."""
    return ~_in_any_component(a != b), None


@formula(QUATERNION, QUATERNION, gives=TRUTH, packed=True)
def not_equal(a: Value, b: Value) -> Outcome:
    """a != b."""
    return _in_any_component(a != b), None


@formula(QUATERNION, gives=TRUTH, packed=True)
def isnan(a: Value) -> Outcome:
    """Whether any component is NaN."""
    return _is_nan(_total(abs(a))), None


@formula(QUATERNION, gives=TRUTH, packed=True)
def isinf(a: Value) -> Outcome:
    """Whether any component is infinite."""
    return _in_any_component(abs(a) == math.inf), None


@formula(QUATERNION, gives=TRUTH, packed=True)
def isfinite(a: Value) -> Outcome:
    """Whether all components are finite."""
    return _total(a * 0.0) == 0.0, None


@formula(QUATERNION, QUATERNION, REAL, REAL, gives=TRUTH)
def isclose(a: Quat, b: Quat, rtol: Value, atol: Value) -> Outcome:
    """|a - b| <= atol + rtol |b|. Its caller brings the careful form."""
    difference = a.minus(b)
    within = _norm(difference).sqrt() <= atol + rtol.rounded_product(_norm(b).sqrt())
    close = within | (difference.sum_of_sizes() == 0.0)
    return close, _is_moderate_or_zero(difference) & _is_moderate_or_zero(b)
