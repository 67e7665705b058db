"""Elementwise functions in mpmath's precision. Nothing here calls quatarray.

A quaternion is a list of its four components.
"""

import math

import mpmath
import numpy as np

from tests import reference

mp = mpmath.mp.clone()
mp.prec = 1300  # bits, so that 1 + x keeps the digits of the least float

_CIRCULAR_AND_HYPERBOLIC = "sin", "cos", "tan", "sinh", "cosh", "tanh"
_OF_COMPLEX = {
    **{x: getattr(mp, x) for x in ("sqrt", "exp", "expm1", "log", "log1p")},
    **{x: getattr(mp, x) for x in _CIRCULAR_AND_HYPERBOLIC},
    **{f"arc{x}": getattr(mp, f"a{x}") for x in _CIRCULAR_AND_HYPERBOLIC},
    "exp2": lambda z: mp.exp(z * mp.ln2),
    "log2": lambda z: mp.log(z) / mp.ln2,
    "log10": lambda z: mp.log(z) / mp.ln10,
    "sinc": mp.sincpi,
    "sign": mp.sign,
    "square": lambda z: z * z,
    "reciprocal": lambda z: 1 / z,
}


def modulus(q):
    return mp.sqrt(mp.fsum(q, squared=True))


def in_plane(function):
    """f(w + r u) = Re f(w + r i) + u Im f(w + r i) for a unit vector u, which is i for a real."""

    def on_quaternion(q):
        r = modulus(q[1:])
        # On a branch cut, a real takes the value from above.
        z = mp.mpc(function(mp.mpc(q[0], r or mp.ldexp(abs(q[0]), -1200))))
        return [z.real, *(z.imag * x / r for x in q[1:])] if r else [z.real, z.imag, 0, 0]

    return on_quaternion


def multiply(a, b):
    return list(reference.hamilton(np.array(a, object), np.array(b, object)))


UNARY = {name: in_plane(function) for name, function in _OF_COMPLEX.items()}
UNARY["absolute"] = lambda q: [modulus(q), 0, 0, 0]
BINARY = {
    "add": lambda a, b: [x + y for x, y in zip(a, b, strict=True)],
    "subtract": lambda a, b: [x - y for x, y in zip(a, b, strict=True)],
    "multiply": multiply,
    "divide": lambda a, b: multiply(a, UNARY["reciprocal"](b)),
    "power": lambda a, b: UNARY["exp"](multiply(UNARY["log"](a), b)),
}
BINARY["float_power"] = BINARY["power"]


def value(name, *operands):
    """NumPy's function of this name, for operands of floats or of mpmath's numbers."""
    return (UNARY | BINARY)[name](*([mp.mpf(x) for x in q] for q in operands))


def ulps(actual, exact):
    """The distance between two quaternions, in units of the last place of the exact modulus."""
    if not np.isfinite(np.array(actual, float)).all():
        return math.inf
    gap = modulus([mp.mpf(x) - y for x, y in zip(actual, exact, strict=True)])
    return float(gap / math.ulp(float(modulus(exact))))
