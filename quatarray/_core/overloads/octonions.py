"""The ufuncs of octonions, which are plain NumPy. One operand at least is an octonion array."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ..._kernels.elementwise import arithmetic
from ..._kernels.runtime.jit import Floats
from ..._util.scaling import exponent_of, scaled
from ..base import HypercomplexArray
from ..convert import Operand, is_real, promote, widest_type
from .bilinear import bilinear


def on_components(ufunc: np.ufunc) -> Callable[..., HypercomplexArray]:
    """The overload of a ufunc that acts on each component by itself. It serves quaternions too."""

    def overload(*operands: Operand) -> HypercomplexArray:
        cls = widest_type(*operands)
        return cls._wrap(ufunc(*[promote(x, cls._width) for x in operands], order="C"))

    return overload


def test(ufunc: np.ufunc, combine: np.ufunc) -> Callable[..., Operand]:
    """The overload of a test that holds if it does for all, or for any, of the components."""
    return lambda *operands: combine.reduce(ufunc(*[promote(x, 8) for x in operands]), axis=-1)


def conjugate(a: HypercomplexArray) -> HypercomplexArray:
    """Every imaginary part negated."""
    data = np.negative(a._parts, order="C")
    data[..., 0] = a._parts[..., 0]
    return a._wrap(data)


def multiply(a: Operand, b: Operand) -> Operand:
    """a b."""
    return bilinear(np.multiply, a, b)


def square(a: HypercomplexArray) -> Operand:
    """a a."""
    return multiply(a, a)


def absolute(a: HypercomplexArray) -> Floats:
    """The modulus."""
    halves = arithmetic.absolute(a._parts.reshape(*a._parts.shape[:-1], 2, 4))
    return np.hypot(halves[..., 0], halves[..., 1])


def divide(a: Operand, b: Operand) -> HypercomplexArray:
    """a b⁻¹. Dividing twice by |b| avoids its square, which could overflow."""
    cls = widest_type(a, b)
    if is_real(b):
        return cls._wrap(np.divide(promote(a, 8), np.asarray(b, float)[..., None], order="C"))
    divisor = cls._wrap(promote(b, 8))
    modulus = np.asarray(absolute(divisor))
    return divide(multiply(a, divide(conjugate(divisor), modulus)), modulus)


def reciprocal(a: HypercomplexArray) -> HypercomplexArray:
    """a⁻¹."""
    return divide(np.ones(()), a)


def power(*_: Operand) -> NoReturn:
    """Refuse all exponents but those that `ufuncs.py` has taken already."""
    raise TypeError("octonions take only the exponents 2 and -1; multiply for other powers")


def _direction(parts: Floats) -> Floats:
    with np.errstate(under="ignore"):
        data = scaled(parts, -exponent_of(parts, -1, keepdims=True))
        length = np.sqrt(np.square(data).sum(axis=-1, keepdims=True))
        data /= np.where(length == 0, 1.0, length)
    return data


def sign(a: HypercomplexArray) -> HypercomplexArray:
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
