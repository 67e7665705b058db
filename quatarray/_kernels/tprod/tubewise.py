"""The T-product of a few long tubes, which would leave most of a bundle's lanes empty.

Here each half of a tube takes a lane, and both operands share bundles. Where p has a large prime
factor, the tubes are convolved at a padded length and then wrapped around, which takes half the
FFTs of Bluestein's method. A tube with several axes fills the lanes with its own lines instead.
All tensors are (items, rows, columns, p, width).
"""

import math

import numpy as np

from ..codegen import LANES, Array, Pointer, Quat, Value, Variable, loop, when, zeros
from ..fft.butterflies import POINT
from ..fft.frequencies import Lengths, mirror_map
from ..fft.lane_dft import dft, fast_length, plan_dft
from ..fft.spectra import from_spectrum, to_spectrum
from ..runtime.jit import INT, Floats, reads, vector_kernel, writes
from ..runtime.scratch import aligned_empty
from ..runtime.subnormals import flushing_subnormals
from ..runtime.threads import spread
from ..runtime.thresholds import LONGEST_CACHED_TUBE, SHORTEST_ALIGNED_TUBE
from .definition import multiply_spectra, widened

_TUBES = LANES // 2  # in a bundle
_NO_TUBES = np.empty((0, 1, 1, 1, 4))


def _lane(tube: Value, component: Value | int) -> Value:
    """Where a component is in a point. The tube's halves w + xi and y + zi are side by side."""
    return 2 * tube + component // 2 + component % 2 * LANES


def _load_tube(x: Array, number: Value, bundle: Pointer, tube: Value) -> None:
    """Copy one of the tubes of `x`, counted in C order, into the bundle."""
    _, rows, columns, p, width = x.shape
    row = number // columns
    source = (
        x.data + row // rows * x.step(0) + row % rows * x.step(1) + number % columns * x.step(2)
    )
    with loop(0, width) as c, loop(0, p) as t:
        (bundle + _lane(tube, c))[t * POINT] = (source + c)[t * x.step(3)]


@vector_kernel(
    *[reads(5, "A")] * 2,
    writes(3),
    reads(2, dtype=INT),
    reads(1, dtype=INT),
    writes(1),
    *[INT] * 4,
    checked=False,
)
def _transform_bundles(
    a: Array,
    b: Array,
    out: Array,
    header: Array,
    position: Array,
    work: Array,
    divisor: Value,
    flush: Value,
    start: Value,
    stop: Value,
) -> None:
    """Pad the tubes of `a` and then `b`, transform them, and wrap them around those of `out`."""

    def transformed(tube: Value, t: Value) -> Quat:
        point = bundle + position.data[t] * POINT
        return Quat.of(point[_lane(tube, c)] for c in range(4))

    tubes, p, _ = out.shape
    (length,) = position.shape
    tubes_in_a = a.shape[0] * a.shape[1] * a.shape[2]
    bundle = work.data
    scale = 1 / divisor.to_float()
    with flushing_subnormals(flush), loop(start * _TUBES, stop * _TUBES, _TUBES) as first:
        count = (tubes - first).at_most(_TUBES)
        with loop(0, length * POINT, POINT) as offset:
            bundle.store(offset, zeros(POINT))
        with loop(0, count) as tube:
            with when(first + tube < tubes_in_a):
                _load_tube(a, first + tube, bundle, tube)
            with when(first + tube >= tubes_in_a):
                _load_tube(b, first + tube - tubes_in_a, bundle, tube)
        dft(bundle, header.data, 1, bundle + length * POINT)
        with loop(0, count) as tube, loop(0, p) as t:
            q = Variable(transformed(tube, t))
            with when((length > p) & (t < p - 1)):
                q.value = q.value.plus(transformed(tube, t + p))
            q.value.scaled(scale).put(out.data + 4 * ((first + tube) * p + t), gap=1)


def _on_lanes(
    a: Floats, b: Floats, out: Floats, length: int, inverse: bool, workers: int, flush: bool
) -> None:
    tables = plan_dft((length,))
    position, divisor = (tables.inverse_position, length) if inverse else (tables.position, 1)
    size = length * POINT + tables.work
    allocate = aligned_empty if length >= SHORTEST_ALIGNED_TUBE else np.empty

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
        tubes = np.empty(shape)
        _on_lanes(a, b, tubes, length, False, workers, flush)
        return tubes
    tubes = np.zeros(shape)
    for x, rows in ((a, tubes[:split]), (b, tubes[split:])):
        rows.reshape(*x.shape[:3], length, 4)[..., : x.shape[3], : x.shape[4]] = x
    return to_spectrum(tubes, (length,), workers, overwrite=True)


def _backward(spectrum: Floats, c: Floats, workers: int, flush: bool) -> None:
    length, p = spectrum.shape[3], c.shape[3]
    if length <= LONGEST_CACHED_TUBE:
        _on_lanes(spectrum, _NO_TUBES, c.reshape(-1, p, 4), length, True, workers, flush)
        return
    tubes = from_spectrum(spectrum, (length,), workers)
    c[...] = tubes[..., :p, :]
    if length > p:
        with np.errstate(all="ignore"):
            c[..., :-1, :] += tubes[..., p : 2 * p - 1, :]


def _with_one_axis(a: Floats, b: Floats, c: Floats, workers: int, flush: bool) -> None:
    p = c.shape[3]
    length = fast_length(p, 2 * p - 1)
    split = math.prod(a.shape[:3])
    tubes = _forward(a, b, length, workers, flush)
    left = tubes[:split].reshape(*a.shape[:3], length, 4)
    right = tubes[split:].reshape(*b.shape[:3], length, 4)
    spectrum = c if length == p else np.empty((*c.shape[:3], length, 4))
    multiply_spectra(left, right, spectrum, mirror_map((length,)), workers, flush)
    _backward(spectrum, c, workers, flush)


def by_tubes(a: Floats, b: Floats, c: Floats, lengths: Lengths, workers: int, flush: bool) -> None:
    """Fill the contiguous `c` with the product."""
    if len(lengths) == 1:
        _with_one_axis(a, b, c, workers, flush)
        return
    left, right = (to_spectrum(widened(x), lengths, workers) for x in (a, b))
    multiply_spectra(left, right, c, mirror_map(lengths), workers, flush)
    c[...] = from_spectrum(c, lengths, workers)  # NumPy skips the copy if that worked in place
