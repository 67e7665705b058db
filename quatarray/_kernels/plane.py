"""Analytic functions through the complex plane of q.

q = w + |v| u lies in the plane spanned by 1 and its unit vector u, which multiplies like the
complex plane. So f(q) = a + b u, where a + bi = f(w + |v| i). For y = z = 0 the plane is that of
i, and x keeps its sign, so that zeros and branch cuts are those of the complex function.
"""

import math
from collections.abc import Callable

import numpy as np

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
from .elementwise import run
from .jit import Complexes, Floats, device, kernel, reads, writes

_RUN = 16_384  # elements whose complex values stay in cache between the three steps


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
        elif SMALL < squared(v) < LARGE:
            z[i, 1] = math.sqrt(squared(v))
        else:
            z[i, 1] = careful_modulus(v)
            extreme |= not 1e-300 < z[i, 1] < 1e300
    return extreme


@device
def _careful_result(re: float, im: float, v: Quaternion) -> Quaternion:
    if is_finite(v):
        v = shifted(v, -exponent_of(v))
    elif not has_nan(v):
        v = 0.0, direction(v[1]), direction(v[2]), direction(v[3])
    length = math.sqrt(squared(v))
    x, y, z = v[1] / length, v[2] / length, v[3] / length
    return re, im * x if x else 0.0, im * y if y else 0.0, im * z if z else 0.0


@kernel(reads(2, "A"), reads(2), writes(2))
def _from_plane(a: Floats, z: Floats, out: Floats) -> None:
    for i in range(len(z)):
        q = get(a, i)
        v, re, im = (0.0, q[1], q[2], q[3]), z[i, 0], z[i, 1]
        if is_complex(q):
            put(out, i, (re, im, 0.0, 0.0))
        elif SMALL < squared(v) < LARGE and SMALL < abs(im) < LARGE:
            scale = im / math.sqrt(squared(v))
            put(out, i, (re, scale * q[1], scale * q[2], scale * q[3]))
        else:
            put(out, i, _careful_result(re, im, v))


@kernel(reads(2), writes(2))
def _log_modulus(z: Floats, out: Floats) -> bool:
    """Fills the first column of `out` and returns True, unless a modulus is extreme."""
    for i in range(len(z)):
        high, low = max(abs(z[i, 0]), abs(z[i, 1])), min(abs(z[i, 0]), abs(z[i, 1]))
        norm = z[i, 0] * z[i, 0] + z[i, 1] * z[i, 1]
        if not SMALL < norm < LARGE:
            return False
        near_one = abs(norm - 1) < 0.125
        twice = math.log1p((high - 1) * (high + 1) + low * low) if near_one else math.log(norm)
        out[i, 0] = 0.5 * twice
    return True


def complex_log(z: Complexes) -> Complexes:
    """`numpy.log` of a contiguous vector, whose care for every case takes three times as long."""
    out = np.empty((len(z), 2))
    if not _log_modulus.call(z.view(float).reshape(-1, 2), out):
        return np.log(z)
    np.arctan2(z.imag, z.real, out=out[:, 1])
    return out.view(complex)[:, 0]


def analytic(
    function: Callable[..., Complexes],
    a: Floats,
    *parameters: Floats,
    rescale: Callable[[Complexes, np.ndarray], Complexes] | None = None,
) -> Floats:
    """Apply a complex function that is real on the reals. `parameters` have one real per element.

    ``rescale(f(z), e)`` is f(4**e z), for a function that must work at the ends of the float range.
    """

    def task(q: Floats, out: Floats, *reals: Floats) -> int:
        buffer = np.empty((min(len(q), _RUN), 2))
        for start in range(0, len(q), _RUN):
            rows = slice(start, start + _RUN)
            part = q[rows]
            z = buffer[: len(part)]
            if _to_plane.call(part, z) and rescale is not None:
                size = np.abs(part).max(axis=1)
                extreme = ((size < 1e-290) | (size > 1e290)) & part[:, 2:].any(axis=1)
                e = np.where(extreme, np.frexp(size)[1] // 2, 0)
                with np.errstate(under="ignore"):
                    _to_plane.call(np.ldexp(part, -2 * e[:, None]), z)
                value = function(z.view(complex)[:, 0])
                value[extreme] = rescale(value[extreme], e[extreme])
            else:
                value = function(z.view(complex)[:, 0], *[x[rows] for x in reals])
            _from_plane.call(part, value.view(float).reshape(-1, 2), out[rows])
        return 0

    result = np.empty(a.shape)
    run(task, a.reshape(-1, 4), result.reshape(-1, 4), *[x.reshape(-1) for x in parameters])
    return result
