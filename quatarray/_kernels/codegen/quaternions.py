"""Quaternions in generated code: what they have beyond the other `Hypercomplex` numbers.

A `Quat` has a `Value` for each component. A *packed* quaternion is instead one vector with the
lanes w, x, y and z.
"""

from collections.abc import Sequence
from typing import TypeAlias

from ..._util.hamilton import SIGNS
from .hypercomplex import WIDTH, Complex, Hypercomplex, Real
from .processor import PROCESSOR
from .values import Value, constant, shuffle

HEIGHT = 4 if PROCESSOR.name == "avx512" else 2  # vectors of sums that fill half the registers

# How `rounded_times` groups the terms a[i] b[i ^ c] of component c: (first two) + (last two).
# The first pair is the complex product in the plane of that component.
_GROUPS = ((0, 1, 2, 3), (0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))


class Quat(Hypercomplex):
    """w + xi + yj + zk."""

    parts = 4
    width = WIDTH

    @property
    def x(self) -> Value:
        """The part along i."""
        return self[1]

    @property
    def y(self) -> Value:
        """The part along j."""
        return self[2]

    @property
    def z(self) -> Value:
        """The part along k."""
        return self[3]

    @property
    def vector(self) -> tuple[Value, Value, Value]:
        """x, y and z."""
        return self.x, self.y, self.z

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
        return Quat.of(parts)


Algebra: TypeAlias = type[Hypercomplex]
ALGEBRAS: dict[int, Algebra] = {x.parts: x for x in (Real, Complex, Quat)}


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
