"""Type aliases for what the public functions accept and return."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray


class SupportsArray(Protocol):
    """Our arrays, NumPy's arrays and scalars, and whatever else NumPy converts."""

    def __array__(self) -> NDArray[np.generic]: ...


class LazyArray(Protocol):
    """A Dask array. Dask is optional, so its class cannot be named here."""

    def __dask_graph__(self) -> object: ...


# Real, complex or quaternion values: a number, an array, or nested sequences of them.
QuaternionLike: TypeAlias = "complex | SupportsArray | Sequence[QuaternionLike]"
RealLike: TypeAlias = "float | SupportsArray | Sequence[RealLike]"
# In the place of a tensor, a plain 3-D array is real or complex, and a 4-D one holds components.
TensorLike: TypeAlias = "SupportsArray | Sequence[QuaternionLike]"
