"""The short way of a ufunc: from its arguments as they come, straight to one kernel call.

The ufunc's general overload remains for other types, for special values, and to explain errors.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.elementwise.arithmetic_vectors import with_real
from ..._kernels.elementwise.sweeps import (
    CHECK,
    THREADED,
    TOO_MANY,
    UNFIT,
    WHOLE,
    WRITE,
    Formula,
    fill,
    on_threads,
    sweep,
)
from ..._kernels.elementwise.walk import QUATERNION, REAL, TRUTH
from ..._kernels.runtime.jit import Floats, Kernel
from ..convert import components, operand
from ..dispatch import DIRECT, handles
from ..quaternion import QuaternionArray
from ..results import deliver, shape_of
from ..ufunc_calls import select

_FLOAT, _BOOL = np.dtype(np.float64), np.dtype(bool)
_NUMBERS = {int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQefd")}
_FRESH, _GIVEN = WHOLE | WRITE, WHOLE | CHECK | WRITE
_new, _empty = object.__new__, np.empty
_broadcast = functools.lru_cache(256)(np.broadcast_shapes)


def _reals(value: object) -> Floats | None:
    """A real number or plain array of them as float64, and None for anything else."""
    if type(value) is float:
        return np.array(value)
    if type(value) is np.ndarray:
        if value.dtype is _FLOAT:
            return value
        return value.astype(_FLOAT) if np.can_cast(value.dtype, _FLOAT) else None
    return np.array(value, _FLOAT) if type(value) in _NUMBERS else None


def _widened(x: object) -> object:
    """Complex numbers as quaternions, and anything else as it is."""
    is_complex = type(x) is np.ndarray and x.dtype.kind == "c"
    return QuaternionArray._wrap(components(x)) if is_complex else x


def _errors_may_raise() -> bool:
    """Whether a floating-point error could end the call, which must then leave `out` alone."""
    actions = {action for name, action in np.geterr().items() if name != "under"}
    strict = any(x[0] == "error" and issubclass(RuntimeWarning, x[2]) for x in warnings.filters)
    return not actions <= ({"ignore"} if strict else {"ignore", "warn"})


def _buffer_of(out: object, size: int) -> NDArray[Any] | None:
    """The memory of an ``out=`` of reals or truth values, if it has just that type."""
    dtype = _FLOAT if size == REAL else _BOOL
    return out if size != QUATERNION and type(out) is np.ndarray and out.dtype is dtype else None


def _shortcut(
    careful: Callable[..., Any],
    arity: int,
    size: int,
    plain: Kernel,
    real_right: Kernel,
    real_left: Kernel,
) -> Callable[..., Any]:
    """An entry of `DIRECT`, from kernels for quaternions alone and for a real on either side."""
    wraps, dtype = size == QUATERNION, _BOOL if size == TRUTH else _FLOAT

    def carefully(a: object, b: object) -> Any:
        return careful(*map(operand, (a, b)[:arity]))

    def finish(a: object, b: object, out: Any, gaps: list[slice]) -> None:
        """Fill the gaps in `out`, elsewhere in which an operand may have been overwritten."""
        mask = np.zeros(shape := shape_of(out), bool)
        for gap in gaps:
            mask.reshape(-1)[gap] = True
        deliver(carefully(*[select(operand(x), shape, mask) for x in (a, b)]), out, mask)

    # One function without calls to helpers, each of which would cost a tenth of a scalar product.
    def direct(a: Any, b: Any, out: Any = None) -> Any:
        x: Any
        y: Any
        z: Any
        if type(a) is QuaternionArray:
            x = a._parts
            if type(b) is QuaternionArray:
                y, kernel = b._parts, plain
            elif (y := _reals(b)) is not None:
                kernel = real_right
            else:
                return None
        elif type(b) is QuaternionArray and (x := _reals(a)) is not None:
            y, kernel = b._parts, real_left
        else:
            return None

        if out is not None:
            z = out._parts if wraps and type(out) is QuaternionArray else _buffer_of(out, size)
            if z is None:
                return None
            if not (left := kernel.call(x, y, z, _GIVEN, 0, THREADED)):
                return out
            if left != TOO_MANY or (
                _errors_may_raise() and on_threads(kernel, x, y, z, CHECK, out.size)
            ):
                return None
            if gaps := on_threads(kernel, x, y, z, WRITE, out.size):
                finish(a, b, out, gaps)
            return out

        # One operand usually has the result's shape, and the kernel says if not.
        shape = (y if kernel is real_left or (kernel is plain and y.ndim > x.ndim) else x).shape
        z = _empty(shape) if wraps else _empty(shape[:-1], dtype)
        left = kernel.call(x, y, z, _FRESH, 0, THREADED)
        if left == UNFIT:
            shape = _broadcast(
                x.shape if kernel is real_left else x.shape[:-1],
                y.shape if kernel is real_right else y.shape[:-1],
            )
            z = _empty((*shape, 4) if wraps else shape, dtype)
            left = kernel.call(x, y, z, _FRESH, 0, THREADED)
        if left == TOO_MANY:
            if wraps and kernel is plain:
                left = not fill(kernel, x, y, z)
            else:
                left = on_threads(kernel, x, y, z, WRITE, z.nbytes // size)
        if left:
            del z
            return carefully(a, b)
        if not wraps:
            return z if z.ndim else z[()]
        result = _new(QuaternionArray)
        result._parts = z
        return result

    return direct


def shortened(
    ufunc: np.ufunc,
    careful: Callable[..., Any],
    formula: Formula,
    *mixed: Formula | None,
    size: int = QUATERNION,
) -> Callable[..., Any]:
    """Register and return an overload that tries `formula` first, and else calls `careful`.

    `mixed` has formulas for a real on the right and on the left. Without one the real is promoted.
    `size` is that of an element of the result.
    """
    right, left = mixed or (None, None)
    direct = DIRECT[ufunc] = _shortcut(
        careful,
        ufunc.nin,
        size,
        sweep(formula, *[QUATERNION] * ufunc.nin, size),
        sweep(right or with_real(formula, 1), QUATERNION, REAL, size),
        sweep(left or with_real(formula, 0), REAL, QUATERNION, size),
    )

    def overload(*operands: Any) -> Any:
        result = direct(_widened(operands[0]), _widened(operands[-1]))
        return careful(*operands) if result is None else result

    return handles(ufunc.__name__)(overload)
