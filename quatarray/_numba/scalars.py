"""Scalars in compiled code: their constructor, parts, operators and functions."""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload, overload_attribute, overload_method

from .._core.octonion import octonion
from .._core.overloads.ufuncs import TABLE
from .._core.quaternion import quaternion
from .._kernels.elementwise.driver import Formula
from .._kernels.elementwise.elements import QUATERNION, REAL, TRUTH
from .._kernels.runtime.jit import inline
from .arithmetic import FOR_SCALARS
from .formulas import for_scalars, named
from .models import (
    NO_OCTONIONS,
    NUMBERS,
    REALS,
    ArrayType,
    Context,
    ScalarType,
    Type,
    unwrap,
    wrap,
)

Function = Callable[..., Any]

PART_INDICES = {"w": 0, "x": 1, "y": 2, "z": 3, "real": 0}

# Unless it is set, `fastmath` passes from a user's function to ours.
OPTIONS = {"fastmath": False, "error_model": "numpy"}

_OPERATORS: dict[np.ufunc, tuple[Function, ...]] = {
    np.add: (operator.add, operator.iadd),
    np.subtract: (operator.sub, operator.isub),
    np.multiply: (operator.mul, operator.imul),
    np.divide: (operator.truediv, operator.itruediv),
    np.power: (operator.pow, operator.ipow),
    np.positive: (operator.pos,),
    np.negative: (operator.neg,),
    np.absolute: (abs,),
    np.equal: (operator.eq,),
    np.not_equal: (operator.ne,),
}


def _are_scalars(*operands: Type) -> bool:
    """Whether these are quaternions and numbers, and not numbers alone. Arrays are refused."""
    if not any(isinstance(x, ScalarType | ArrayType) for x in operands):
        return False
    if any(isinstance(x, ArrayType | types.Array) for x in operands):
        raise TypingError(
            "arithmetic on whole arrays of quaternions is not supported in compiled code; "
            "loop over the elements, or do it outside the function"
        )
    return all(isinstance(x, (ScalarType, *NUMBERS)) for x in operands)


@overload(quaternion)
def _quaternion(w=0.0, x=0.0, y=0.0, z=0.0):
    given = [part for part in (w, x, y, z) if not isinstance(part, float | types.Omitted)]
    if all(isinstance(part, REALS) for part in given):
        return lambda w=0.0, x=0.0, y=0.0, z=0.0: wrap(
            (np.float64(w), np.float64(x), np.float64(y), np.float64(z))
        )
    if given == [w] and isinstance(w, ScalarType | types.Complex):
        return lambda w=0.0, x=0.0, y=0.0, z=0.0: wrap(unwrap(w))
    raise TypingError(f"quaternion() makes a scalar from up to four reals, got {given}")


@overload(octonion)
def _octonion(*parts: Type) -> None:
    raise TypingError(NO_OCTONIONS)


@intrinsic
def _read_only(context: Context, array: Type) -> Any:
    """A scalar's parts are a copy, so writing to them must be an error."""

    def emit(context: Context, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), emit


def _attribute(name: str, getter: Function) -> None:
    overload_attribute(ScalarType, name)(lambda q: named(name, getter))


def _part(index: int) -> Function:
    return lambda q: unwrap(q)[index]


for _name, _index in PART_INDICES.items():
    _attribute(_name, _part(_index))
for _name in ("vector", "imag"):
    _attribute(_name, lambda q: _read_only(np.array(unwrap(q)[1:])))
_attribute("components", lambda q: _read_only(np.array(unwrap(q))))


@inline
def _as_real(q: tuple[float, ...]) -> float:
    return q[0]


@inline
def _as_truth(q: tuple[float, ...]) -> bool:
    return q[0] != 0.0


@functools.cache
def _implementation(formula: Formula, name: str) -> Function | None:
    function = for_scalars(FOR_SCALARS.get(formula, formula), f"{name}_of_tuples")
    if function is None:
        return None
    convert = {QUATERNION: wrap, REAL: _as_real, TRUTH: _as_truth}[formula.form.gives]
    if len(formula.form.takes) == 1:
        return named(name, lambda a: convert(function((unwrap(a),))))
    return named(name, lambda a, b: convert(function((unwrap(a), unwrap(b)))))


def _refuse(name: str, *operands: Type) -> NoReturn:
    kinds = " and ".join(map(str, operands))
    raise TypingError(f"`{name}` of {kinds} is not supported in compiled code")


def _chooser(ufunc: np.ufunc, name: str) -> Function:
    """What numba asks for the implementation of a ufunc, or of its operator, for some types."""

    def choose(*operands: Type) -> Function | None:
        if not _are_scalars(*operands):
            return None
        row = TABLE[ufunc]
        formula, symbol = row.formula, ufunc.__name__
        if row.real_right and isinstance(operands[-1], REALS):
            formula = row.real_right
            symbol = f"{symbol}_real_right"
        elif row.real_left and isinstance(operands[0], REALS):
            formula = row.real_left
            symbol = f"{symbol}_real_left"
        return _implementation(formula, symbol) or _refuse(name, *operands)

    # numba wants the same parameters as the implementation has.
    return (lambda a: choose(a)) if ufunc.nin == 1 else (lambda a, b: choose(a, b))


for _ufunc in TABLE:
    _functions: list[Function] = [_ufunc, *_OPERATORS.get(_ufunc, ())]
    for _function in _functions:
        overload(_function, jit_options=OPTIONS)(_chooser(_ufunc, _function.__name__))
for _name, _kind in itertools.product(("conj", "conjugate"), (ScalarType, ArrayType)):
    overload_method(_kind, _name, jit_options=OPTIONS)(_chooser(np.conjugate, _name))
overload_method(ScalarType, "copy")(lambda a: named("copy", lambda a: a))


@overload(bool, jit_options=OPTIONS)
def _bool(a):
    return (lambda a: unwrap(a) != (0.0, 0.0, 0.0, 0.0)) if _are_scalars(a) else None


@overload(operator.not_, jit_options=OPTIONS)
def _not(a):
    return (lambda a: not bool(a)) if _are_scalars(a) else None


@overload(operator.matmul)
def _matmul(a: Type, b: Type) -> None:
    if _are_scalars(a, b):
        _refuse("matmul", a, b)
