"""Powers, exponentials, logarithms, and trigonometric and hyperbolic functions."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.elementwise import analytic_vectors
from ..._kernels.elementwise.analytic import analytic
from ..._kernels.runtime.jit import Complexes, Floats
from ..algebra import Storage
from ..convert import common_type, is_real, promote
from ..dispatch import handles, handles_family
from .arithmetic import multiply, reciprocal, square


def _log1p(z: Complexes) -> Complexes:
    """NumPy's complex log1p forms |1 + z|, which loses the real part of a small z."""
    result = np.log1p(z)
    small = (abs(z.real) < 0.5) & (abs(z.imag) < 0.5) & (z != 0)
    x, y = z.real[small], z.imag[small]
    with np.errstate(under="ignore"):
        result.real[small] = 0.5 * np.log1p(x * (2 + x) + y * y)
    return result


def _sinc(z: Complexes) -> Complexes:
    """NumPy's complex sinc takes the reciprocal of z, which overflows if z is subnormal."""
    subnormal = np.maximum(abs(z.real), abs(z.imag)) < np.finfo(float).smallest_normal
    result: Complexes = np.sinc(np.where(subnormal, 0, z))
    return result


_REPAIRED: dict[object, Callable[..., Complexes]] = {np.log1p: _log1p, np.sinc: _sinc}


def _exact_on_reals(function: Callable[..., Any]) -> Callable[..., Complexes]:
    """The complex `function`, with the digits of the real one wherever that is defined.

    NumPy's complex exp2(3) is 7.999999999999998, and its complex 1e300 ** 0.5 has 13 digits.
    """
    of_complex = _REPAIRED.get(function, function)

    def on_plane(z: Complexes, *parameters: Floats) -> Complexes:
        value: Complexes = of_complex(z, *parameters)
        if (real := z.imag == 0).any():
            with np.errstate(all="ignore"):  # the complex function has reported any errors
                exact = function(z.real, *parameters)
            # Zeros keep the sign, and infinities the meaning, that they have for complex numbers.
            better = real & (exact != value.real) & np.isfinite(exact) & np.isfinite(value)
            np.copyto(value.real, exact, where=better)
        return value

    return on_plane


def _in_plane(
    function: Callable[..., Any], rescale: Any = None, tiny: bool = False
) -> Callable[..., Any]:
    careful = functools.partial(analytic, _exact_on_reals(function), rescale=rescale, tiny=tiny)
    formula = analytic_vectors.FORMULAS.get(function.__name__)
    on_parts = careful if formula is None else functools.partial(formula, careful)
    return lambda x: x._wrap(on_parts(x._parts))


def _logarithm(function: Callable[..., Any]) -> Callable[..., Any]:
    return _in_plane(function, lambda value, scale: value + function(scale), tiny=True)


def _like_log(function: Callable[..., Any], part: int) -> Callable[..., Any]:
    """The rule for a function whose real (0) or imaginary (1) `part` grows like ±log |z|."""

    def rescale(value: Complexes, scale: Floats) -> Complexes:
        growing = value.view(float)[part::2]
        growing += np.copysign(np.log(scale), growing)
        return value

    return _in_plane(function, rescale)


def _rescale_power(value: Complexes, scale: Floats, exponent: Floats | float = 0.5) -> Complexes:
    """Part by part, because a complex product would make NaNs of an infinity."""
    parts = value.view(float).reshape(-1, 2)
    factor = (scale**exponent)[:, None]
    np.multiply(parts, factor, out=parts, where=np.isfinite(parts) & (parts != 0))
    return value


handles_family(
    "exp exp2 expm1 sin cos tan sinh cosh tanh arctan arctanh sinc", _in_plane, octonions=False
)
handles_family("log log2 log10", _logarithm, octonions=False)
handles_family("sqrt", _in_plane, _rescale_power, True, octonions=False)
handles_family("log1p arcsinh arccosh", _like_log, 0, octonions=False)
handles_family("arcsin arccos", _like_log, 1, octonions=False)


def _careful_real_power(a: Floats, exponents: Floats) -> Floats:
    return analytic(
        _exact_on_reals(np.power), a, exponents[:, 0], rescale=_rescale_power, tiny=True
    )


_real_power = functools.partial(analytic_vectors.real_power, _careful_real_power)


@handles("power float_power")
def power(base: Any, exponent: Any) -> Any:
    """exp(log(base) exponent), by way of the complex power wherever that applies."""
    cls, real = common_type(base, exponent), is_real(exponent)
    if real and exponent.ndim == 0 and (number := float(exponent)) in (2, -1):
        return square(base) if number == 2 else reciprocal(base)
    if cls._width > 4:
        raise TypeError("octonions take only the exponents 2 and -1; multiply for other powers")
    a = promote(base, 4)
    if real:
        return cls._wrap(_real_power(a, exponent.astype(np.float64, copy=False)[..., None]))
    return cls._wrap(
        analytic_vectors.power(functools.partial(_careful_power, cls), a, promote(exponent, 4))
    )


def _careful_power(cls: Any, a: Floats, b: Floats) -> Floats:
    result = np.zeros(a.shape)
    a_parts, b_parts = a[..., 1:] != 0, b[..., 1:] != 0
    left = b_parts.any(axis=-1)
    result[~left] = _real_power(a[~left], b[~left][:, :1])
    a_real = ~a_parts.any(axis=-1)
    alone = left & ((a_parts | b_parts).sum(axis=-1) == 1)
    for axis in (1, 2, 3):
        # The logarithm of a negative real lies in the plane of i, and in no other.
        planar = alone & b_parts[..., axis - 1] & ((axis == 1) | ~a_real)
        z = np.power(*[x[planar].take([0, axis], axis=1).view(complex)[:, 0] for x in (a, b)])
        result[..., 0][planar], result[..., axis][planar] = z.real, z.imag
        left = left & ~planar
    positive = left & a_real & ~(a[..., 0] < 0)
    result[positive] = analytic(lambda z, r: np.power(r, z), b[positive], a[positive][:, 0])
    general = left & ~positive
    logarithm: Storage = np.log(cls._wrap(a[general]))
    result[general] = analytic(np.exp, multiply(logarithm, cls._wrap(b[general]))._parts)
    return result
