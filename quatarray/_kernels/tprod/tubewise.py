"""The T-product of a few long tubes, which would leave most of a bundle's lanes empty.

Here each half of a tube takes a lane, and both operands share bundles. Where p has a large prime
factor, the tubes are convolved at a padded length and then wrapped around, which takes half the
FFTs of Bluestein's method. All tensors are (items, rows, columns, p, width).
"""

import math

import numpy as np

from ..codegen.processor import LANES
from ..codegen.simd import advance, pointer_to
from ..codegen.values import address_of
from ..fft.butterflies import POINT
from ..fft.lane_dft import dft, fast_length, plan_dft
from ..fft.scipy_fft import from_spectrum, to_spectrum
from ..runtime.jit import INT, Floats, Integers, kernel, reads, writes
from ..runtime.scratch import aligned_empty
from ..runtime.subnormals import flush_subnormals, restore_mode
from ..runtime.threads import spread
from ..runtime.thresholds import LONGEST_CACHED_TUBE
from .definition import by_definition

_TUBES = LANES // 2  # in a bundle
_NO_TUBES = np.empty((0, 1, 1, 1, 4))


@kernel(
    *[reads(5, "A")] * 2,
    writes(3),
    *[reads(1, dtype=INT)] * 2,
    writes(1),
    *[INT] * 4,
    checked=False,
)
def _transform_bundles(
    a: Floats,
    b: Floats,
    out: Floats,
    header: Integers,
    position: Integers,
    work: Floats,
    divisor: int,
    flush: int,
    start: int,
    stop: int,
) -> None:
    """Pad the tubes of `a` and then `b`, transform them, and wrap them around those of `out`."""
    length, p, scale = len(position), out.shape[1], 1.0 / divisor
    split, bundle = a.shape[0] * a.shape[1] * a.shape[2], pointer_to(work)
    mode = flush_subnormals(flush)
    for first in range(start * _TUBES, stop * _TUBES, _TUBES):
        count = min(_TUBES, len(out) - first)
        for index in range(length * POINT):
            bundle[index] = 0.0
        for n in range(count):
            x, tube = (a, first + n) if first + n < split else (b, first + n - split)
            row, column = divmod(tube, x.shape[2])
            offset = row // x.shape[1] * x.strides[0] + row % x.shape[1] * x.strides[1]
            source = advance(pointer_to(x), (offset + column * x.strides[2]) // 8)
            for c in range(x.shape[4]):
                lane, step = advance(bundle, c % 2 * LANES + 2 * n + c // 2), x.strides[3] // 8
                for t in range(x.shape[3]):
                    lane[t * POINT] = source[t * step + c]
        nothing_ahead = 0, pointer_to(header), 0, 0
        dft(
            bundle,
            length,
            address_of(pointer_to(header)),
            advance(bundle, length * POINT),
            nothing_ahead,
        )
        for n in range(count):
            target = advance(pointer_to(out), (first + n) * p * 4)
            for t in range(p):
                point = advance(bundle, position[t] * POINT + 2 * n)
                q = point[0], point[LANES], point[1], point[LANES + 1]
                if t < p - 1 and length > p:
                    point = advance(bundle, position[t + p] * POINT + 2 * n)
                    q = (
                        q[0] + point[0],
                        q[1] + point[LANES],
                        q[2] + point[1],
                        q[3] + point[LANES + 1],
                    )
                target[4 * t], target[4 * t + 1] = q[0] * scale, q[1] * scale
                target[4 * t + 2], target[4 * t + 3] = q[2] * scale, q[3] * scale
    restore_mode(mode)


def _on_lanes(
    a: Floats, b: Floats, out: Floats, length: int, inverse: bool, workers: int, flush: bool
) -> None:
    tables = plan_dft(length)
    position, divisor = (tables.inverse_position, length) if inverse else (tables.position, 1)
    size = length * POINT + tables.work
    allocate = aligned_empty if length > 512 else np.empty  # aligning takes a microsecond

    def task(_: int, *bundles: int) -> None:
        _transform_bundles.call(
            a, b, out, tables.header, position, allocate(size), divisor, flush, *bundles
        )

    spread(task, -(-len(out) // _TUBES), workers)


def _forward(a: Floats, b: Floats, length: int, workers: int, flush: bool) -> Floats:
    """The spectra of the padded tubes of `a` and then `b`, as (tubes, length, 4)."""
    split = math.prod(a.shape[:3])
    shape = split + math.prod(b.shape[:3]), length, 4
    if length <= LONGEST_CACHED_TUBE:
        _on_lanes(a, b, tubes := np.empty(shape), length, False, workers, flush)
        return tubes
    tubes = np.zeros(shape)
    for x, rows in ((a, tubes[:split]), (b, tubes[split:])):
        rows.reshape(*x.shape[:3], length, 4)[..., : x.shape[3], : x.shape[4]] = x
    return to_spectrum(tubes, workers, overwrite=True)


def _backward(spectrum: Floats, c: Floats, workers: int, flush: bool) -> None:
    length, p = spectrum.shape[3], c.shape[3]
    if length <= LONGEST_CACHED_TUBE:
        _on_lanes(spectrum, _NO_TUBES, c.reshape(-1, p, 4), length, True, workers, flush)
        return
    tubes = from_spectrum(spectrum, workers)
    c[...] = tubes[..., :p, :]
    if length > p:
        with np.errstate(all="ignore"):
            c[..., :-1, :] += tubes[..., p : 2 * p - 1, :]


def by_tubes(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    """Fill the contiguous `c` with the product."""
    length, split = fast_length(c.shape[3]), math.prod(a.shape[:3])
    tubes = _forward(a, b, length, workers, flush)
    left = tubes[:split].reshape(*a.shape[:3], length, 4)
    right = tubes[split:].reshape(*b.shape[:3], length, 4)
    spectrum = c if length == c.shape[3] else np.empty((*c.shape[:3], length, 4))
    by_definition(left, right, spectrum, workers, spectral=True, flush=flush)
    _backward(spectrum, c, workers, flush)
