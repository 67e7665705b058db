"""Powers, exponentials, logarithms, and trigonometric and hyperbolic functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.jit import Complexes
from ..._kernels.plane import analytic, complex_log
from ..algebra import Storage
from ..convert import common_type, is_real, promote
from ..dispatch import handles, handles_family
from .arithmetic import multiply, reciprocal, square


def _in_plane(function: Callable[..., Any], rescale: Any = None) -> Callable[..., Any]:
    return lambda x: x._wrap(analytic(function, x._parts, rescale=rescale))


def _logarithm(function: Callable[..., Any]) -> Callable[..., Any]:
    fast = complex_log if function is np.log else function
    return _in_plane(fast, lambda value, e: value + e * function(4.0))


def _log1p(z: Complexes) -> Complexes:
    """NumPy's complex log1p forms |1 + z|, which loses the real part of a small z."""
    result = np.log1p(z)
    small = (abs(z.real) < 0.5) & (abs(z.imag) < 0.5) & (z != 0)
    x, y = z.real[small], z.imag[small]
    with np.errstate(under="ignore"):
        result.real[small] = 0.5 * np.log1p(x * (2 + x) + y * y)
    return result


handles_family(
    "exp exp2 expm1 sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh sinc",
    _in_plane,
    octonions=False,
)
handles_family("log log2 log10", _logarithm, octonions=False)
handles_family("sqrt", _in_plane, lambda value, e: value * np.ldexp(1.0, e), octonions=False)
handles("log1p", octonions=False)(_in_plane(_log1p))


@handles("power float_power")
def power(base: Any, exponent: Any) -> Any:
    """exp(log(base) exponent), by way of the complex power wherever that applies."""
    cls = common_type(base, exponent)
    if is_real(exponent) and exponent.ndim == 0 and exponent in (2, -1):
        return square(base) if exponent == 2 else reciprocal(base)
    if cls._width > 4:
        raise TypeError("octonions take only the exponents 2 and -1; multiply for other powers")
    shape = (*np.broadcast_shapes(base.shape, exponent.shape), 4)
    a, b = (np.broadcast_to(promote(x, 4), shape) for x in (base, exponent))
    if is_real(exponent):
        return cls._wrap(analytic(np.power, a, b[..., 0]))

    result = np.zeros(a.shape)
    real = ~b[..., 1:].any(axis=-1)
    result[real] = analytic(np.power, a[real], b[real][:, 0])
    planar = ~real & ~a[..., 2:].any(axis=-1) & ~b[..., 2:].any(axis=-1)
    result.view(complex)[..., 0][planar] = np.power(
        *[x[planar].view(complex)[:, 0] for x in (a, b)]
    )
    vanishing = ~a.any(axis=-1) & (b[..., 0] > 0)
    general = ~(real | planar | vanishing)
    logarithm: Storage = np.log(cls._wrap(a[general]))
    result[general] = analytic(np.exp, multiply(logarithm, cls._wrap(b[general]))._parts)
    return cls._wrap(result)
