"""What quaternion and octonion arrays share: shape, indexing, operators and dispatch."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NoReturn, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.runtime.jit import Floats
from . import callers, printing, ufunc_calls, ufunc_methods
from .algebra import Storage, array_type_for
from .convert import common_type, components, from_buffer, narrow, operand, reals
from .dispatch import HANDLED, introduce_to_dask, overload_for
from .operators import arithmetic, binary, equality, is_foreign

S = TypeVar("S", bound=Storage)


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        return function(self, *args, **kwargs)

    method.__name__ = function.__name__
    method.__doc__ = f"See `numpy.{function.__name__}`."
    return method


def part(index: int | slice, doc: str) -> Any:
    """A property for a view of some components, which can be assigned to."""

    def read(self: Storage) -> Any:
        return self._parts[..., index][()]

    def write(self: Storage, value: Any) -> None:
        self._parts[..., index] = reals(value, "components")

    return property(read, write, doc=doc)


def units(cls: type[S]) -> list[S]:
    """Read-only scalars for 1 and each imaginary unit. As views of bytes they stay read-only."""
    return [cls._wrap(np.frombuffer(row.tobytes())) for row in np.eye(cls._width)]


class HypercomplexArray(Storage):
    """An n-dimensional array of quaternions or octonions."""

    __slots__ = ()
    __array_priority__ = 1.0  # above ndarray, below the wrappers that hold us
    __pandas_priority__ = 5000  # above DataFrame, so that pandas leaves its operators to us

    def __init__(self, components: Any) -> None:
        self._parts = from_buffer(components, type(self))

    @classmethod
    def _scalar(cls, parts: tuple[Any, ...], named: dict[str, Any]) -> Self:
        name, fields = cls._algebra.__name__, cls._algebra._fields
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
        return (self[index] for index in range(len(self)))

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __getitem__(self, key: Any) -> Self:
        return self._from_records(self._records[self._checked(key)])

    def __setitem__(self, key: Any, value: Any) -> None:
        self._records[self._checked(key)] = self._wrap(components(value, self._width))._records

    @staticmethod
    def _checked(key: Any) -> Any:
        if isinstance(key, str) or (isinstance(key, list) and key and isinstance(key[0], str)):
            raise IndexError(
                f"cannot index by {key!r}; use `.components`, `.w`, `.x`, `.y` or `.z`"
            )
        return key

    def item(self, *index: Any) -> Self:
        """A copy of one element, as `numpy.ndarray.item` picks it."""
        return self._wrap(np.array(self._records.item(*index)))

    def tolist(self) -> Any:
        """Nested lists of scalars."""
        return [row.tolist() for row in self] if self.ndim else self.copy()

    def fill(self, value: Any) -> None:
        """Set every element to the scalar `value`."""
        self[...] = self._scalar((value,), {})

    # Copies and conversions

    def copy(self, order: Any = "C") -> Self:
        """A copy that owns its buffer."""
        if order == "C":
            return self._wrap(self._parts.copy())
        return self._from_records(self._records.copy(order))

    def __sizeof__(self) -> int:
        return object.__sizeof__(self) + self.nbytes  # Dask's workers spill by this figure

    def __copy__(self) -> Self:
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy("K")

    def __reduce__(self) -> tuple[type[Self], tuple[Floats]]:
        return type(self), (self._parts,)

    def astype(self, dtype: Any, *, copy: bool = True) -> Any:
        """Convert to quaternions, octonions, or a float or complex dtype.

        Raises TypeError if that would drop parts above 1e-12 of the array's largest component.
        """
        cls, target = array_type_for(dtype), np.dtype(dtype)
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

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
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
        return self.round(0 if ndigits is None else ndigits)  # type: ignore[no-any-return]

    def __repr__(self) -> str:
        return printing.to_repr(self)

    def __str__(self) -> str:
        return printing.to_string(self)

    def __format__(self, spec: str) -> str:
        return printing.to_format(self, spec) if spec else str(self)

    # Dispatch

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        outputs = options.get("out", ())
        if any(map(is_foreign, (*inputs, *outputs))):
            return NotImplemented
        indexed = method in ("at", "reduceat")  # their second argument is an index
        operands = [x if indexed and n == 1 else operand(x) for n, x in enumerate(inputs)]
        function = overload_for(ufunc, common_type(self, *operands))
        if method == "__call__":
            return ufunc_calls.call(ufunc, function, operands, options)
        return getattr(ufunc_methods, method)(ufunc, function, *operands, **options)

    def __array_function__(
        self, function: Any, types: Collection[type], args: Any, kwargs: dict[str, Any]
    ) -> Any:
        if not all(issubclass(cls, Storage | np.ndarray) for cls in types):
            return function(*args, **kwargs) if introduce_to_dask() else NotImplemented
        rule = callers.RULES.get(function)
        if rule and args and (result := rule(function, args, kwargs)) is not NotImplemented:
            return result
        ours = [cls for cls in types if issubclass(cls, Storage)] or [type(self)]
        return overload_for(function, max(ours, key=lambda cls: cls._width))(*args, **kwargs)

    __add__, __radd__, __iadd__ = arithmetic(np.add, "add")
    __sub__, __rsub__, __isub__ = arithmetic(np.subtract, "sub")
    __mul__, __rmul__, __imul__ = arithmetic(np.multiply, "mul")
    __truediv__, __rtruediv__, __itruediv__ = arithmetic(np.divide, "truediv")
    __pow__, __rpow__, __ipow__ = arithmetic(np.power, "pow")
    __matmul__, __rmatmul__, __imatmul__ = arithmetic(np.matmul, "matmul")
    __floordiv__, __rfloordiv__, __ifloordiv__ = arithmetic(np.floor_divide, "floordiv")
    __mod__, __rmod__, __imod__ = arithmetic(np.remainder, "mod")
    __lt__, __le__ = binary(np.less, "__gt__"), binary(np.less_equal, "__ge__")
    __gt__, __ge__ = binary(np.greater, "__lt__"), binary(np.greater_equal, "__le__")
    __eq__, __ne__ = equality(np.equal, "__eq__"), equality(np.not_equal, "__ne__")  # type: ignore[assignment]
    __hash__ = None  # type: ignore[assignment]
    __neg__, __pos__, __abs__ = _method(np.negative), _method(np.positive), _method(np.absolute)

    # The ndarray methods

    def conj(self) -> Self:
        """The conjugate: every imaginary part negated."""
        return HANDLED[np.conjugate].function(self)  # type: ignore[no-any-return]

    conjugate = conj

    def reshape(self, *shape: Any, **options: Any) -> Self:
        """See `numpy.ndarray.reshape`."""
        return self._from_records(self._records.reshape(*shape, **options))

    def transpose(self, *axes: Any) -> Self:
        """See `numpy.ndarray.transpose`."""
        return self._from_records(self._records.transpose(*axes))

    def flatten(self, order: Any = "C") -> Self:
        """See `numpy.ndarray.flatten`."""
        return self._from_records(self._records.flatten(order))

    def compress(self, condition: Any, axis: int | None = None, out: Any = None) -> Self:
        """See `numpy.compress`."""
        return HANDLED[np.compress].function(condition, self, axis, out)  # type: ignore[no-any-return]

    def tobytes(self, order: Any = "C") -> bytes:
        """The elements' components as bytes."""
        return self._records.tobytes(order)

    ravel, squeeze, swapaxes = _method(np.ravel), _method(np.squeeze), _method(np.swapaxes)
    take, put, repeat = _method(np.take), _method(np.put), _method(np.repeat)
    diagonal, trace, dot = _method(np.diagonal), _method(np.trace), _method(np.dot)
    sum, cumsum, mean = _method(np.sum), _method(np.cumsum), _method(np.mean)
    prod, cumprod = _method(np.prod), _method(np.cumprod)
    var, std, round = _method(np.var), _method(np.std), _method(np.round)
    any, all, nonzero = _method(np.any), _method(np.all), _method(np.nonzero)
    # These explain why they have no meaning.
    max, min, clip = _method(np.max), _method(np.min), _method(np.clip)
    argmax, argmin = _method(np.argmax), _method(np.argmin)
    sort, argsort = _method(np.sort), _method(np.argsort)
