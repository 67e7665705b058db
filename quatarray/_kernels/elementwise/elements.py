"""The kinds of element that a formula takes and gives."""

import enum
from collections.abc import Sequence
from typing import TypeAlias

from ..codegen import Value

Parts: TypeAlias = Sequence[Value]  # the components of a quaternion or of a 3-vector

# A formula's result, and the mask of the lanes in which that is right. None stands for all.
Outcome: TypeAlias = tuple[Parts | Value, Value | None]


class Element(enum.Enum):
    """What an array holds."""

    QUATERNION = enum.auto()  # a formula sees a `Quat`
    VECTOR = enum.auto()  # three `Value`s
    REAL = enum.auto()  # one `Value`
    PROMOTED = enum.auto()  # reals, which a formula sees as quaternions
    TRUTH = enum.auto()  # NumPy's booleans, from a mask; only for a result

    @property
    def shape(self) -> tuple[int, ...]:
        """The array's axes within one element."""
        return {"QUATERNION": (4,), "VECTOR": (3,)}.get(self.name, ())

    @property
    def width(self) -> int:
        """The numbers in one element."""
        return self.shape[0] if self.shape else 1

    @property
    def size(self) -> int:
        """The bytes in one element."""
        return 1 if self is TRUTH else 8 * self.width


QUATERNION, VECTOR, REAL, PROMOTED, TRUTH = Element
