"""A `Formula` as a function of scalars in compiled code.

It is the formula's own code on a single lane, and then its careful form if it declines. So an
ordinary value gets the result that it has in an array: to the last bit if the formula uses
`rounded_product`, and otherwise but for which products LLVM fuses with sums.
"""

import cmath
import math
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numba import types

from .._kernels.codegen import Quat, Value, constant, generated, vector
from .._kernels.elementwise.blocks import Form
from .._kernels.elementwise.careful import OneByOne
from .._kernels.elementwise.driver import Formula
from .._kernels.elementwise.elements import QUATERNION, REAL, TRUTH, VECTOR
from .._kernels.elementwise.plane import InPlane, from_plane, to_plane
from .._kernels.elementwise.scalars import Quaternion
from .._kernels.runtime.jit import FLOAT, device, inline
from .complex_functions import REPAIRED

F = TypeVar("F", bound=Callable[..., object])

Outcome: TypeAlias = tuple[float, float, float, float, bool]
_OUTCOME = types.Tuple([FLOAT] * 4 + [types.boolean])


def named(name: str, function: F) -> F:
    """Give a function its own symbol, or cached code from two processes could confuse two."""
    function.__qualname__ = name
    return function


def on_one_lane(form: Form, may_decline: bool = True) -> Callable[..., Outcome]:
    """The formula as a function of quaternions, which gives one and whether that is right.

    A real comes and goes as the w of a quaternion, and a 3-vector as its x, y and z.
    """

    def one_lane(*quaternions: tuple[Value, ...]) -> list[Value]:
        operands: list[Value | Quat] = []
        for q, element in zip(quaternions, form.takes, strict=True):
            if element is REAL:
                operands.append(q[0].splat(4) if form.packed else q[0])
            else:
                operands.append(vector(q) if form.packed else Quat.of(q))
        result, holds = form.function(*operands)
        if holds is not None and not may_decline:
            raise TypeError(f"{form.function} declines some values, but has no careful form")
        if isinstance(result, Value):
            result = [result.lane(n) for n in range(result.lanes)] or [result]
        if form.gives is TRUTH:
            result = [result[0].choose(1.0, 0.0)]
        if form.gives is VECTOR:
            result = [constant(0.0), *result]
        elif form.gives is not QUATERNION:
            result = Quat.real(result[0])
        return [*result, constant(True) if holds is None else (~(~holds).any()).likely()]

    return generated(one_lane, returns=_OUTCOME)


def _unscaled(re: float, im: float, *_: float) -> tuple[float, float]:
    return re, im


def _in_plane(careful: InPlane, arity: int) -> Callable[..., Quaternion]:
    """As `InPlane` does for arrays."""
    name = careful.function.__name__
    of_real: Callable[..., Any] = math.pow if arity == 2 else careful.function
    of_complex: Callable[..., Any] = REPAIRED.get(careful.function, careful.function)
    huge = careful.rescale is not None
    tiny = careful.tiny
    rule = careful.rescale or _unscaled
    copy = FunctionType(rule.__code__, rule.__globals__, None, rule.__defaults__, rule.__closure__)
    rescale: Callable[..., tuple[float, float]] = device(named(f"rescale_{name}", copy))

    def with_parameters(q: Quaternion, parameters: tuple[float, ...]) -> Quaternion:
        z, scale = to_plane(q, huge, tiny)
        value = of_complex(z, *parameters)
        re, im = value.real, value.imag
        if z.imag == 0.0 and cmath.isfinite(value):
            exact = of_real(z.real, *parameters)
            if math.isfinite(exact) and exact != re:
                re = exact
        if scale != 1.0:
            re, im = rescale(re, im, scale, *parameters)
        return from_plane(q, re, im)

    apply = device(named(f"{name}_in_plane", with_parameters))
    function = (lambda q: apply(q, ())) if arity == 1 else (lambda q, t: apply(q, (t[0],)))
    return inline(named(f"careful_{name}", function))


def for_scalars(formula: Formula, name: str) -> Callable[..., Quaternion] | None:
    """The function of a tuple of quaternions, or None if the careful form cannot be compiled.

    Reals come and go as quaternions, and so does a truth value, as 0 or 1.
    """
    ordinary = on_one_lane(formula.form, may_decline=formula.careful is not None)
    if formula.careful is None or isinstance(formula.careful, np.ufunc):  # which only warns
        return inline(named(name, lambda operands: ordinary(*operands)[:4]))
    if isinstance(formula.careful, OneByOne):
        careful = formula.careful.function
    elif isinstance(formula.careful, InPlane):
        careful = _in_plane(formula.careful, len(formula.form.takes))
    else:
        return None

    def function(operands: tuple[Quaternion, ...]) -> Quaternion:
        w, x, y, z, holds = ordinary(*operands)
        return (w, x, y, z) if holds else careful(*operands)

    return inline(named(name, function))
