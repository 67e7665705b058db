"""Quaternions in generated code, with every product taken from the table of signs.

A `Quat` has a `Value` for each component: four scalars, or four vectors with a quaternion in each
lane. A *packed* quaternion is instead one vector with the lanes w, x, y and z.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from ..._util.hamilton import SIGNS
from .pointers import Pointer
from .processor import LANES, PROCESSOR
from .values import Number, Value, constant, shuffle, zeros

WIDTH = max(LANES, 4)  # quaternions in a vector of them
HEIGHT = 4 if PROCESSOR.name == "avx512" else 2  # vectors of sums that fill half the registers

# Which factor of a product a b is conjugated first. It changes only signs, and so costs nothing.
Conjugated = Literal["a", "b", None]

# How `rounded_times` groups the terms a[i] b[i ^ c] of component c: (first two) + (last two).
# The first pair is the complex product in the plane of that component.
_GROUPS = ((0, 1, 2, 3), (0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))


class Quat(NamedTuple):
    """One quaternion or a vector of them. In memory its components are `gap` floats apart."""

    w: Value
    x: Value
    y: Value
    z: Value

    @classmethod
    def at(cls, x: Pointer, gap: Number = WIDTH) -> "Quat":
        """The one at `x`."""
        return cls._make(x[gap * c] for c in range(4))

    @classmethod
    def vector_at(cls, x: Pointer, gap: Number = WIDTH) -> "Quat":
        """The `WIDTH` that start at `x`."""
        return cls._make(x.load(gap * c, WIDTH) for c in range(4))

    @classmethod
    def real(cls, w: Number) -> "Quat":
        """w + 0i + 0j + 0k."""
        zero = constant(w).like(0.0)
        return cls(constant(w), zero, zero, zero)

    @classmethod
    def zeros(cls) -> "Quat":
        """A vector of `WIDTH` zeros."""
        return cls.real(zeros(WIDTH))

    def put(self, x: Pointer, gap: Number = WIDTH) -> None:
        """Store it at `x`."""
        for c, part in enumerate(self):
            if part.lanes:
                x.store(gap * c, part)
            else:
                x[gap * c] = part

    @property
    def vector(self) -> tuple[Value, Value, Value]:
        """x, y and z."""
        return self.x, self.y, self.z

    def map(self, function: Callable[[Value], Value]) -> "Quat":
        """With `function` applied to each component."""
        return Quat._make(map(function, self))

    def conj(self) -> "Quat":
        """The conjugate."""
        return Quat(self.w, -self.x, -self.y, -self.z)

    def scaled(self, factor: Number) -> "Quat":
        """The product with a real number."""
        return self.map(lambda part: part * factor)

    def over(self, divisor: Value) -> "Quat":
        """The quotient by a real number."""
        return self.map(lambda part: part / divisor)

    def squared(self) -> Value:
        """|q|²."""
        return (self.w * self.w + self.x * self.x) + (self.y * self.y + self.z * self.z)

    def largest_part(self) -> Value:
        """The largest size of a component."""
        return abs(self.w).at_least(abs(self.x)).at_least(abs(self.y).at_least(abs(self.z)))

    def sum_of_sizes(self) -> Value:
        """Between |q| and 2 |q|, without squares that could underflow."""
        return (abs(self.w) + abs(self.x)) + (abs(self.y) + abs(self.z))

    def where(self, condition: Value, other: Sequence[Number] = (0.0,) * 4) -> "Quat":
        """This where `condition` holds, and elsewhere `other` or zero."""
        return Quat._make(condition.choose(x, y) for x, y in zip(self, other, strict=True))

    def plus(self, other: "Quat") -> "Quat":
        """The sum."""
        return Quat._make(x + y for x, y in zip(self, other, strict=True))

    def minus(self, other: "Quat") -> "Quat":
        """The difference."""
        return Quat._make(x - y for x, y in zip(self, other, strict=True))

    def _accumulate(self, sign: int, a: "Quat", b: "Quat", conj: Conjugated) -> "Quat":
        parts = list(self)
        for i in range(4):
            for c in range(4):
                negated = {"a": i > 0, "b": i ^ c > 0, None: False}[conj]
                adds = (sign * SIGNS[c][i] > 0) != negated
                term = a[i] * b[i ^ c]
                parts[c] = parts[c] + term if adds else parts[c] - term
        return Quat._make(parts)

    def plus_product(self, a: "Quat", b: "Quat", conj: Conjugated = None) -> "Quat":
        """self + a b, by 16 multiply-adds."""
        return self._accumulate(1, a, b, conj)

    def minus_product(self, a: "Quat", b: "Quat", conj: Conjugated = None) -> "Quat":
        """self - a b, by 16 multiply-adds."""
        return self._accumulate(-1, a, b, conj)

    def times(self, other: "Quat") -> "Quat":
        """The product, by multiply-adds."""
        nothing = constant(-0.0)  # adding it changes no number, so LLVM leaves it out
        return Quat(nothing, nothing, nothing, nothing).plus_product(self, other)

    def rounded_times(self, other: "Quat") -> "Quat":
        """The product as `np.multiply` gives it, with the same bits on every processor.

        Each term is rounded by itself, so q conj(q) is exactly real. Where y = z = 0, the zeros
        have the signs of a complex product, which decide the side of a branch cut later on.
        """
        parts = []
        for c, group in enumerate(_GROUPS):
            terms = [self[i].rounded_product(other[i ^ c]) for i in group]
            t = [x if SIGNS[c][i] > 0 else -x for i, x in zip(group, terms, strict=True)]
            first = t[0].rounded_sum(t[1])
            if c < 2:  # a vanishing second pair becomes +0, and subtracting that changes nothing
                parts.append(first - ((-t[2]).rounded_sum(-t[3]) + 0.0))
            else:
                parts.append(first + t[2].rounded_sum(t[3]))
        return Quat._make(parts)


def unit_times(unit: int, q: Value) -> Value:
    """i q, j q or k q, for the `unit` 1, 2 or 3 and a packed q."""
    return shuffle(q, -q, [(unit ^ c) + (4 if SIGNS[c][unit] < 0 else 0) for c in range(4)])


def packed_product(a: Value, b: Value) -> Value:
    """`Quat.rounded_times` for packed quaternions, bit for bit."""

    def term(n: int, signs: Sequence[float] = (1.0,) * 4) -> Value:
        """Term n of each component's group, times `signs`."""
        picks = [group[n] for group in _GROUPS]
        right = shuffle(b, b, [i ^ c for c, i in enumerate(picks)])
        factors = constant([SIGNS[c][i] * signs[c] for c, i in enumerate(picks)])
        return shuffle(a, a, picks).rounded_product(right * factors)

    signs = (-1.0, -1.0, 1.0, 1.0)  # w and x subtract their second pair
    second = (
        term(2, signs).rounded_sum(constant([0.0, 0.0, -0.0, -0.0])).rounded_sum(term(3, signs))
    )
    return term(0).rounded_sum(term(1)) + second * constant(signs)
