"""Real, complex and quaternion numbers in generated code, with one set of operations.

Such a number has a `Value` for each component: scalars, or vectors with a number in each lane.
Products come from Hamilton's table of signs, whose corners are the tables of the smaller algebras.
So a generator that takes the class as an argument serves all three.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, Literal, Self

from ..._util.hamilton import SIGNS
from .pointers import Pointer
from .processor import LANES
from .values import Number, Value, constant, zeros

WIDTH = max(LANES, 4)  # quaternions in a vector of them

# Which factor of a product a b is conjugated first. It changes only signs, and so costs nothing.
Conjugated = Literal["a", "b", None]


def _by_halves(values: Sequence[Value], combine: Callable[[Value, Value], Value]) -> Value:
    """All the values combined in a tree, which is a shorter chain than taking them in turn."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return combine(_by_halves(values[:half], combine), _by_halves(values[half:], combine))


class Hypercomplex(tuple[Value, ...]):
    """One number or a vector of them. In memory its components are `gap` floats apart."""

    parts: ClassVar[int]
    # The numbers in a vector, which is also the default gap. With fewer parts it is wider, so a
    # vector takes as many registers and bytes in every algebra.
    width: ClassVar[int]

    def __new__(cls, *components: Value) -> Self:
        """From its components."""
        return super().__new__(cls, components)

    @classmethod
    def of(cls, components: Iterable[Value]) -> Self:
        """From a sequence of its components."""
        return cls(*components)

    @classmethod
    def at(cls, x: Pointer, gap: Number | None = None) -> Self:
        """The one at `x`."""
        gap = cls.width if gap is None else gap
        return cls.of(x[gap * c] for c in range(cls.parts))

    @classmethod
    def vector_at(cls, x: Pointer, gap: Number | None = None) -> Self:
        """The `width` that start at `x`."""
        gap = cls.width if gap is None else gap
        return cls.of(x.load(gap * c, cls.width) for c in range(cls.parts))

    @classmethod
    def real(cls, w: Number) -> Self:
        """With this real part and no other."""
        zero = constant(w).like(0.0)
        return cls(constant(w), *[zero] * (cls.parts - 1))

    @classmethod
    def zeros(cls) -> Self:
        """A vector of `width` zeros."""
        return cls.real(zeros(cls.width))

    def put(self, x: Pointer, gap: Number | None = None) -> None:
        """Store it at `x`."""
        gap = self.width if gap is None else gap
        for c, part in enumerate(self):
            if part.lanes:
                x.store(gap * c, part)
            else:
                x[gap * c] = part

    @property
    def w(self) -> Value:
        """The real part."""
        return self[0]

    def with_real(self, w: Number) -> Self:
        """With another real part."""
        return self.of([constant(w), *self[1:]])

    def map(self, function: Callable[[Value], Value]) -> Self:
        """With `function` applied to each component."""
        return self.of(map(function, self))

    def conj(self) -> Self:
        """The conjugate."""
        return self.of([self.w, *(-part for part in self[1:])])

    def scaled(self, factor: Number) -> Self:
        """The product with a real number."""
        return self.map(lambda part: part * factor)

    def over(self, divisor: Value) -> Self:
        """The quotient by a real number."""
        return self.map(lambda part: part / divisor)

    def squared(self) -> Value:
        """|q|²."""
        return _by_halves([part * part for part in self], Value.__add__)

    def largest_part(self) -> Value:
        """The largest size of a component."""
        return _by_halves([abs(part) for part in self], Value.at_least)

    def sum_of_sizes(self) -> Value:
        """Between |q| and 2 |q|, without squares that could underflow."""
        return _by_halves([abs(part) for part in self], Value.__add__)

    def where(self, condition: Value, other: Sequence[Number] | None = None) -> Self:
        """This where `condition` holds, and elsewhere `other` or zero."""
        other = [0.0] * self.parts if other is None else other
        return self.of(condition.choose(x, y) for x, y in zip(self, other, strict=True))

    def plus(self, other: Self) -> Self:
        """The sum."""
        return self.of(x + y for x, y in zip(self, other, strict=True))

    def minus(self, other: Self) -> Self:
        """The difference."""
        return self.of(x - y for x, y in zip(self, other, strict=True))

    def _accumulate(self, sign: int, a: Self, b: Self, conj: Conjugated) -> Self:
        parts = list(self)
        for i in range(self.parts):
            for c in range(self.parts):
                negated = {"a": i > 0, "b": i ^ c > 0, None: False}[conj]
                adds = (sign * SIGNS[c][i] > 0) != negated
                term = a[i] * b[i ^ c]
                parts[c] = parts[c] + term if adds else parts[c] - term
        return self.of(parts)

    def plus_product(self, a: Self, b: Self, conj: Conjugated = None) -> Self:
        """self + a b, by a multiply-add for each pair of components."""
        return self._accumulate(1, a, b, conj)

    def minus_product(self, a: Self, b: Self, conj: Conjugated = None) -> Self:
        """self - a b, likewise."""
        return self._accumulate(-1, a, b, conj)

    def times(self, other: Self) -> Self:
        """The product, by multiply-adds."""
        nothing = constant(-0.0)  # adding it changes no number, so LLVM leaves it out
        return self.of([nothing] * self.parts).plus_product(self, other)

    def rounded_times(self, other: Self) -> Self:
        """The product with each term rounded by itself, so that q conj(q) is exactly real."""

        def term(c: int, i: int) -> Value:
            product = self[i].rounded_product(other[i ^ c])
            return product if SIGNS[c][i] > 0 else -product

        indices = range(self.parts)
        return self.of(
            _by_halves([term(c, i) for i in indices], Value.rounded_sum) for c in indices
        )


class Real(Hypercomplex):
    """w."""

    parts = 1
    width = 4 * WIDTH


class Complex(Hypercomplex):
    """w + xi."""

    parts = 2
    width = 2 * WIDTH
