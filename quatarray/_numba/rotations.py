"""The functions of rotations, for scalars in compiled code.

Each runs the formula that arrays get. What that declines is scaled to a moderate size and tried
again, since compiled code cannot call the careful forms in `_rotations`, which are NumPy's.
"""

import math

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, register_jitable

from .._core.creation import from_vector
from .._kernels.elementwise import careful, orientations, rotations
from .._kernels.elementwise.scalars import Quaternion, direction, has_nan, is_finite, is_zero
from .._kernels.runtime.jit import device, inline
from .._rotations import basics, measures
from .formulas import named, on_one_lane
from .models import NUMBERS, REALS, ArrayType, ScalarType, Type, unwrap, wrap
from .scalars import OPTIONS

_NAN = math.nan, math.nan, math.nan, math.nan

_normalized = on_one_lane(rotations.normalize.form)
_inner = on_one_lane(rotations.inner.form)
_turned = on_one_lane(rotations.rotate_parts.form)
_slerped = on_one_lane(rotations.slerp.form)
_angle = on_one_lane(orientations.rotation_angle.form)
_axis = on_one_lane(orientations.rotation_axis.form)
_turn_between = on_one_lane(orientations.turn_between.form)


@inline
def _refuse_zero(q: Quaternion) -> None:
    if is_zero(q):
        raise ValueError("the quaternion is zero, so it has no direction")


@device
def _careful_unit(q: Quaternion) -> Quaternion:
    _refuse_zero(q)
    return _NAN if has_nan(q) else careful.sign(q)


@device
def _moderate(q: Quaternion) -> Quaternion:
    """The same rotation with a modulus near 1, or NaN if q is not finite."""
    _refuse_zero(q)
    return direction(q) if is_finite(q) else _NAN


@device
def _careful_angle(q: Quaternion) -> float:
    w, x, y, z = _moderate(q)
    return 2 * math.atan2(math.hypot(math.hypot(x, y), z), abs(w))


@device
def _careful_axis(q: Quaternion) -> Quaternion:
    """The first nonzero component gives only a sign, so the vector part is scaled by itself."""
    if has_nan(_moderate(q)):
        return _NAN
    w, x, y, z = q
    sign = math.copysign(1.0, w or x or y or z)
    _, x, y, z = direction((0.0, x, y, z))
    return _axis((sign, x, y, z))[:4]


@inline
def _angle_of(q: Quaternion) -> float:
    angle, _, _, _, holds = _angle(q)
    return angle if holds else _careful_angle(q)


@register_jitable(**OPTIONS)
def _careful_slerp(q0, q1, t):
    start = wrap(_careful_unit(q0))
    step = start.conj() * wrap(_careful_unit(q1))
    return start * (-step if step.w < 0 else step) ** t


@register_jitable(**OPTIONS)
def _pure(v):
    if len(v) != 3:
        raise ValueError("a vector must have the length 3")
    return 0.0, np.float64(v[0]), np.float64(v[1]), np.float64(v[2])


def _require_scalars(name: str, *operands: Type) -> None:
    if not all(isinstance(x, (ScalarType, *NUMBERS)) for x in operands):
        kinds = " and ".join(map(str, operands))
        raise TypingError(
            f"in compiled code `{name}` takes single quaternions, got {kinds}; "
            "loop over the elements, or call it outside the function"
        )


def _require_reals(name: str, v: Type, length: int) -> None:
    """A tuple's length is known now, and that of an array or a list only when the code runs."""
    if isinstance(v, types.BaseTuple):
        fits = len(v) == length and all(isinstance(x, REALS) for x in v)
    else:
        is_flat = isinstance(v, types.List | types.ListType) or getattr(v, "ndim", 0) == 1
        fits = is_flat and not isinstance(v, ArrayType) and isinstance(v.dtype, REALS)
    if not fits:
        raise TypingError(
            f"in compiled code `{name}` takes {length} reals in a tuple, a list or a 1-D array, "
            f"got {v}"
        )


@overload(from_vector, jit_options=OPTIONS)
def _from_vector(v):
    _require_reals("from_vector", v, 3)
    return named("from_vector", lambda v: wrap(_pure(v)))


@overload(basics.from_xyzw, jit_options=OPTIONS)
def _from_xyzw(x):
    _require_reals("from_xyzw", x, 4)

    def from_xyzw(x):
        if len(x) != 4:
            raise ValueError("x must hold (x, y, z, w)")
        return wrap((np.float64(x[3]), np.float64(x[0]), np.float64(x[1]), np.float64(x[2])))

    return from_xyzw


@overload(basics.to_xyzw, jit_options=OPTIONS)
def _to_xyzw(q):
    _require_scalars("to_xyzw", q)

    def to_xyzw(q):
        w, x, y, z = unwrap(q)
        return np.array((x, y, z, w))

    return to_xyzw


@overload(basics.normalize, jit_options=OPTIONS)
def _normalize(q):
    _require_scalars("normalize", q)

    def normalize(q):
        w, x, y, z, holds = _normalized(unwrap(q))
        return wrap((w, x, y, z) if holds else _careful_unit(unwrap(q)))

    return normalize


@overload(basics.inner, jit_options=OPTIONS)
def _inner_product(a, b):
    _require_scalars("inner", a, b)
    return named("inner", lambda a, b: _inner(unwrap(a), unwrap(b))[0])


@inline
def _rotated(q: Quaternion, p: Quaternion) -> Quaternion:
    w, x, y, z, holds = _turned(q, p)
    return (w, x, y, z) if holds else _turned(_careful_unit(q), p)[:4]


@overload(basics.rotate, jit_options=OPTIONS)
def _rotate(q, v):
    _require_scalars("rotate", q)
    if isinstance(v, ScalarType):
        return named("rotate", lambda q, v: wrap(_rotated(unwrap(q), unwrap(v))))
    _require_reals("rotate", v, 3)
    return named("rotate_vector", lambda q, v: np.array(_rotated(unwrap(q), _pure(v))[1:]))


@overload(basics.slerp, jit_options=OPTIONS)
def _slerp(q0, q1, t):
    _require_scalars("slerp", q0, q1)
    if not isinstance(t, REALS):
        raise TypingError(f"in compiled code `slerp` takes one real t, got {t}")

    def slerp(q0, q1, t):
        w, x, y, z, holds = _slerped(unwrap(q0), unwrap(q1), unwrap(t))
        return wrap((w, x, y, z)) if holds else _careful_slerp(unwrap(q0), unwrap(q1), float(t))

    return slerp


@overload(measures.angle, jit_options=OPTIONS)
def _rotation_angle(q):
    _require_scalars("angle", q)
    return named("angle", lambda q: _angle_of(unwrap(q)))


@overload(measures.axis, jit_options=OPTIONS)
def _rotation_axis(q):
    _require_scalars("axis", q)

    def axis(q):
        _, x, y, z, holds = _axis(unwrap(q))
        return np.array((x, y, z) if holds else _careful_axis(unwrap(q))[1:])

    return axis


@overload(measures.rotation_distance, jit_options=OPTIONS)
def _rotation_distance(p, q):
    _require_scalars("rotation_distance", p, q)

    def rotation_distance(p, q):
        w, x, y, z, holds = _turn_between(unwrap(p), unwrap(q))
        if not holds:
            w, x, y, z, _ = _turn_between(_moderate(unwrap(p)), _moderate(unwrap(q)))
        return _angle_of((w, x, y, z))

    return rotation_distance
