"""What a row of the table of ufuncs turns into: an overload, and a shortcut past NumPy's rules.

The shortcut goes from the arguments as they come to one kernel call. The overload remains for
other types of operand, and to explain errors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._kernels.elementwise.driver import UNTHREADED, Formula
from ..._kernels.elementwise.elements import QUATERNION, TRUTH
from ..._kernels.elementwise.jobs import UNFIT
from ..._kernels.runtime.jit import Floats
from ..convert import Operand, is_real, promote, widest_type
from ..dispatch import Shortcut
from ..quaternion import QuaternionArray

_FLOAT = np.dtype(np.float64)
_NUMBERS = {int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQefd")}
_new = object.__new__
_empty = np.empty
_array = np.array


class Row(NamedTuple):
    """One ufunc. Without a formula of its own, a real operand is promoted to a quaternion."""

    formula: Formula
    real_right: Formula | None = None
    real_left: Formula | None = None
    octonions: Callable[..., Operand] | None = None  # the overload for them, if they have one

    def completed(self) -> tuple[Formula, Formula, Formula]:
        """The formulas for quaternions only, for a real on the right, and for one on the left."""
        if len(self.formula.form.takes) == 1:
            return self.formula, self.formula, self.formula
        right = self.real_right or self.formula.with_real(1)
        return self.formula, right, self.real_left or self.formula.with_real(0)


def _reals(value: object) -> Floats | None:
    """A real number or plain array of them as float64, and None for anything else."""
    if type(value) is float:
        return np.array(value)
    if type(value) is np.ndarray:
        if value.dtype is _FLOAT:
            return value
        return value.astype(_FLOAT) if np.can_cast(value.dtype, _FLOAT) else None
    return np.array(value, _FLOAT) if type(value) in _NUMBERS else None


def _result(values: Floats, wraps: bool) -> Operand:
    return QuaternionArray._wrap(values) if wraps else values[()]


def _overload(row: Row, formulas: tuple[Formula, Formula, Formula]) -> Callable[..., Operand]:
    general, real_right, real_left = formulas

    def overload(*operands: Operand) -> Operand:
        if row.octonions and widest_type(*operands)._width > 4:
            return row.octonions(*operands)
        formula = (
            real_right if is_real(operands[-1]) else real_left if is_real(operands[0]) else general
        )
        arrays = [np.asarray(x, float) if is_real(x) else promote(x, 4) for x in operands]
        return _result(formula(*arrays), general.form.gives is QUATERNION)

    return overload


def _shortcut(formulas: tuple[Formula, Formula, Formula]) -> Shortcut:
    general, real_right, real_left = formulas
    binary = len(general.form.takes) == 2
    wraps = general.form.gives is QUATERNION
    dtype: DTypeLike = np.dtype(bool) if general.form.gives is TRUTH else _FLOAT

    # One function with few calls, each of which costs a tenth of a scalar product.
    def shortcut(a: object, b: object, out: object) -> object:
        if type(a) is QuaternionArray:
            x = model = a._parts  # the operand that has the result's shape, most likely
            if type(b) is QuaternionArray:
                formula = general
                y = b._parts
                if y.ndim > x.ndim:
                    model = y
            elif type(b) is float:  # as `_reals` does, without the call
                formula, y = real_right, _array(b)
            elif (reals := _reals(b)) is not None:
                formula, y = real_right, reals
            else:
                return None
        elif type(b) is QuaternionArray and (reals := _reals(a)) is not None:
            formula = real_left
            x = reals
            y = b._parts
            model = y
        else:
            return None

        if out is None:
            z = _empty(model.shape) if wraps else _empty(model.shape[:-1], dtype)
            job = UNTHREADED
        elif wraps and type(out) is QuaternionArray:
            z, job = out._parts, formula.all_or_nothing
        elif not wraps and type(out) is np.ndarray and out.dtype is dtype:
            z = out
            job = formula.all_or_nothing
        else:
            return None

        left = formula.call(formula.loop, job, z, x, y, y, y, y)  # spare operands are ignored
        if left:
            operands = (x, y) if binary else (x,)
            if out is not None:
                written = left != UNFIT and formula.finish_or_leave((*operands, z), left)
                return out if written else None
            if left == UNFIT:
                del z
                return _result(formula(*operands), wraps)
            formula.finish((*operands, z), left)

        if out is not None:
            return out
        if not wraps:
            return z if z.ndim else z[()]
        result = _new(QuaternionArray)
        result._parts = z
        return result

    return shortcut


def functions_of(row: Row) -> tuple[Callable[..., Operand], Shortcut]:
    """The overload and the shortcut of a row."""
    formulas = row.completed()
    return _overload(row, formulas), _shortcut(formulas)
