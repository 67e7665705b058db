"""The operators and methods that only call NumPy, and what type checkers are told of them.

What always raises, such as ``<`` or `sort`, is not declared, so type checkers reject it too.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, Self, SupportsIndex, TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._kernels.runtime.jit import Floats
from .algebra import Storage
from .hints import Axes, Bools, LazyArray, Order, QuaternionLike, RealLike, SupportsArray
from .operators import arithmetic, binary, equality, unary

if TYPE_CHECKING:
    from .octonion import OctonionArray

Wrapper = TypeVar("Wrapper", bound=LazyArray)  # such as xarray's arrays, which answer for us
_Mode = Literal["raise", "wrap", "clip"]


def _method(function: Callable[..., object]) -> Callable[..., object]:
    def method(self: Storage, *args: object, **kwargs: object) -> object:
        return function(self, *args, **kwargs)

    method.__name__ = function.__name__
    method.__doc__ = f"See `numpy.{function.__name__}`."
    return method


class NumPyMethods(Storage):
    """Operators that call a ufunc, and methods that call the NumPy function of their name."""

    __slots__ = ()
    __hash__ = None  # type: ignore[assignment]

    if TYPE_CHECKING:

        @overload
        def __add__(self, other: "OctonionArray", /) -> "OctonionArray": ...
        @overload
        def __add__(self, other: Wrapper, /) -> Wrapper: ...
        @overload
        def __add__(self, other: QuaternionLike, /) -> Self: ...
        def __add__(self, other: object, /) -> object: ...

        __sub__ = __mul__ = __truediv__ = __pow__ = __matmul__ = __add__

        def __radd__(self, other: QuaternionLike, /) -> Self: ...

        __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = __rmatmul__ = __radd__

        def __iadd__(self, other: QuaternionLike, /) -> Self: ...  # type: ignore[misc]

        __isub__ = __imul__ = __itruediv__ = __ipow__ = __imatmul__ = __iadd__

        def __eq__(self, other: object, /) -> Bools: ...  # type: ignore[override]
        def __ne__(self, other: object, /) -> Bools: ...  # type: ignore[override]
        def __neg__(self) -> Self: ...
        def __pos__(self) -> Self: ...
        def __abs__(self) -> Floats: ...
        def ravel(self, order: Order = "C") -> Self: ...
        def squeeze(self, axis: Axes = None) -> Self: ...
        def swapaxes(self, axis1: SupportsIndex, axis2: SupportsIndex) -> Self: ...
        def repeat(self, repeats: RealLike, axis: SupportsIndex | None = None) -> Self: ...
        def put(self, ind: RealLike, v: QuaternionLike, mode: _Mode = "raise") -> None: ...
        def round(self, decimals: SupportsIndex = 0, out: SupportsArray | None = None) -> Self: ...
        def nonzero(self) -> tuple[NDArray[np.intp], ...]: ...
        @overload
        def dot(self, b: "OctonionArray", out: SupportsArray | None = None) -> "OctonionArray": ...
        @overload
        def dot(self, b: QuaternionLike, out: SupportsArray | None = None) -> Self: ...
        def dot(self, b: object, out: object = None) -> object: ...
        def take(
            self,
            indices: RealLike,
            axis: SupportsIndex | None = None,
            out: SupportsArray | None = None,
            mode: _Mode = "raise",
        ) -> Self: ...
        def diagonal(
            self, offset: SupportsIndex = 0, axis1: SupportsIndex = 0, axis2: SupportsIndex = 1
        ) -> Self: ...
        def trace(
            self,
            offset: SupportsIndex = 0,
            axis1: SupportsIndex = 0,
            axis2: SupportsIndex = 1,
            dtype: DTypeLike | None = None,
            out: SupportsArray | None = None,
        ) -> Self: ...
        def sum(
            self,
            axis: Axes = None,
            dtype: DTypeLike | None = None,
            out: SupportsArray | None = None,
            keepdims: bool = False,
            initial: QuaternionLike = ...,
            where: RealLike = True,
        ) -> Self: ...
        def cumsum(
            self,
            axis: SupportsIndex | None = None,
            dtype: DTypeLike | None = None,
            out: SupportsArray | None = None,
        ) -> Self: ...
        def mean(
            self,
            axis: Axes = None,
            dtype: DTypeLike | None = None,
            out: SupportsArray | None = None,
            keepdims: bool = False,
            *,
            where: RealLike = True,
        ) -> Self: ...
        def var(
            self,
            axis: Axes = None,
            dtype: DTypeLike | None = None,
            out: SupportsArray | None = None,
            ddof: float = 0,
            keepdims: bool = False,
            *,
            where: RealLike = True,
            mean: QuaternionLike = ...,
            correction: float = ...,
        ) -> Floats: ...
        def any(
            self,
            axis: Axes = None,
            out: Bools | None = None,
            keepdims: bool = False,
            *,
            where: RealLike = True,
        ) -> Bools | np.bool_: ...

        prod = sum
        cumprod = cumsum
        std = var
        all = any
    else:
        __add__, __radd__, __iadd__ = arithmetic(np.add, "add")
        __sub__, __rsub__, __isub__ = arithmetic(np.subtract, "sub")
        __mul__, __rmul__, __imul__ = arithmetic(np.multiply, "mul")
        __truediv__, __rtruediv__, __itruediv__ = arithmetic(np.divide, "truediv")
        __pow__, __rpow__, __ipow__ = arithmetic(np.power, "pow")
        __matmul__, __rmatmul__, __imatmul__ = arithmetic(np.matmul, "matmul")
        __floordiv__, __rfloordiv__, __ifloordiv__ = arithmetic(np.floor_divide, "floordiv")
        __mod__, __rmod__, __imod__ = arithmetic(np.remainder, "mod")
        __lt__ = binary(np.less, "__gt__")
        __le__ = binary(np.less_equal, "__ge__")
        __gt__ = binary(np.greater, "__lt__")
        __ge__ = binary(np.greater_equal, "__le__")
        __eq__ = equality(np.equal, "__eq__")
        __ne__ = equality(np.not_equal, "__ne__")
        __neg__ = unary(np.negative)
        __pos__ = unary(np.positive)
        __abs__ = unary(np.absolute)

        ravel = _method(np.ravel)
        squeeze = _method(np.squeeze)
        swapaxes = _method(np.swapaxes)
        take = _method(np.take)
        put = _method(np.put)
        repeat = _method(np.repeat)
        diagonal = _method(np.diagonal)
        trace = _method(np.trace)
        dot = _method(np.dot)
        sum = _method(np.sum)
        cumsum = _method(np.cumsum)
        mean = _method(np.mean)
        prod = _method(np.prod)
        cumprod = _method(np.cumprod)
        var = _method(np.var)
        std = _method(np.std)
        round = _method(np.round)
        any = _method(np.any)
        all = _method(np.all)
        nonzero = _method(np.nonzero)
        # These explain why they have no meaning.
        max = _method(np.max)
        min = _method(np.min)
        clip = _method(np.clip)
        argmax = _method(np.argmax)
        argmin = _method(np.argmin)
        sort = _method(np.sort)
        argsort = _method(np.argsort)
