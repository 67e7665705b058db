"""Arithmetic and comparing ufuncs: the rules for any operands, and their short ways."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.elementwise import arithmetic as kernels
from ..._kernels.elementwise import arithmetic_vectors
from ..._kernels.elementwise.loops import binary, unary
from ..._kernels.elementwise.walk import REAL, TRUTH
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..convert import common_type, is_real, promote
from ..dispatch import handles, handles_family
from .bilinear import bilinear
from .direct import shortened


def _on_components(ufunc: np.ufunc) -> Callable[..., Any]:
    """The rule for ufuncs that act on each component alone by their definition."""

    def overload(*operands: Any) -> Any:
        cls = common_type(*operands)
        return cls._wrap(ufunc(*[promote(x, cls._width) for x in operands], order="C"))

    return overload


handles_family("rint", _on_components)


def _conjugate(a: Storage) -> Any:
    """Every imaginary part negated."""
    data = np.negative(a._parts, order="C")
    data[..., 0] = a._parts[..., 0]
    return a._wrap(data)


def _column(x: Any) -> Any:
    return x.astype(np.float64, copy=False)[..., None]


def _multiply(a: Any, b: Any) -> Any:
    """a b."""
    cls = common_type(a, b)
    if cls._width > 4:
        return bilinear(np.multiply, a, b)
    if is_real(a):
        a, b = b, a
    if is_real(b):
        return cls._wrap(binary(kernels.multiply_by_real, a._parts, _column(b)))
    return cls._wrap(binary(kernels.multiply, promote(a, 4), promote(b, 4)))


def _divide(a: Any, b: Any) -> Any:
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


def _absolute(a: Storage) -> Any:
    """The modulus."""
    if a._width > 4:
        halves = unary(kernels.modulus, a._parts.reshape(*a._parts.shape[:-1], 2, 4), 1)
        return np.hypot(halves[..., 0, 0], halves[..., 1, 0])
    return unary(kernels.modulus, a._parts, 1)[..., 0][()]


def _reciprocal(a: Storage) -> Any:
    """a⁻¹."""
    return _divide(np.ones(()), a)


def _square(a: Storage) -> Any:
    """a a."""
    return _multiply(a, a)


def _direction(parts: Floats) -> Floats:
    with np.errstate(under="ignore"):
        data = np.ldexp(parts, -np.frexp(np.abs(parts).max(axis=-1, keepdims=True))[1], order="C")
        squares = np.square(data)  # summed in pairs, as the kernel for ordinary values does
        length = np.sqrt((squares[..., ::2] + squares[..., 1::2]).sum(axis=-1, keepdims=True))
        data /= np.where(length == 0, 1.0, length)
    return data


def _sign(a: Storage) -> Any:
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
    return lambda *operands: ufunc(*[x != 0 for x in operands])


handles_family("logical_and logical_or logical_xor logical_not", _logical)


def _test(ufunc: np.ufunc, combine: Callable[..., Any]) -> Callable[..., Any]:
    """The rule for tests that hold if they hold for all, or for any, of the components."""

    def overload(*operands: Any) -> Any:
        width = common_type(*operands)._width
        return combine(ufunc(*[promote(x, width) for x in operands]), axis=-1)

    return overload


for _ufunc in (np.equal, np.not_equal, np.isfinite, np.isnan, np.isinf):
    _rule = _test(_ufunc, np.all if _ufunc in (np.equal, np.isfinite) else np.any)
    shortened(_ufunc, _rule, getattr(arithmetic_vectors, _ufunc.__name__), size=TRUTH)
for _linear in (np.add, np.subtract, np.negative, np.positive):
    shortened(_linear, _on_components(_linear), getattr(arithmetic_vectors, _linear.__name__))

conjugate = shortened(np.conjugate, _conjugate, arithmetic_vectors.conjugate)
multiply = shortened(
    np.multiply,
    _multiply,
    arithmetic_vectors.multiply,
    arithmetic_vectors.times_real,
    arithmetic_vectors.real_times,
)
divide = shortened(
    np.divide, _divide, arithmetic_vectors.divide, arithmetic_vectors.over_real, None
)
absolute = shortened(np.absolute, _absolute, arithmetic_vectors.absolute, size=REAL)
reciprocal = shortened(np.reciprocal, _reciprocal, arithmetic_vectors.reciprocal)
square = shortened(np.square, _square, arithmetic_vectors.square)
sign = shortened(np.sign, _sign, arithmetic_vectors.sign)
