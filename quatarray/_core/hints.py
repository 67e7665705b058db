"""Type aliases for what the public functions accept and return."""

from collections.abc import Sequence
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, Protocol, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray


class SupportsArray(Protocol):
    """Our arrays, NumPy's arrays and scalars, and whatever else NumPy converts."""

    def __array__(self) -> NDArray[np.generic]: ...


class LazyArray(Protocol):
    """A Dask array as an argument. Without Dask, its own class would match everything."""

    def __dask_graph__(self) -> object: ...


# A Dask array as a result, with all its methods.
if TYPE_CHECKING:
    from dask.array.core import Array

    DaskArray: TypeAlias = Array
else:
    DaskArray = LazyArray

# Real, complex or quaternion values: a number, an array, or nested sequences of them.
# Type checkers take a variable such as `[2, qa.j]` for a list of objects.
QuaternionLike: TypeAlias = complex | SupportsArray | Sequence["QuaternionLike"] | list[object]
RealLike: TypeAlias = float | SupportsArray | Sequence["RealLike"] | list[object]
# In the place of a tensor, a plain 3-D array is real or complex, and a 4-D one holds components.
TensorLike: TypeAlias = SupportsArray | Sequence[QuaternionLike]

# A public result whose type depends on values, such as on a dtype or on what a file holds. As in
# NumPy's own annotations, a union in its place would make users check before every use.
Unknown: TypeAlias = Any

Integers: TypeAlias = Sequence[SupportsIndex] | NDArray[np.integer]
Shape: TypeAlias = SupportsIndex | Integers
Axes: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
Index: TypeAlias = SupportsIndex | slice | EllipsisType | SupportsArray | Sequence["Index"] | None
Order: TypeAlias = Literal["C", "F", "A", "K"]
Casting: TypeAlias = Literal["no", "equiv", "safe", "same_kind", "unsafe"]
Numbers: TypeAlias = NDArray[np.number | np.bool_]
Bools: TypeAlias = NDArray[np.bool_]
# Quoted, so that `numpy.random` is not imported for it.
Seed: TypeAlias = (
    "int | np.integer | Sequence[int] | NDArray[np.integer] | np.random.SeedSequence"
    " | np.random.BitGenerator | np.random.Generator | np.random.RandomState | None"
)
