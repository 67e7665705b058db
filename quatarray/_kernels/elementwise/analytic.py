"""Analytic functions through the complex plane of q.

q = w + |v| u lies in the plane spanned by 1 and its unit vector u, which multiplies like the
complex plane. So f(q) = a + b u, where a + bi = f(w + |v| i). If v lies on an axis, u is i, j or k
and the component keeps its sign, so that zeros, branch cuts, infinities and NaNs are those of the
complex function. A real q has the axis i.

This is the careful way, for any value. `analytic_vectors.py` has the fast one.
"""

import math
from collections.abc import Callable

import numpy as np

from ..runtime.jit import Complexes, Floats, device, inline, kernel, reads, writes
from .arithmetic import (
    LARGE,
    SMALL,
    Quaternion,
    careful_modulus,
    direction,
    exponent_of,
    get,
    has_nan,
    is_complex,
    is_finite,
    put,
    shifted,
    squared,
)
from .loops import run

_RUN = 16_384  # elements whose complex values stay in cache between the three steps


@inline
def is_on_j_or_k(q: Quaternion) -> bool:
    return q[1] == 0.0 and (q[2] == 0.0 or q[3] == 0.0)


@kernel(reads(2, "A"), writes(2))
def _to_plane(a: Floats, z: Floats) -> bool:
    """Returns whether some |v| is near enough to the ends of the float range to lose digits."""
    extreme = False
    for i in range(len(z)):
        q = get(a, i)
        v = (0.0, q[1], q[2], q[3])
        z[i, 0] = q[0]
        if is_complex(q):
            z[i, 1] = q[1]
        elif is_on_j_or_k(q):
            z[i, 1] = q[2] + q[3]
        elif SMALL < squared(v) < LARGE:
            z[i, 1] = math.sqrt(squared(v))
        else:
            z[i, 1] = careful_modulus(v)
            extreme |= not 1e-300 < z[i, 1] < 1e300
    return extreme


@device
def _along(im: float, component: float, cosine: float) -> float:
    """One component of im u. Only a NaN survives a factor of zero, and only within the plane."""
    if component == 0.0 or (cosine == 0.0 and math.isinf(im)):
        return 0.0
    return 0.0 if im == 0.0 and math.isnan(cosine) else im * cosine


@device
def careful_result(re: float, im: float, v: Quaternion) -> Quaternion:
    u = v
    if is_finite(v):
        u = shifted(v, -exponent_of(v))
    elif not has_nan(v):
        u = 0.0, direction(v[1]), direction(v[2]), direction(v[3])
    length = math.sqrt(squared(u))
    x, y, z = u[1] / length, u[2] / length, u[3] / length
    return re, _along(im, v[1], x), _along(im, v[2], y), _along(im, v[3], z)


@kernel(reads(2, "A"), reads(2), writes(2))
def _from_plane(a: Floats, z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        q = get(a, i)
        v, re, im = (0.0, q[1], q[2], q[3]), z[i, 0], z[i, 1]
        if is_complex(q):
            put(out, i, (re, im, 0.0, 0.0))
        elif is_on_j_or_k(q):
            put(out, i, (re, 0.0, im, 0.0) if q[3] == 0.0 else (re, 0.0, 0.0, im))
        elif SMALL < squared(v) < LARGE and SMALL < abs(im) < LARGE:
            scale = im / math.sqrt(squared(v))
            put(out, i, (re, scale * q[1], scale * q[2], scale * q[3]))
        else:
            put(out, i, careful_result(re, im, v))


def _scale_into_range(q: Floats, z: Floats, tiny: bool) -> Floats:
    """Divide `z` by a power of 4 where |v| overflowed or, if `tiny`, lost digits. Returns those.

    On an axis |v| is exact. The powers are small, so that w and v both keep their digits.
    """
    rounded = (np.count_nonzero(q[:, 1:], axis=1) > 1) & np.isfinite(q).all(axis=1)
    scales = np.where(rounded & np.isinf(z[:, 1]), 4.0, 1.0)
    if tiny:
        scales[rounded & (z[:, 1] < 1e-300) & (abs(z[:, 0]) < 1e-20)] = 4.0**-27
    rows = np.flatnonzero(scales != 1)
    with np.errstate(under="ignore"):
        w, x, y, last = q[rows].T / scales[rows]
        z[rows, 0], z[rows, 1] = w, np.hypot(x, np.hypot(y, last))
    return scales


def analytic(
    function: Callable[..., Complexes],
    a: Floats,
    *parameters: Floats,
    rescale: Callable[..., Complexes] | None = None,
    tiny: bool = False,
) -> Floats:
    """Apply a complex function that is real on the reals. `parameters` have one real per element.

    ``rescale(f(z), s, *parameters)`` is f(s z) for a huge z in the upper half plane, and if `tiny`
    for a tiny one too. It serves a function that must work at the ends of the float range.
    """

    def task(q: Floats, out: Floats, *reals: Floats) -> int:
        buffer = np.empty((min(len(q), _RUN), 2))
        for start in range(0, len(q), _RUN):
            rows = slice(start, start + _RUN)
            part = q[rows]
            z = buffer[: len(part)]
            own = [x[rows] for x in reals]
            if _to_plane.call(part, z) and rescale is not None:
                scales = _scale_into_range(part, z, tiny)
                value, scaled = function(z.view(complex)[:, 0], *own), scales != 1
                value[scaled] = rescale(value[scaled], *[x[scaled] for x in (scales, *own)])
            else:
                value = function(z.view(complex)[:, 0], *own)
            _from_plane.call(part, value.view(float).reshape(-1, 2), out[rows])
        return 0

    result = np.empty(a.shape)
    run(task, a.reshape(-1, 4), result.reshape(-1, 4), *[x.reshape(-1) for x in parameters])
    return result
