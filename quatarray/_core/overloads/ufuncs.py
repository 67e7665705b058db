"""Every elementwise ufunc: those that have a formula, those that need none, and those refused.

A row of `TABLE` gives its ufunc threads, any strides, ``out=`` and a form in `@njit` code.
"""

from collections.abc import Callable

import numpy as np

from ..._kernels.elementwise import analytic, arithmetic
from ..algebra import Storage
from ..convert import Operand
from ..dispatch import HANDLED, SHORTCUTS, Shortcut, handles, handles_family, refuses
from . import octonions, refused
from .octonions import on_components
from .rows import Row, functions_of

TABLE = {
    np.add: Row(arithmetic.add, octonions=on_components(np.add)),
    np.subtract: Row(arithmetic.subtract, octonions=on_components(np.subtract)),
    np.positive: Row(arithmetic.positive, octonions=on_components(np.positive)),
    np.negative: Row(arithmetic.negative, octonions=on_components(np.negative)),
    np.conjugate: Row(arithmetic.conjugate, octonions=octonions.conjugate),
    np.multiply: Row(
        arithmetic.multiply, arithmetic.times_real, arithmetic.real_times, octonions.multiply
    ),
    np.divide: Row(arithmetic.divide, arithmetic.over_real, octonions=octonions.divide),
    np.square: Row(arithmetic.square, octonions=octonions.square),
    np.reciprocal: Row(arithmetic.reciprocal, octonions=octonions.reciprocal),
    np.absolute: Row(arithmetic.absolute, octonions=octonions.absolute),
    np.sign: Row(arithmetic.sign, octonions=octonions.sign),
    np.equal: Row(arithmetic.equal, octonions=octonions.test(np.equal, np.logical_and)),
    np.not_equal: Row(arithmetic.not_equal, octonions=octonions.test(np.not_equal, np.logical_or)),
    np.isfinite: Row(arithmetic.isfinite, octonions=octonions.test(np.isfinite, np.logical_and)),
    np.isinf: Row(arithmetic.isinf, octonions=octonions.test(np.isinf, np.logical_or)),
    np.isnan: Row(arithmetic.isnan, octonions=octonions.test(np.isnan, np.logical_or)),
    np.power: Row(*analytic.powers(np.power), octonions=octonions.power),
    np.float_power: Row(*analytic.powers(np.float_power), octonions=octonions.power),
    np.sqrt: Row(analytic.sqrt),
    np.exp: Row(analytic.exp),
    np.exp2: Row(analytic.exp2),
    np.expm1: Row(analytic.expm1),
    np.log: Row(analytic.log),
    np.log2: Row(analytic.log2),
    np.log10: Row(analytic.log10),
    np.log1p: Row(analytic.log1p),
    np.sin: Row(analytic.sin),
    np.cos: Row(analytic.cos),
    np.tan: Row(analytic.tan),
    np.sinh: Row(analytic.sinh),
    np.cosh: Row(analytic.cosh),
    np.tanh: Row(analytic.tanh),
    np.arcsin: Row(analytic.arcsin),
    np.arccos: Row(analytic.arccos),
    np.arctan: Row(analytic.arctan),
    np.arcsinh: Row(analytic.arcsinh),
    np.arccosh: Row(analytic.arccosh),
    np.arctanh: Row(analytic.arctanh),
}

refuses(
    "less less_equal greater greater_equal maximum minimum fmax fmin heaviside _core.umath.clip",
    refused.NO_ORDER,
)
refuses("floor_divide remainder divmod fmod floor ceil trunc modf", refused.ROUNDS_DOWN)
refuses(
    """arctan2 hypot cbrt fabs copysign signbit nextafter spacing frexp logaddexp logaddexp2
    deg2rad rad2deg degrees radians""",
    refused.ONLY_REALS,
)
refuses(
    "bitwise_and bitwise_or bitwise_xor bitwise_count invert left_shift right_shift gcd lcm",
    refused.ONLY_INTEGERS,
)
refuses("isnat", refused.ONLY_DATES)

for _ufunc, _row in TABLE.items():
    _overload, SHORTCUTS[_ufunc] = functions_of(_row)
    handles(_ufunc.__name__, octonions=_row.octonions is not None)(_overload)

_POWERS_BY_ARITHMETIC: dict[float, np.ufunc] = {2: np.square, -1: np.reciprocal}


def _by_arithmetic(exponent: object) -> np.ufunc | None:
    """The ufunc that stands in for a power with this exponent. Octonions have those too."""
    if type(exponent) is np.ndarray or isinstance(exponent, np.generic):  # not a masked array
        if exponent.ndim or exponent.dtype.kind not in "fi":
            return None
        exponent = exponent.item()
    return _POWERS_BY_ARITHMETIC.get(exponent) if isinstance(exponent, int | float) else None


def _divert_simple_exponents(ufunc: np.ufunc) -> None:
    general: Shortcut = SHORTCUTS[ufunc]
    handled = HANDLED[ufunc]

    def shortcut(base: object, exponent: object, out: object) -> object:
        simpler = _by_arithmetic(exponent)
        return (
            general(base, exponent, out) if simpler is None else SHORTCUTS[simpler](base, base, out)
        )

    def overload(base: Operand, exponent: Operand) -> object:
        simpler = _by_arithmetic(exponent)
        return handled.function(base, exponent) if simpler is None else simpler(base)

    SHORTCUTS[ufunc] = shortcut
    HANDLED[ufunc] = handled._replace(function=overload)


_divert_simple_exponents(np.power)
_divert_simple_exponents(np.float_power)

handles_family("rint", on_components)


@handles("ldexp")
def ldexp(a: Storage, exponents: Operand) -> Storage:
    """a times a power of two."""
    if isinstance(exponents, Storage):
        raise TypeError("the exponents of numpy.ldexp must be integers")
    return a._wrap(np.ldexp(a._parts, exponents[..., None], order="C"))


def _logical(ufunc: np.ufunc) -> Callable[..., Operand]:
    return lambda *operands: ufunc(*[x != 0 for x in operands])


handles_family("logical_and logical_or logical_xor logical_not", _logical)


@handles("sinc", octonions=False)
def sinc(x: Storage) -> Storage:
    """sin(πx) / (πx), which in NumPy is a plain function."""
    return x._wrap(analytic.sinc(x._parts))
