"""Arrays that reach a kernel as NumPy's own objects.

The kernel reads the header where NumPy's C API puts it (`PyArrayObject`). So one signature serves
every number of axes, and Python reshapes and checks nothing.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import NativeValue, models, register_model, unbox

from ..codegen import Value, Variable, integers_at, when
from ..codegen.pointers import load_c_int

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
def check_layout() -> None:
    """Raise unless an ndarray has its fields where `Header` reads them.

    They are part of NumPy's binary interface, so this should fail only where numba cannot run.
    """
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
    if not (plain and (axes(_SHAPE), axes(_STRIDES)) == (x.shape, x.strides)):
        raise RuntimeError(
            f"NumPy {np.__version__} lays out its arrays in a way that this release of quatarray "
            "does not know; upgrade quatarray, or install an earlier NumPy"
        )


class Header:
    """The ndarray at `address`, whose last `inner` axes lie within an element."""

    def __init__(self, address: Value, inner: int) -> None:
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
