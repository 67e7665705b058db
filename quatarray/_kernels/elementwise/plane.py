"""The careful form of analytic functions and powers: through the complex plane of q.

q = w + |v| u lies in the plane spanned by 1 and its unit vector u, which multiplies like the
complex plane. So f(q) = a + b u, where a + bi = f(w + |v| i). If v lies on an axis, u is i, j or k
and the component keeps its sign, so that zeros, branch cuts, infinities and NaNs are those of the
complex function. A real q has the axis i.

Arrays and `@njit` code share the way into the plane and out of it. In between, arrays take NumPy's
complex function, so that complex values get NumPy's digits and warnings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numba import types

from ..runtime.jit import COMPLEX, Complexes, Floats, device, inline, kernel, reads, writes
from .careful import modulus
from .scalars import (
    LARGE,
    SMALL,
    Quaternion,
    count_imaginary,
    direction,
    get,
    is_complex,
    is_finite,
    over,
    put,
    squared,
)

# Powers of 4 by which q is divided if |v| would overflow, or lose digits. They are so small that w
# and v both keep theirs.
_HUGE_SCALE = 4.0
_TINY_SCALE = 4.0**-27

# ``rescale(re, im, s, *parameters)`` is f(s z), if f(z) = re + i im and z is in the upper half
# plane. It uses only ufuncs, so that it serves both arrays and compiled code.
Rescale: TypeAlias = Callable[..., tuple[Floats, Floats]]


@inline
def _is_on_j_or_k(q: Quaternion) -> bool:
    return q[1] == 0.0 and (q[2] == 0.0 or q[3] == 0.0)


@device
def _height(q: Quaternion) -> float:
    if is_complex(q):
        return q[1]
    if _is_on_j_or_k(q):
        return q[2] + q[3]
    v = 0.0, q[1], q[2], q[3]
    return math.sqrt(squared(v)) if SMALL < squared(v) < LARGE else modulus(v)[0]


@device
def to_plane(q: Quaternion, huge: bool, tiny: bool) -> tuple[complex, float]:
    """q / s in its plane, and s. That is 1 unless q is `huge` or `tiny`, and that is asked for."""
    height = _height(q)
    scale = 1.0
    if count_imaginary(q) > 1 and is_finite(q):  # on an axis, |v| is exact
        if huge and math.isinf(height):
            scale = _HUGE_SCALE
        elif tiny and height < 1e-300 and abs(q[0]) < 1e-20:
            scale = _TINY_SCALE
    if scale == 1.0:
        return complex(q[0], height), scale
    return complex(q[0] / scale, _height(over(q, scale))), scale


@device
def _along(im: float, component: float, cosine: float) -> float:
    """One component of im u. Only a NaN survives a factor of zero, and only within the plane."""
    if component == 0.0 or (cosine == 0.0 and math.isinf(im)):
        return 0.0
    return 0.0 if im == 0.0 and math.isnan(cosine) else im * cosine


@device
def from_plane(q: Quaternion, re: float, im: float) -> Quaternion:
    """re + im u, where u is the axis that `to_plane` took for q."""
    if is_complex(q):
        return re, im, 0.0, 0.0
    if _is_on_j_or_k(q):
        return (re, 0.0, im, 0.0) if q[3] == 0.0 else (re, 0.0, 0.0, im)
    v = 0.0, q[1], q[2], q[3]
    if SMALL < squared(v) < LARGE and SMALL < abs(im) < LARGE:
        scale = im / math.sqrt(squared(v))
        return re, scale * q[1], scale * q[2], scale * q[3]
    u = direction(v)
    _, x, y, z = over(u, math.sqrt(squared(u)))
    return re, _along(im, q[1], x), _along(im, q[2], y), _along(im, q[3], z)


@kernel(reads(2, "A"), types.boolean, types.boolean, writes(1, dtype=COMPLEX), writes(1))
def _to_planes(a: Floats, huge: bool, tiny: bool, z: Complexes, scales: Floats) -> None:
    for i in range(len(z)):
        z[i], scales[i] = to_plane(get(a, i), huge, tiny)


@kernel(reads(2, "A"), reads(1, dtype=COMPLEX), writes(2))
def _from_planes(a: Floats, z: Complexes, out: Floats) -> None:
    for i in range(len(z)):
        put(out, i, from_plane(get(a, i), z[i].real, z[i].imag))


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


def through_plane(
    function: Callable[..., Complexes],
    q: Floats,
    *parameters: Floats,
    rescale: Rescale | None = None,
    tiny: bool = False,
) -> Floats:
    """Apply a complex function to rows of quaternions. `parameters` have a real for each."""
    if not q[:, 2:].any():  # complex values are the usual case, and need nothing compiled
        out = np.zeros(q.shape)
        out.view(complex)[:, 0] = function(q[:, :2].copy().view(complex)[:, 0], *parameters)
        return out
    z = np.empty(len(q), complex)
    scales = np.empty(len(q))
    _to_planes(q, rescale is not None, tiny, z, scales)
    value = function(z, *parameters)
    if rescale is not None and (rows := np.flatnonzero(scales != 1)).size:
        arguments = [x[rows] for x in (value.real, value.imag, scales, *parameters)]
        value.real[rows], value.imag[rows] = rescale(*arguments)
    out = np.empty(q.shape)
    _from_planes(q, value, out)
    return out


@dataclass(frozen=True)
class InPlane:
    """The careful form of one of NumPy's functions that takes complex numbers and reals.

    A function that must work for a huge q has a `rescale`, which may serve a `tiny` one too.
    """

    function: Callable[..., Complexes]
    rescale: Rescale | None = None
    tiny: bool = False

    def _of_complex(self, z: Complexes, *parameters: Floats) -> Complexes:
        """With the digits of the real function wherever that is defined.

        NumPy's complex exp2(3) is 7.999999999999998, and its complex 1e300 ** 0.5 has 13 digits.
        """
        value = _REPAIRED.get(self.function, self.function)(z, *parameters)
        if (real := z.imag == 0).any():
            with np.errstate(all="ignore"):  # the complex function has reported any errors
                exact = self.function(z.real, *parameters)
            # Zeros keep the sign, and infinities the meaning, that they have for complex numbers.
            better = real & (exact != value.real) & np.isfinite(exact) & np.isfinite(value)
            np.copyto(value.real, exact, where=better)
        return value

    def __call__(self, q: Floats, *parameters: Floats) -> Floats:
        return through_plane(self._of_complex, q, *parameters, rescale=self.rescale, tiny=self.tiny)


def logarithm(function: np.ufunc) -> InPlane:
    """The careful form of `np.log`, `np.log2` or `np.log10`."""
    return InPlane(function, lambda re, im, scale: (re + function(scale), im), tiny=True)


def real_part_grows(re: Floats, im: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The `Rescale` of a function whose real part grows like ±log |z|."""
    return re + np.copysign(np.log(scale), re), im


def imaginary_part_grows(re: Floats, im: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The same for the imaginary part."""
    return re, im + np.copysign(np.log(scale), im)


def rescale_power(
    re: Floats, im: Floats, scale: Floats, exponent: Floats | float = 0.5
) -> tuple[Floats, Floats]:
    """The `Rescale` of a power. A part that is zero or not finite gets the factor 1 ** exponent."""
    re_scale = scale ** (np.isfinite(re) & (re != 0))
    im_scale = scale ** (np.isfinite(im) & (im != 0))
    return re * re_scale**exponent, im * im_scale**exponent
