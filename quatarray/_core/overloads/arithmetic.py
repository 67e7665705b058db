"""Arithmetic and comparing ufuncs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.elementwise import arithmetic as kernels
from ..._kernels.elementwise.loops import binary, unary
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..convert import common_type, is_real, promote
from ..dispatch import handles, handles_family
from .bilinear import bilinear


def _on_components(ufunc: np.ufunc) -> Callable[..., Any]:
    """The rule for ufuncs that act on each component alone by their definition."""

    def overload(*operands: Any) -> Any:
        cls = common_type(*operands)
        return cls._wrap(ufunc(*[promote(x, cls._width) for x in operands], order="C"))

    return overload


handles_family("add subtract negative positive rint", _on_components)


@handles("conjugate")
def conjugate(a: Storage) -> Any:
    """Every imaginary part negated."""
    data = np.negative(a._parts, order="C")
    data[..., 0] = a._parts[..., 0]
    return a._wrap(data)


def _column(x: Any) -> Any:
    return x.astype(np.float64, copy=False)[..., None]


@handles("multiply")
def multiply(a: Any, b: Any) -> Any:
    """a b."""
    cls = common_type(a, b)
    if cls._width > 4:
        return bilinear(np.multiply, a, b)
    if is_real(a):
        a, b = b, a
    if is_real(b):
        return cls._wrap(binary(kernels.multiply_by_real, a._parts, _column(b)))
    return cls._wrap(binary(kernels.multiply, promote(a, 4), promote(b, 4)))


@handles("divide")
def divide(a: Any, b: Any) -> Any:
    """a b⁻¹."""
    cls = common_type(a, b)
    if cls._width > 4:
        if is_real(b):
            return cls._wrap(np.divide(a._parts, _column(b), order="C"))
        divisor = cls._wrap(promote(b, cls._width))
        modulus = np.asarray(absolute(divisor))
        return divide(multiply(a, divide(conjugate(divisor), modulus)), modulus)
    if is_real(b):
        return cls._wrap(binary(kernels.divide_by_real, a._parts, _column(b)))
    return cls._wrap(binary(kernels.divide, promote(a, 4), promote(b, 4)))


@handles("absolute")
def absolute(a: Storage) -> Any:
    """The modulus."""
    if a._width > 4:
        halves = unary(kernels.modulus, a._parts.reshape(*a._parts.shape[:-1], 2, 4), 1)
        return np.hypot(halves[..., 0, 0], halves[..., 1, 0])
    return unary(kernels.modulus, a._parts, 1)[..., 0][()]


@handles("reciprocal")
def reciprocal(a: Storage) -> Any:
    """a⁻¹."""
    return divide(np.ones(()), a)


@handles("square")
def square(a: Storage) -> Any:
    """a a."""
    return multiply(a, a)


def _direction(parts: Floats) -> Floats:
    with np.errstate(under="ignore"):
        data = np.ldexp(parts, -np.frexp(np.abs(parts).max(axis=-1, keepdims=True))[1], order="C")
        length = np.sqrt(np.square(data).sum(axis=-1, keepdims=True))
        data /= np.where(length == 0, 1.0, length)
    return data


@handles("sign")
def sign(a: Storage) -> Any:
    """a / |a|, and 0 for 0. An infinite element gives the direction of its infinite part."""
    if np.isfinite(a._parts).all():
        return a._wrap(_direction(a._parts))
    infinite = np.isinf(a._parts)
    count = infinite.sum(axis=-1, keepdims=True)
    limit = np.where(count == 0, a._parts, np.where(infinite, np.sign(a._parts), 0.0))
    undefined = (count > 1) | np.isnan(limit).any(axis=-1, keepdims=True)
    data = _direction(np.where(undefined, 0.0, limit))
    # NaN fills the element's own plane, which for a real is that of i.
    plane = a._parts != 0
    plane[..., 0] = True
    plane[..., 1] |= ~plane[..., 2:].any(axis=-1)
    data[undefined & plane] = np.nan
    return a._wrap(data)


@handles("ldexp")
def ldexp(a: Any, exponents: Any) -> Any:
    """a times a power of two."""
    if isinstance(exponents, Storage):
        raise TypeError("the exponents of numpy.ldexp must be integers")
    return a._wrap(np.ldexp(a._parts, exponents[..., None], order="C"))


def _logical(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda *operands: ufunc(*[x.astype(bool) for x in operands])


handles_family("logical_and logical_or logical_xor logical_not", _logical)


def _test(ufunc: np.ufunc, combine: Callable[..., Any]) -> Callable[..., Any]:
    """The rule for tests that hold if they hold for all, or for any, of the components."""

    def overload(*operands: Any) -> Any:
        width = common_type(*operands)._width
        return combine(ufunc(*[promote(x, width) for x in operands]), axis=-1)

    return overload


handles_family("equal isfinite", _test, np.all)
handles_family("not_equal isnan isinf", _test, np.any)
