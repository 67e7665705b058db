"""Elementwise products, quotients and moduli.

Where y = z = 0 they give the signed zeros of NumPy's complex arithmetic, because those decide
the side of a branch cut later on. Operands in one plane give a result in that plane, even if
they are not finite.

Each kernel first runs a loop without branches, which LLVM vectorizes when the steps are the
constant 4. Only if that met a doubtful element does a second loop find and redo it.
"""

import math
from typing import TypeAlias

import numpy as np

from ..codegen.simd import Pointer, pointer_to
from ..runtime.jit import Floats, device, inline, kernel, reads, writes
from .loops import DIVIDE, INVALID, OVERFLOW

Quaternion: TypeAlias = tuple[float, float, float, float]

CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])  # the signs that conjugate components

# Sums of squares in this range have neither overflowed nor lost digits to underflow.
SMALL, LARGE = 1e-150, 1e150

_IN, _OUT = reads(2, "A"), writes(2)


@inline
def get(a: Floats, i: int) -> Quaternion:
    """Element `i` of a (count, 4) array."""
    return a[i, 0], a[i, 1], a[i, 2], a[i, 3]


@inline
def put(a: Floats, i: int, q: Quaternion) -> None:
    """Set element `i` of a (count, 4) array."""
    a[i, 0], a[i, 1], a[i, 2], a[i, 3] = q


@inline
def squared(q: Quaternion) -> float:
    """The squared modulus."""
    return (q[0] * q[0] + q[1] * q[1]) + (q[2] * q[2] + q[3] * q[3])


@inline
def is_finite(q: Quaternion) -> bool:
    """Whether no component is NaN or infinite."""
    return (q[0] * 0.0 + q[1] * 0.0) + (q[2] * 0.0 + q[3] * 0.0) == 0.0


@inline
def has_nan(q: Quaternion) -> bool:
    """Whether a component is NaN."""
    return math.isnan(squared(q))


@inline
def is_complex(q: Quaternion) -> bool:
    """Whether y = z = 0."""
    return q[2] == 0.0 and q[3] == 0.0


@inline
def _is_zero(q: Quaternion) -> bool:
    return (abs(q[0]) + abs(q[1])) + (abs(q[2]) + abs(q[3])) == 0.0


@device
def shifted(q: Quaternion, exponent: int) -> Quaternion:
    """q times 2**exponent."""
    w, x, y, z = q
    e = exponent
    return math.ldexp(w, e), math.ldexp(x, e), math.ldexp(y, e), math.ldexp(z, e)


@device
def exponent_of(q: Quaternion) -> int:
    """The binary exponent of the largest component of a finite q."""
    return math.frexp(max(abs(q[0]), abs(q[1]), abs(q[2]), abs(q[3])))[1]


@inline
def hamilton(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b. Adding 0.0 makes a vanishing correction +0, which keeps the complex part's sign."""
    w1, x1, y1, z1 = a
    w2, x2, y2, z2 = b
    return (
        (w1 * w2 - x1 * x2) - (y1 * y2 + z1 * z2 + 0.0),
        (w1 * x2 + x1 * w2) - (z1 * y2 - y1 * z2 + 0.0),
        (w1 * y2 + y1 * w2) + (z1 * x2 - x1 * z2),
        (w1 * z2 + z1 * w2) + (x1 * y2 - y1 * x2),
    )


@device
def _errors(a: Quaternion, b: Quaternion, result: Quaternion) -> int:
    """The error behind a result, if it is not finite."""
    if is_finite(a) and is_finite(b):
        return 0 if is_finite(result) else OVERFLOW
    return INVALID if has_nan(result) and not (has_nan(a) or has_nan(b)) else 0


@inline
def _count_imaginary(q: Quaternion) -> int:
    """How many of x, y and z are not zero."""
    return int(q[1] != 0.0) + int(q[2] != 0.0) + int(q[3] != 0.0)


@device
def _share_plane(a: Quaternion, b: Quaternion) -> bool:
    """Whether the vector parts are on one axis, one is zero, or they are equal or opposite."""
    both = 0.0, abs(a[1]) + abs(b[1]), abs(a[2]) + abs(b[2]), abs(a[3]) + abs(b[3])
    if _count_imaginary(both) == 1 or _count_imaginary(a) == 0 or _count_imaginary(b) == 0:
        return True
    return a[1:] == b[1:] or a[1:] == (-b[1], -b[2], -b[3])


@device
def tidied(a: Quaternion, b: Quaternion, q: Quaternion) -> Quaternion:
    """Undo the NaN of ∞ · 0 outside the plane that the operands share, if there is one."""
    if is_complex(a) and is_complex(b):
        return q[0], q[1], 0.0, 0.0
    if not _share_plane(a, b):
        return q
    x, y, z = a[1] != 0.0 or b[1] != 0.0, a[2] != 0.0 or b[2] != 0.0, a[3] != 0.0 or b[3] != 0.0
    return q[0], q[1] if x else 0.0, q[2] if y else 0.0, q[3] if z else 0.0


@device
def careful_product(a: Quaternion, b: Quaternion) -> Quaternion:
    """a b. Within a plane the cross product vanishes, though its terms may be ∞ − ∞ or ∞ · 0."""
    if (is_complex(a) and is_complex(b)) or not _share_plane(a, b):
        return tidied(a, b, hamilton(a, b))
    w1, x1, y1, z1 = a
    w2, x2, y2, z2 = b
    w = w1 * w2 - (x1 * x2 + y1 * y2 + z1 * z2)
    return tidied(a, b, (w, w1 * x2 + x1 * w2, w1 * y2 + y1 * w2, w1 * z2 + z1 * w2))


@inline
def _read(x: Pointer, at: int) -> Quaternion:
    return x[at], x[at + 1], x[at + 2], x[at + 3]


@inline
def _write(x: Pointer, at: int, q: Quaternion) -> None:
    x[at], x[at + 1], x[at + 2], x[at + 3] = q


@inline
def _is_moderate(norm: float) -> bool:
    return (norm > SMALL) & (norm < LARGE)


@inline
def _products(a: Pointer, a_step: int, b: Pointer, b_step: int, out: Pointer, count: int) -> int:
    doubtful = 0
    for i in range(count):
        q = hamilton(_read(a, i * a_step), _read(b, i * b_step))
        _write(out, 4 * i, q)
        doubtful |= not abs((q[0] + q[1]) + (q[2] + q[3])) < math.inf
    return doubtful


@kernel(_IN, _IN, _OUT)
def multiply(a: Floats, b: Floats, out: Floats) -> int:
    """Hamilton products."""
    x, y, z = pointer_to(a), pointer_to(b), pointer_to(out)
    x_step, y_step = a.strides[0] // 8, b.strides[0] // 8
    if x_step == y_step == 4:
        doubtful = _products(x, 4, y, 4, z, len(out))
    else:
        doubtful = _products(x, x_step, y, y_step, z, len(out))
    errors = 0
    for i in range(len(out) if doubtful else 0):
        if not is_finite(get(out, i)):
            put(out, i, careful_product(get(a, i), get(b, i)))
            errors |= _errors(get(a, i), get(b, i), get(out, i))
    return errors


@kernel(reads(3, "A"), writes(3))
def running_products(a: Floats, out: Floats) -> int:
    """Cumulative products along the first axis, later factors on the right."""
    errors = 0
    for step in range(out.shape[0]):
        for i in range(out.shape[1]):
            q = right = a[step, i, 0], a[step, i, 1], a[step, i, 2], a[step, i, 3]
            if step:
                last = step - 1
                left = out[last, i, 0], out[last, i, 1], out[last, i, 2], out[last, i, 3]
                q = hamilton(left, right)
                if not is_finite(q):
                    q = careful_product(left, right)
                    errors |= _errors(left, right, q)
            out[step, i, 0], out[step, i, 1], out[step, i, 2], out[step, i, 3] = q
    return errors


@inline
def _times_conjugate_over(a: Quaternion, b: Quaternion, norm: float) -> Quaternion:
    """a conj(b) / norm. The sign that goes in and out again gives Smith's signed zeros."""
    sign = math.copysign(1.0, b[0] if abs(b[0]) >= abs(b[1]) else b[1])
    w, x, y, z = hamilton(a, (sign * b[0], -sign * b[1], -sign * b[2], -sign * b[3]))
    norm *= sign
    return w / norm, x / norm, y / norm, z / norm


@inline
def plain_quotient(a: Quaternion, b: Quaternion) -> Quaternion:
    """a conj(b) / |b|². A real b is cancelled once, so that the result is rounded only once."""
    real = _count_imaginary(b) == 0
    w = math.copysign(1.0, b[0]) if real else b[0]
    return _times_conjugate_over(a, (w, b[1], b[2], b[3]), abs(b[0]) if real else squared(b))


@inline
def direction(value: float) -> float:
    """±1 for an infinite component and ±0 for a finite one."""
    return math.copysign(1.0 if math.isinf(value) else 0.0, value)


@device
def careful_quotient(a: Quaternion, b: Quaternion) -> tuple[Quaternion, int]:
    """a / b and its errors, for zeros, infinities and the ends of the float range."""
    if _is_zero(b):
        q = tidied(a, b, (a[0] / 0.0, a[1] / 0.0, a[2] / 0.0, a[3] / 0.0))
        return q, (INVALID if _is_zero(a) else DIVIDE if is_finite(a) else 0)
    if is_finite(a) and is_finite(b):
        up, down = exponent_of(a), exponent_of(b)
        unit = shifted(b, -down)
        q = shifted(plain_quotient(shifted(a, -up), unit), up - down)
    elif is_finite(a) and not has_nan(b):  # b is infinite: zeros, with the signs of the limit
        unit = direction(b[0]), direction(b[1]), direction(b[2]), direction(b[3])
        q = _times_conjugate_over(shifted(a, -exponent_of(a)), unit, math.inf)
    else:
        unit = shifted(b, -exponent_of(b)) if is_finite(b) else b
        q = tidied(a, b, plain_quotient(a, unit))
    return q, _errors(a, b, q)


@inline
def divides_plainly(a: Quaternion, b: Quaternion) -> bool:
    return _is_moderate(squared(b)) & (_is_moderate(squared(a)) | _is_zero(a))


@inline
def _quotients(a: Pointer, a_step: int, b: Pointer, b_step: int, out: Pointer, count: int) -> int:
    doubtful = 0
    for i in range(count):
        left, right = _read(a, i * a_step), _read(b, i * b_step)
        _write(out, 4 * i, plain_quotient(left, right))
        doubtful |= not divides_plainly(left, right)
    return doubtful


@kernel(_IN, _IN, _OUT)
def divide(a: Floats, b: Floats, out: Floats) -> int:
    """a b⁻¹."""
    x, y, z = pointer_to(a), pointer_to(b), pointer_to(out)
    x_step, y_step = a.strides[0] // 8, b.strides[0] // 8
    if x_step == y_step == 4:
        doubtful = _quotients(x, 4, y, 4, z, len(out))
    else:
        doubtful = _quotients(x, x_step, y, y_step, z, len(out))
    errors = 0
    for i in range(len(out) if doubtful else 0):
        if not divides_plainly(get(a, i), get(b, i)):
            q, error = careful_quotient(get(a, i), get(b, i))
            put(out, i, q)
            errors |= error
    return errors


@inline
def _by_real(a: Floats, b: Floats, out: Floats, dividing: bool) -> int:
    errors = 0
    for i in range(len(out)):
        (w, x, y, z), r = get(a, i), b[i, 0]
        # The zeros that a complex r + 0i would contribute, without its NaN from ∞ · 0.
        w_zero, x_zero = math.copysign(0.0, w), math.copysign(0.0, x)
        if dividing:
            sign = math.copysign(1.0, r)
            q = (w + x_zero * sign) / r, (x - w_zero * sign) / r, y / r, z / r
        else:
            q = w * r - x_zero, x * r + w_zero, y * r, z * r
        if not is_finite(q):
            left, right = (w, x, y, z), (r, 0.0, 0.0, 0.0)
            q = tidied(left, right, q)
            if dividing and r == 0.0:
                q, error = careful_quotient(left, right)
            else:
                error = _errors(left, right, q)
            errors |= error
        put(out, i, q)
    return errors


@kernel(_IN, _IN, _OUT)
def multiply_by_real(a: Floats, b: Floats, out: Floats) -> int:
    """Products with the reals in `b`, which is (count, 1)."""
    return _by_real(a, b, out, False)


@kernel(_IN, _IN, _OUT)
def divide_by_real(a: Floats, b: Floats, out: Floats) -> int:
    """Quotients by the reals in `b`, which is (count, 1)."""
    return _by_real(a, b, out, True)


@device
def careful_modulus(q: Quaternion) -> float:
    """|q| without overflow or underflow on the way. Infinity wins over NaN, as in hypot."""
    return math.hypot(math.hypot(q[0], q[1]), math.hypot(q[2], q[3]))


@inline
def _moduli(a: Pointer, step: int, out: Pointer, count: int) -> int:
    doubtful = 0
    for i in range(count):
        q = _read(a, i * step)
        out[i] = math.sqrt(squared(q))
        doubtful |= not (_is_moderate(squared(q)) | _is_zero(q))
    return doubtful


@kernel(_IN, _OUT)
def modulus(a: Floats, out: Floats) -> int:
    """|a|."""
    x, step, z = pointer_to(a), a.strides[0] // 8, pointer_to(out)
    doubtful = _moduli(x, 4, z, len(out)) if step == 4 else _moduli(x, step, z, len(out))
    errors = 0
    for i in range(len(out) if doubtful else 0):
        if not _is_moderate(squared(get(a, i))):
            out[i, 0] = careful_modulus(get(a, i))
            if math.isinf(out[i, 0]) and is_finite(get(a, i)):
                errors |= OVERFLOW
    return errors
