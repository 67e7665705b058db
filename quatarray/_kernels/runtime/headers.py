"""Arrays that reach a kernel as NumPy's own objects.

The kernel reads the header where NumPy's C API puts it (`PyArrayObject`). So one signature serves
every number of axes, and Python reshapes and checks nothing. Should NumPy ever move those fields,
kernels get copies of them instead, which takes some microseconds.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import NativeValue, models, register_model, unbox
from numpy.typing import NDArray

from ..codegen import Number, Value, Variable, integers_at, when
from ..codegen.pointers import load_c_int
from .jit import Integers, vector_kernel

_DATA, _NDIM, _SHAPE, _STRIDES, _FLAGS = 0, 1, 2, 3, 6  # words after the object's own header
_ALIGNED, _WRITEABLE = 0x100, 0x400


class _AnyArray(types.Type):
    def can_convert_from(self, context: object, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Array) else None


ANY_ARRAY = _AnyArray("quatarray.any_array")  # the numba type: the address of an ndarray


@register_model(_AnyArray)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _AnyArray) -> None:
        super().__init__(manager, kind, ir.IntType(64))


@unbox(_AnyArray)
def _unbox(kind: _AnyArray, array: ir.Value, context: Any) -> NativeValue:
    return NativeValue(context.builder.ptrtoint(array, ir.IntType(64)))


@functools.cache
def layout_is_known() -> bool:
    """Whether an ndarray has its fields where `Header` reads them."""
    x = np.zeros((2, 3, 5))[:, 1:]
    fields = id(x) + object.__basicsize__

    def word(n: int) -> int:
        return ctypes.c_int64.from_address(fields + 8 * n).value

    def c_int(n: int) -> int:
        return ctypes.c_int.from_address(fields + 8 * n).value

    def axes(n: int) -> tuple[int, ...]:
        return tuple((ctypes.c_int64 * x.ndim).from_address(word(n)))

    flags = c_int(_FLAGS)
    x.flags.writeable = x.flags.aligned = False
    cleared = flags - c_int(_FLAGS)
    # The two pointers are followed only if all else is right.
    plain = (word(_DATA), c_int(_NDIM), cleared) == (x.ctypes.data, x.ndim, _ALIGNED | _WRITEABLE)
    return plain and (axes(_SHAPE), axes(_STRIDES)) == (x.shape, x.strides)


def _copy_of_header(x: NDArray[np.generic]) -> Integers:
    """The fields in the known layout, and after them the shape and strides."""
    words = np.array([*[0] * (_FLAGS + 1), *x.shape, *x.strides], np.int64)
    words[_DATA] = x.ctypes.data
    words[_NDIM] = x.ndim
    words[_SHAPE] = words.ctypes.data + 8 * (_FLAGS + 1)
    words[_STRIDES] = words[_SHAPE] + 8 * x.ndim
    words[_FLAGS] = _ALIGNED * x.flags.aligned | _WRITEABLE * x.flags.writeable
    return words


def call_with_copied_headers(kernel: Callable[..., int], *arrays: NDArray[np.generic]) -> int:
    """Call a kernel that takes integers in the place of `ANY_ARRAY`."""
    copies = [_copy_of_header(x) for x in arrays]
    return kernel(*[words.ctypes.data - object.__basicsize__ for words in copies])


class Header:
    """The ndarray at `address`, whose last `inner` axes lie within an element."""

    def __init__(self, address: Value, inner: Number) -> None:
        self._words = integers_at(address + object.__basicsize__)
        self.data = self._words[_DATA]  # an address
        self.ndim = load_c_int((self._words + _NDIM).address()) - inner
        flags = load_c_int((self._words + _FLAGS).address())
        self.aligned = flags & _ALIGNED != 0
        self.writeable = flags & _WRITEABLE != 0

    def axis(self, back: Value) -> tuple[Value, Value]:
        """The length and the step in bytes of an axis. What broadcasts has the step 0.

        Axes are counted back from the elements' last, which is 0. That of the components is -1.
        """
        length = Variable(1)
        step = Variable(0)
        with when(back < self.ndim):
            length.value = integers_at(self._words[_SHAPE])[self.ndim - back - 1]
            step.value = integers_at(self._words[_STRIDES])[self.ndim - back - 1]
        return length.value, (length.value == 1).choose(0, step.value)


@vector_kernel(ANY_ARRAY, checked=False)
def _data_of(array: Value) -> Value:
    return Header(array, inner=0).data


def address_of(x: NDArray[np.generic]) -> int:
    """``x.ctypes.data``, which takes a microsecond."""
    return _data_of.call(x) if layout_is_known() else x.ctypes.data
