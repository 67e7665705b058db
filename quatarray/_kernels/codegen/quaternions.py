"""Quaternions in generated code: four floats, or four vectors with a quaternion in each lane."""

from collections.abc import Callable
from typing import NamedTuple

from .processor import LANES, PROCESSOR
from .values import Number, Value, Variable

WIDTH = max(LANES, 4)  # quaternions in a vector of them
HEIGHT = 4 if PROCESSOR.name == "avx512" else 2  # vectors of sums that fill half the registers

# Component c of a b is the sum of ± a[i] b[c ^ i], with these signs.
_SIGNS = ((1, -1, -1, -1), (1, 1, 1, -1), (1, -1, 1, 1), (1, 1, -1, 1))


def _times(a: Value, b: Value) -> Value:
    return b * a if b.lanes else a * b


class Quat(NamedTuple):
    """In memory its components are `gap` floats apart."""

    w: Value
    x: Value
    y: Value
    z: Value

    @classmethod
    def at(cls, x: Value, gap: Number = WIDTH) -> "Quat":
        """The one at `x`."""
        return cls(*(x[x.like(gap) * c] for c in range(4)))

    @classmethod
    def vector_at(cls, x: Value, gap: Number = WIDTH) -> "Quat":
        """The `WIDTH` that start at `x`."""
        return cls(*(x.load(x.like(gap) * c, WIDTH) for c in range(4)))

    @classmethod
    def real(cls, w: Value) -> "Quat":
        """w + 0i + 0j + 0k."""
        return cls(w, *[w.like(0.0)] * 3)

    def put(self, x: Value, gap: Number = WIDTH) -> None:
        """Store it at `x`."""
        for c, part in enumerate(self):
            (x.store if part.lanes else x.__setitem__)(x.like(gap) * c, part)

    def map(self, function: Callable[[Value], Value]) -> "Quat":
        """With `function` applied to each component."""
        return Quat(*map(function, self))

    def conj(self) -> "Quat":
        """The conjugate."""
        return Quat(self.w, -self.x, -self.y, -self.z)

    def scaled(self, factor: Number) -> "Quat":
        """The product with a real number."""
        return self.map(lambda part: part * factor)

    def squared(self) -> Value:
        """|q|²."""
        return (self.w * self.w + self.x * self.x) + (self.y * self.y + self.z * self.z)

    def where(self, condition: Value, other: "Quat | None" = None) -> "Quat":
        """This where `condition` holds, and elsewhere `other` or zero."""
        rest: tuple[Number, ...] = other or (0.0,) * 4
        return Quat(*(condition.choose(x, y) for x, y in zip(self, rest, strict=True)))

    def plus(self, other: "Quat") -> "Quat":
        """The sum."""
        return Quat(*(x + y for x, y in zip(self, other, strict=True)))

    def plus_product(self, a: "Quat", b: "Quat", sign: int = 1, conj: str = "") -> "Quat":
        """self ± a b, with the conjugate of the factor that `conj` names."""
        parts = list(self)
        for i in range(4):
            for c in range(4):
                flipped = {"a": i > 0, "b": i != c, "": False}[conj]
                term = _times(a[i], b[c ^ i])
                adds = (sign * _SIGNS[c][i] > 0) != flipped
                parts[c] = parts[c] + term if adds else parts[c] - term
        return Quat(*parts)

    def times(self, other: "Quat") -> "Quat":
        """The product."""
        zero = (other if other.w.lanes else self).w.like(-0.0)  # which adding leaves out
        return Quat(*[zero] * 4).plus_product(self, other)

    def exactly_times_conj(self, other: "Quat") -> "Quat":
        """self conj(other), whose imaginary parts are exactly zero if the two are equal."""
        a, b = self, other

        def cross(i: int, j: int) -> Value:
            return a[i].rounded_product(b[j]) - a[j].rounded_product(b[i])

        w, x, y, z = (a[c].rounded_product(b[c]) for c in range(4))
        imaginary = cross(1, 0) + cross(3, 2), cross(2, 0) + cross(1, 3), cross(3, 0) + cross(2, 1)
        return Quat((w + x) + (y + z), *imaginary)


class QuatVariable:
    """A `Variable` for each component."""

    def __init__(self, value: Quat) -> None:
        self._parts = [Variable(part) for part in value]

    @property
    def value(self) -> Quat:
        """What it holds now."""
        return Quat(*(part.value for part in self._parts))

    @value.setter
    def value(self, value: Quat) -> None:
        for variable, part in zip(self._parts, value, strict=True):
            variable.value = part


def zero(beside: Value, lanes: int = 0) -> Quat:
    """One zero, or a vector of them."""
    return Quat.real(beside.zeros(lanes) if lanes else beside.zeros(1).lane(0))
