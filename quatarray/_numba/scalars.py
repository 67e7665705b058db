"""Scalars in compiled code: their constructor, parts, operators and functions."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload, overload_attribute, overload_method

from .._core.octonion import octonion
from .._core.quaternion import quaternion
from .._kernels.elementwise.arithmetic import has_nan, is_finite
from . import formulas
from .formulas import OPTIONS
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


def named(name: str, function: Function) -> Function:
    """Give a lambda its own symbol, or cached code from two processes could confuse two of them."""
    function.__qualname__ = name
    return function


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
def _quaternion(w=0.0, x=0.0, y=0.0, z=0.0):  # type: ignore[no-untyped-def]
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


def _unary(implementation: Function, *functions: Function, methods: str = "") -> None:
    def choose(a):  # type: ignore[no-untyped-def]
        return named(functions[0].__name__, implementation) if _are_scalars(a) else None

    for function in functions:
        overload(function, jit_options=OPTIONS)(choose)
    for name in methods.split():
        for kind in (ScalarType, ArrayType):
            overload_method(kind, name, jit_options=OPTIONS)(choose)


def _of_one(formula: Function) -> Function:
    return lambda a: wrap(formula(unwrap(a)))


def _of_two(formula: Function) -> Function:
    return lambda a, b: wrap(formula(unwrap(a), unwrap(b)))


def _binary(
    functions: tuple[Function, ...],
    general: Function | None,
    real_right: Function | None = None,
    real_left: Function | None = None,
) -> None:
    def choose(a, b):  # type: ignore[no-untyped-def]
        if not _are_scalars(a, b):
            return None
        special = (
            real_right if isinstance(b, REALS) else real_left if isinstance(a, REALS) else None
        )
        chosen = special or general
        if chosen is None:
            raise TypingError(
                f"`{functions[0].__name__}` of {a} and {b} is not supported in compiled code"
            )
        return named(functions[0].__name__, chosen)

    for function in functions:
        overload(function, jit_options=OPTIONS)(choose)


_unary(_of_one(formulas.positive), operator.pos, np.positive)
_unary(_of_one(formulas.negative), operator.neg, np.negative)
_unary(_of_one(formulas.conjugate), np.conjugate, methods="conj conjugate")
for _name in ("exp", "log", "sqrt", "square", "reciprocal"):
    _unary(_of_one(getattr(formulas, _name)), getattr(np, _name))
_unary(lambda a: formulas.modulus(unwrap(a)), abs, np.absolute)
_unary(lambda a: unwrap(a) != (0.0, 0.0, 0.0, 0.0), bool)
_unary(lambda a: not bool(a), operator.not_)
_unary(lambda a: is_finite(unwrap(a)), np.isfinite)
_unary(lambda a: has_nan(unwrap(a)), np.isnan)
overload_method(ScalarType, "copy")(lambda a: named("copy", lambda a: a))

_binary((operator.add, operator.iadd, np.add), _of_two(formulas.add))
_binary((operator.sub, operator.isub, np.subtract), _of_two(formulas.subtract))
_binary(
    (operator.mul, operator.imul, np.multiply),
    *map(_of_two, (formulas.multiply, formulas.times_real, formulas.real_times)),
)
_binary(
    (operator.truediv, operator.itruediv, np.divide),
    *map(_of_two, (formulas.divide, formulas.over_real)),
)
_binary((operator.pow, operator.ipow, np.power), None, _of_two(formulas.real_power))
_binary((operator.eq,), lambda a, b: unwrap(a) == unwrap(b))
_binary((operator.ne,), lambda a, b: unwrap(a) != unwrap(b))
_binary((operator.matmul,), None)
