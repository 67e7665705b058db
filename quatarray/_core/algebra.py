"""Number types, and the least that an array of them is: a component buffer and a record view."""

from typing import TYPE_CHECKING, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._kernels.runtime.jit import Floats, adjacent_components
from .hints import QuaternionLike, RealLike

if TYPE_CHECKING:
    from .base import HypercomplexArray

Records = NDArray[np.void]
Array_co = TypeVar("Array_co", bound="Storage", covariant=True)


class Algebra(Generic[Array_co]):
    """A number type that NumPy accepts as a dtype, and that makes a scalar when it is called."""

    _array_type: type["HypercomplexArray"]  # set by the class that holds these numbers

    def __init__(self, name: str, fields: str, units: str, doc: str) -> None:
        self.__name__ = name
        self.__doc__ = doc
        self._fields = tuple(fields.split())
        self._units = ("", *units.split())
        self.dtype: np.dtype[np.void] = np.dtype([(field, np.float64) for field in self._fields])
        # Equal, but another object: it tells our own records from those that NumPy cast to `dtype`.
        self._own_dtype = np.dtype(self.dtype.descr)

    def __call__(self, *parts: QuaternionLike, **named: RealLike) -> Array_co:
        return cast(Array_co, self._array_type._scalar(parts, named))

    def __repr__(self) -> str:
        return f"quatarray.{self.__name__}"

    def __reduce__(self) -> str:
        return self.__name__


Algebra.__module__ = "quatarray"  # pickles name the public constant, not this file

# The array class for each record dtype.
ARRAY_TYPES: dict[np.dtype[np.generic], type["HypercomplexArray"]] = {}


class Storage:
    """Components of shape (..., width): native, aligned float64 whose last axis is contiguous."""

    __slots__ = ("__weakref__", "_parts")

    _algebra: ClassVar[Algebra["Storage"]]
    _width: ClassVar[int]
    _table: ClassVar[Floats]  # [c, a, b] is the coefficient of unit c in unit a times unit b
    _parts: Floats  # not `_data`, which numpy.ma would take for the elements

    def __init_subclass__(cls, algebra: Algebra["Storage"] | None = None) -> None:
        if algebra is not None:
            cls._algebra = algebra
            cls._width = len(algebra._fields)
            algebra._array_type = ARRAY_TYPES[algebra.dtype] = cast("type[HypercomplexArray]", cls)

    @classmethod
    def _wrap(cls, data: Floats) -> Self:
        """An array around `data`, which must be native, aligned float64."""
        self = object.__new__(cls)
        self._parts = data if data.strides[-1] == 8 else adjacent_components(data)
        return self

    @classmethod
    def _from_records(cls, records: Records | np.void) -> Self:
        """A view of a record array, or a copy of a single record."""
        if isinstance(records, np.void):
            return cls._wrap(np.array(records.item()))
        return cls._wrap(records[..., None].view(np.float64))

    @property
    def _records(self) -> Records:
        return self._parts.view(self._algebra._own_dtype)[..., 0]


def array_type_for(dtype: DTypeLike | None) -> type["HypercomplexArray"] | None:
    """The array class that `dtype` stands for, or None for any other dtype."""
    return None if dtype is None else ARRAY_TYPES.get(np.dtype(dtype))
