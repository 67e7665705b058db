"""What quaternion and octonion arrays share: shape, indexing, conversions and dispatch."""

from collections.abc import Callable, Collection, Iterator
from typing import NoReturn, Protocol, Self, SupportsIndex, TypeVar, cast, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._kernels.runtime.jit import Floats
from . import callers, printing, ufunc_methods
from .algebra import Algebra, Records, Storage, array_type_for
from .convert import components, from_buffer, narrow, operand, reals, widest_type
from .copying import Cells, cells, from_cells
from .dispatch import HANDLED, SHORTCUTS, Function, introduce_to_dask, overload_for
from .hints import Index, Order, QuaternionLike, RealLike, Shape, SupportsArray, Unknown
from .methods import NumPyMethods
from .operators import is_foreign

_REALS = {float, int, np.float64}

S = TypeVar("S", bound=Storage)
Scalar = TypeVar("Scalar", bound=np.generic)

_new = object.__new__
_BASIC = frozenset({int, np.intp, slice})


class Part(Protocol):
    """A property that gives an array of floats, and takes any reals."""

    def __get__(self, array: Storage, owner: type | None = None, /) -> Floats: ...
    def __set__(self, array: Storage, value: RealLike, /) -> None: ...


def part(index: int | slice, doc: str) -> Part:
    """A property for a view of some components, which can be assigned to."""

    def read(self: Storage) -> Floats:
        return self._parts[..., index][()]

    def write(self: Storage, value: RealLike) -> None:
        self._parts[..., index] = reals(value, "components")

    return property(read, write, doc=doc)


def units(cls: type[S]) -> list[S]:
    """Read-only scalars for 1 and each imaginary unit. As views of bytes they stay read-only."""
    return [cls._wrap(np.frombuffer(row.tobytes())) for row in np.eye(cls._width)]


def _is_basic(key: object, ndim: int) -> bool:
    """Whether `key` is integers and slices for up to `ndim` axes, and so spares the components."""
    if type(key) is tuple:
        return len(key) <= ndim and _BASIC.issuperset(map(type, key))
    return type(key) in _BASIC and ndim > 0


class HypercomplexArray(NumPyMethods):
    """An n-dimensional array of quaternions or octonions."""

    __slots__ = ()
    __array_priority__ = 1.0  # above ndarray, below the wrappers that hold us
    __pandas_priority__ = 5000  # above DataFrame, so that pandas leaves its operators to us

    def __init__(self, components: QuaternionLike) -> None:
        self._parts = from_buffer(components, type(self))

    @classmethod
    def _scalar(cls, parts: tuple[QuaternionLike, ...], named: dict[str, RealLike]) -> Self:
        if not named and len(parts) <= cls._width and _REALS.issuperset(map(type, parts)):
            return cls._wrap(np.array(parts + (0.0,) * (cls._width - len(parts)), float))
        name = cls._algebra.__name__
        fields = cls._algebra._fields
        if len(parts) == 1 and not named:  # any number, as np.complex128(z) takes a complex one
            data = components(parts[0], cls._width).copy()
        elif len(parts) > cls._width or not set(named) <= set(fields[len(parts) :]):
            raise TypeError(f"{name}() takes each of {', '.join(fields)} at most once")
        else:
            values = dict(zip(fields, parts, strict=False)) | named
            given = [reals(values.get(field, 0.0), "components") for field in fields]
            data = np.stack(np.broadcast_arrays(*given), axis=-1)
        if data.ndim > 1:
            raise TypeError(
                f"{name}() makes a scalar from numbers; "
                "for arrays use `qa.array` or `qa.from_components`"
            )
        return cls._wrap(data)

    # Shape and parts

    components = part(slice(None), "The float64 buffer, with the components on its last axis.")
    real = part(0, "A view of the real parts.")
    imag = part(slice(1, None), "A view of the imaginary parts, which are on its last axis.")

    @property
    def dtype(self) -> np.dtype[np.void]:
        """The structured dtype with one float64 field for each component."""
        return self._algebra.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of elements along each axis. The components are not an axis."""
        return self._parts.shape[:-1]

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self._parts.ndim - 1

    @property
    def size(self) -> int:
        """The number of elements."""
        return self._parts.size // self._width

    @property
    def itemsize(self) -> int:
        """Bytes in one element."""
        return 8 * self._width

    @property
    def nbytes(self) -> int:
        """Bytes in all elements."""
        return self._parts.nbytes

    @property
    def strides(self) -> tuple[int, ...]:
        """Bytes to step along each axis."""
        return self._parts.strides[:-1]

    @property
    def T(self) -> Self:
        """A view with the axes reversed."""
        return self._from_records(self._records.T)

    @property
    def mT(self) -> Self:
        """A view with the last two axes swapped."""
        return self._from_records(self._records.mT)

    @property
    def H(self) -> Self:
        """The conjugate, with the last two axes swapped. A vector or scalar is only conjugated."""
        return (self.mT if self.ndim > 1 else self).conj()

    # Elements

    def __len__(self) -> int:
        if self.ndim == 0:
            raise TypeError(f"a {self._algebra.__name__} scalar has no len()")
        return len(self._parts)

    def __iter__(self) -> Iterator[Self]:
        return map(self.__getitem__, range(len(self)))

    def __contains__(self, value: object) -> bool:
        return bool(np.any(self == value))

    def __getitem__(self, key: Index) -> Self:
        parts = self._parts
        if (type(key) is int and parts.ndim > 1) or _is_basic(key, parts.ndim - 1):
            parts = parts[key]  # type: ignore[index]
            result = _new(type(self))
            result._parts = parts.copy() if parts.ndim == 1 else parts  # a scalar is no view
            return result
        return self._wrap(from_cells(cells(parts)[self._checked(key)]))

    def __setitem__(self, key: Index, value: QuaternionLike) -> None:
        single = isinstance(value, type(self)) and value._parts.ndim == 1
        if single and _is_basic(key, self._parts.ndim - 1):
            self._parts[key] = value._parts  # type: ignore[index, union-attr]
        else:
            cells(self._parts)[self._checked(key)] = cells(components(value, self._width))

    @staticmethod
    def _checked(key: Index) -> NDArray[np.intp]:
        """`key`, under one of the types that NumPy's annotations accept."""
        if isinstance(key, str) or (isinstance(key, list) and key and isinstance(key[0], str)):
            raise IndexError(
                f"cannot index by {key!r}; use `.components`, `.w`, `.x`, `.y` or `.z`"
            )
        return key  # type: ignore[return-value]

    def item(self, *index: SupportsIndex | tuple[SupportsIndex, ...]) -> Self:
        """A copy of one element, as `numpy.ndarray.item` picks it."""
        return self._wrap(np.array(self._records.item(*index)))  # type: ignore[arg-type]

    def tolist(self) -> Unknown:
        """Nested lists of scalars."""
        return [row.tolist() for row in self] if self.ndim else self.copy()

    def fill(self, value: QuaternionLike) -> None:
        """Set every element to the scalar `value`."""
        self[...] = self._scalar((value,), {})

    # Copies and conversions

    def copy(self, order: Order = "C") -> Self:
        """A copy that owns its buffer."""
        if order == "C":
            return self._wrap(self._parts.copy())
        return self._from_records(self._records.copy(order))

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self.nbytes  # Dask's workers spill by this figure

    def __copy__(self) -> Self:
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self.copy("K")

    def __reduce__(self) -> tuple[type[Self], tuple[Floats]]:
        return type(self), (self._parts,)

    @overload
    def astype(self, dtype: Algebra[S], *, copy: bool = True) -> S: ...
    @overload
    def astype(self, dtype: type[Scalar], *, copy: bool = True) -> NDArray[Scalar]: ...
    @overload
    def astype(self, dtype: type[complex], *, copy: bool = True) -> NDArray[Unknown]: ...
    @overload
    def astype(self, dtype: DTypeLike, *, copy: bool = True) -> Unknown: ...
    def astype(self, dtype: DTypeLike, *, copy: bool = True) -> object:
        """Convert to quaternions, octonions, or a float or complex dtype.

        Raises TypeError if that would drop parts above 1e-12 of the array's largest component.
        """
        cls = array_type_for(dtype)
        target = np.dtype(dtype)
        if cls is None:
            if callers.needs_no_cast(target):
                return self
            if target.kind == "b":
                return self._parts.any(axis=-1)
            if target.kind == "c":
                return narrow(self, 2, str(target)).view(complex)[..., 0].astype(target)
            if target.kind in "fiu":
                return narrow(self, 1, str(target))[..., 0].astype(target)
            raise TypeError(f"cannot cast {self._algebra.__name__}s to {target}")
        if cls._width == self._width:
            return self.copy("K") if copy else self
        if cls._width < self._width:
            return cls._wrap(narrow(self, cls._width, f"{cls._algebra.__name__}s").copy())
        return cls._wrap(components(self, cls._width))

    # Only with records as its result do type checkers leave `ndarray * A` to our operators.
    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Records:
        if dtype is not None and np.dtype(dtype) != self.dtype:
            self._refuse_cast(f"dtype {np.dtype(dtype)}")
        callers.refuse_pandas_arithmetic()
        if dtype is None and self.ndim == 0 and callers.wants_objects():
            return np.fromiter([self], object).reshape(())
        return self._records.copy() if copy else self._records

    def _refuse_cast(self, target: str) -> NoReturn:
        raise TypeError(
            f"cannot convert {self._algebra.__name__}s to {target} without dropping parts; "
            "use `.components` for all of them, or `.real` or `abs()` for one number each. "
            "To make an array from a list of scalars, use `qa.array`"
        )

    def __float__(self) -> NoReturn:
        self._refuse_cast("float")

    def __int__(self) -> NoReturn:
        self._refuse_cast("int")

    def __complex__(self) -> NoReturn:
        self._refuse_cast("complex")

    def __bool__(self) -> bool:
        return bool(self._parts.any(axis=-1))

    def __round__(self, ndigits: int | None = None) -> Self:
        return self.round(0 if ndigits is None else ndigits)

    def __repr__(self) -> str:
        return printing.to_repr(self)

    def __str__(self) -> str:
        return printing.to_string(self)

    def __format__(self, spec: str) -> str:
        return printing.to_format(self, spec) if spec else str(self)

    # Dispatch

    def __array_ufunc__(
        self,
        ufunc: np.ufunc,
        method: str,
        *inputs: object,
        out: tuple[object, ...] = (),
        **options: object,
    ) -> object:
        if method == "__call__" and not options and ufunc in SHORTCUTS:
            result = SHORTCUTS[ufunc](inputs[0], inputs[-1], out[0] if out else None)
            if result is not None:
                return result
        if any(map(is_foreign, (*inputs, *out))):
            return NotImplemented
        if out:
            options["out"] = out
        indexed = method in ("at", "reduceat")  # their second argument is an index
        operands = [x if indexed and n == 1 else operand(x) for n, x in enumerate(inputs)]
        function = overload_for(ufunc, widest_type(self, *operands))
        return ufunc_methods.METHODS[method](ufunc, function, *operands, **options)

    def __array_function__(
        self,
        function: Function,
        types: Collection[type],
        args: tuple[object, ...],
        kwargs: dict[str, object],
    ) -> object:
        if not all(issubclass(cls, Storage | np.ndarray) for cls in types):
            return function(*args, **kwargs) if introduce_to_dask() else NotImplemented
        rule = callers.RULES.get(function)
        if rule and args and (result := rule(function, args, kwargs)) is not NotImplemented:
            return result
        ours = [cls for cls in types if issubclass(cls, Storage)] or [type(self)]
        return overload_for(function, max(ours, key=lambda cls: cls._width))(*args, **kwargs)

    # The ndarray methods

    def conj(self) -> Self:
        """The conjugate: every imaginary part negated."""
        result = SHORTCUTS[np.conjugate](self, self, None)
        return cast(Self, HANDLED[np.conjugate].function(self) if result is None else result)

    conjugate = conj

    def reshape(self, *shape: Shape, **options: object) -> Self:
        """See `numpy.ndarray.reshape`."""
        reshape: Callable[..., Cells] = cells(self._parts).reshape
        return self._wrap(from_cells(reshape(*shape, **options)))

    def transpose(self, *axes: Shape | None) -> Self:
        """See `numpy.ndarray.transpose`."""
        return self._from_records(self._records.transpose(*axes))

    def flatten(self, order: Order = "C") -> Self:
        """See `numpy.ndarray.flatten`."""
        return self._from_records(self._records.flatten(order))

    def compress(
        self,
        condition: RealLike,
        axis: SupportsIndex | None = None,
        out: SupportsArray | None = None,
    ) -> Self:
        """See `numpy.compress`."""
        return cast(Self, HANDLED[np.compress].function(condition, self, axis, out))

    def tobytes(self, order: Order = "C") -> bytes:
        """The elements' components as bytes."""
        return self._records.tobytes(order)
