"""The FFT of eight complex sequences at once, one in each vector lane.

A *point* is 16 floats: eight real parts, then eight imaginary parts. `fft` works in place by
decimation in frequency and leaves its output in digit-reversed order. Callers fold that
permutation into tables that they need anyway.
"""

from .jit import device, inline
from .simd import LANES, Pointer, Vector, advance, load16, prefetch, shuffler, store

POINT = 2 * LANES

_SIN_60 = 0.75**0.5
_COS_72, _COS_144 = (5**0.5 - 1) / 4, -(5**0.5 + 1) / 4
_SIN_72, _SIN_144 = (10 + 2 * 5**0.5) ** 0.5 / 4, (10 - 2 * 5**0.5) ** 0.5 / 4

_imag_then_real = shuffler(*range(LANES, POINT), *range(POINT, POINT + LANES))
_real_then_imag = shuffler(*range(LANES), *range(POINT + LANES, 2 * POINT))


@inline
def _plus_minus_i(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """(a - ib, a + ib)."""
    swapped = _imag_then_real(b, b)
    total, difference = a + swapped, a - swapped
    return _real_then_imag(total, difference), _real_then_imag(difference, total)


@inline
def times(a: Vector, factors: Pointer, index: int) -> Vector:
    """`a` times the complex number at `index` of `factors`."""
    straight = a * factors[2 * index]
    crossed = _imag_then_real(a, a) * factors[2 * index + 1]
    return _real_then_imag(straight - crossed, straight + crossed)


@inline
def _put(x: Pointer, offset: int, value: Vector, roots: Pointer, turn: int) -> None:
    store(x, offset, times(value, roots, turn) if turn else value)


@inline
def _radix2(x: Pointer, gap: int, roots: Pointer, turn: int) -> None:
    a, b = load16(x, 0), load16(x, gap)
    store(x, 0, a + b)
    _put(x, gap, a - b, roots, turn)


@inline
def _radix3(x: Pointer, gap: int, roots: Pointer, turn: int) -> None:
    a, b, c = load16(x, 0), load16(x, gap), load16(x, 2 * gap)
    total = b + c
    y1, y2 = _plus_minus_i(a - total * 0.5, (b - c) * _SIN_60)
    store(x, 0, a + total)
    _put(x, gap, y1, roots, turn)
    _put(x, 2 * gap, y2, roots, 2 * turn)


@inline
def _radix4(x: Pointer, gap: int, roots: Pointer, turn: int) -> None:
    a, b, c, d = load16(x, 0), load16(x, gap), load16(x, 2 * gap), load16(x, 3 * gap)
    even, odd = a + c, b + d
    y1, y3 = _plus_minus_i(a - c, b - d)
    store(x, 0, even + odd)
    _put(x, gap, y1, roots, turn)
    _put(x, 2 * gap, even - odd, roots, 2 * turn)
    _put(x, 3 * gap, y3, roots, 3 * turn)


@inline
def _radix5(x: Pointer, gap: int, roots: Pointer, turn: int) -> None:
    a, b, c = load16(x, 0), load16(x, gap), load16(x, 2 * gap)
    d, e = load16(x, 3 * gap), load16(x, 4 * gap)
    s1, s2, d1, d2 = b + e, c + d, b - e, c - d
    y1, y4 = _plus_minus_i(a + s1 * _COS_72 + s2 * _COS_144, d1 * _SIN_72 + d2 * _SIN_144)
    y2, y3 = _plus_minus_i(a + s1 * _COS_144 + s2 * _COS_72, d1 * _SIN_144 - d2 * _SIN_72)
    store(x, 0, a + s1 + s2)
    _put(x, gap, y1, roots, turn)
    _put(x, 2 * gap, y2, roots, 2 * turn)
    _put(x, 3 * gap, y3, roots, 3 * turn)
    _put(x, 4 * gap, y4, roots, 4 * turn)


@inline
def _odd_radix(
    x: Pointer, gap: int, roots: Pointer, turn: int, radix: int, length: int, work: Pointer
) -> None:
    """A DFT by its definition, halved by pairing inputs u and -u, and outputs q and -q."""
    half = radix // 2
    first = total = load16(x, 0)
    for u in range(1, half + 1):
        a, b = load16(x, u * gap), load16(x, (radix - u) * gap)
        store(work, (2 * u - 2) * POINT, a + b)
        store(work, (2 * u - 1) * POINT, b - a)  # the roots hold minus the sine
        total = total + (a + b)
    store(x, 0, total)
    for q in range(1, half + 1):
        angle = step = q * (length // radix)
        cosines = first + load16(work, 0) * roots[2 * angle]
        sines = load16(work, POINT) * roots[2 * angle + 1]
        for u in range(1, half):
            angle += step if angle + step < length else step - length
            cosines = cosines + load16(work, 2 * u * POINT) * roots[2 * angle]
            sines = sines + load16(work, (2 * u + 1) * POINT) * roots[2 * angle + 1]
        ahead, behind = _plus_minus_i(cosines, sines)
        _put(x, q * gap, ahead, roots, q * turn)
        _put(x, (radix - q) * gap, behind, roots, (radix - q) * turn)


@device
def fft(x: Pointer, steps: Pointer, roots: Pointer, work: Pointer, ahead: Pointer) -> None:
    """Transform the points at `x`, and meanwhile prefetch as much memory from `ahead`.

    `steps` holds the length, the number of stages and their radices. ``roots[t]`` is
    exp(-2πit / length), and `work` has room for as many points as the largest radix.
    """
    length, stages = steps[0], steps[1]
    blocks, span = 1, length
    for stage in range(stages):
        radix = steps[2 + stage]
        stride = min(LANES, -(-radix * POINT // (4 * stages)))
        count = span // radix
        gap = count * POINT
        for block in range(blocks):
            for j in range(count):
                at = advance(x, (block * span + j) * POINT)
                for line in range(4):
                    prefetch(ahead, line * stride)
                ahead = advance(ahead, 4 * stride)
                if radix == 4:
                    _radix4(at, gap, roots, j * blocks)
                elif radix == 5:
                    _radix5(at, gap, roots, j * blocks)
                elif radix == 2:
                    _radix2(at, gap, roots, j * blocks)
                elif radix == 3:
                    _radix3(at, gap, roots, j * blocks)
                else:
                    _odd_radix(at, gap, roots, j * blocks, radix, length, work)
        blocks, span = blocks * radix, count
