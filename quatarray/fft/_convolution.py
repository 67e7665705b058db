"""Convolution in any number of dimensions. Operands keep their 1, 2 or 4 components throughout."""

import itertools
import math
from typing import Literal, TypeAlias, cast

import numpy as np

from .._core.algebra import Storage
from .._core.convert import operand, own_components, promote
from .._core.hints import Bools, QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft.sliding import add_taps
from .._kernels.runtime.fft_calls import call_fft
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.threads import spread
from .._kernels.runtime.workers import workers_for
from .._util.hamilton import SIGNS, TABLE
from .._util.loading import load
from .._util.scaling import exponent_of

_Window: TypeAlias = list[range]  # the part of the full result that is wanted, along each axis

_PRODUCTS = TABLE.transpose(1, 2, 0)  # [m, n] is the product of units m and n

_BLOCK = 4096  # frequencies that are multiplied while they are in cache
_SHORT_ROW = 16  # a shorter last axis changes places with the longest
# In the time of one term of the sum: starting a tap on a row, starting the FFTs, and one
# component's FFT for each element and each factor 2 of the size.
_ROW_COST = 10
_START_COST = 80_000
_FFT_COST = 0.45


def _parts(value: QuaternionLike) -> Floats:
    x = operand(value)
    return promote(x, 4) if isinstance(x, Storage) else own_components(x)


def _window(a: tuple[int, ...], b: tuple[int, ...], mode: str) -> _Window:
    if len(a) != len(b):
        raise ValueError(
            f"a and b must have the same number of dimensions, got shapes {a} and {b}; "
            "add axes of length 1, as in `b[..., None]`"
        )
    if 0 in a + b:
        raise ValueError(f"a and b must not be empty, got shapes {a} and {b}")
    sides = list(zip(a, b, strict=True))
    if mode == "full":
        return [range(m + n - 1) for m, n in sides]
    if mode == "same":
        return [range((n - 1) // 2, (n - 1) // 2 + m) for m, n in sides]
    if mode != "valid":
        raise ValueError(f'mode must be "full", "same" or "valid", got {mode!r}')
    if any(m < n for m, n in sides) and any(m > n for m, n in sides):
        raise ValueError(
            'for mode="valid", one operand must be at least as large as the other along every '
            f"axis; got shapes {a} and {b}"
        )
    return [range(min(m, n) - 1, max(m, n)) for m, n in sides]


def _sum_over(taps: Floats, chosen: Bools, x: Floats, left: bool, window: _Window) -> Floats:
    """The terms of the `chosen` elements of `taps`, which stand on the `left` of x or not."""
    width = taps.shape[-1]
    shape = [len(side) for side in window]
    table = (_PRODUCTS if left else _PRODUCTS.swapaxes(0, 1))[:width].reshape(width, 16)
    matrices = _matrices(taps[chosen], table)
    shifts = [side.start for side in window] - np.argwhere(chosen)
    order = list(range(len(shape)))
    if shape[-1] < _SHORT_ROW:
        order.sort(key=shape.__getitem__)
    out = np.zeros([*(shape[n] for n in order), 4])
    add_taps(x.transpose(*order, -1), matrices, shifts[:, order], width == 1, out)
    return np.ascontiguousarray(out.transpose(*np.argsort(order), -1))


def _matrices(taps: Floats, table: Floats) -> Floats:
    """``taps @ table``, without the products by zero that would turn an infinity into NaN."""
    matrices = np.zeros((len(taps), 16))
    rows, columns = np.nonzero(table)
    matrices[:, columns] = taps[:, rows] * table[rows, columns]
    return matrices


def _count(x: Floats) -> int:
    return int(x.size // x.shape[-1])


def _by_sum(a: Floats, b: Floats, window: _Window) -> Floats:
    left = _count(a) < _count(b)
    taps, x = (a, b) if left else (b, a)
    return _sum_over(taps, np.ones(taps.shape[:-1], bool), x, left, window)


def _periods(a: Floats, b: Floats, window: _Window) -> dict[int, int]:
    """The axes that need a transform, and the least lengths that wrap nothing into the window."""
    axes = [n for n in range(len(window)) if min(a.shape[n], b.shape[n]) > 1] or [0]
    return {n: max(window[n].stop, a.shape[n] + b.shape[n] - 1 - window[n].start) for n in axes}


def _multiply(a: Complexes, b: Complexes, workers: int) -> Complexes:
    """The Hamilton product of spectra, whose components are along the first axis."""
    shape = np.broadcast_shapes(a.shape[1:], b.shape[1:])
    if min(len(a), len(b)) == 1:
        return a * b
    a, b = (np.broadcast_to(x, (len(x), *shape)).reshape(len(x), -1) for x in (a, b))
    out = np.zeros((max(len(a), len(b)), a.shape[1]), complex)

    def task(_: int, start: int, stop: int) -> None:
        for m, n in itertools.product(range(len(a)), range(len(b))):
            total = out[m ^ n, start:stop]
            add = np.add if SIGNS[m ^ n][m] > 0 else np.subtract
            add(total, a[m, start:stop] * b[n, start:stop], out=total)

    spread(task, out.shape[1], workers, _BLOCK)
    return out.reshape(-1, *shape)


def _finite_by_fft(a: Floats, b: Floats, window: _Window) -> Floats:
    periods = _periods(a, b, window)
    lengths = [load("scipy.fft").next_fast_len(n, real=True) for n in periods.values()]
    workers = workers_for(a.size + b.size)
    options = {"s": lengths, "axes": [n + 1 for n in periods], "workers": workers}
    spectra = (cast(Complexes, call_fft("rfftn", np.moveaxis(x, -1, 0), **options)) for x in (a, b))
    product = _multiply(next(spectra), next(spectra), workers)
    parts = call_fft("irfftn", product, overwrite_x=True, **options)
    del product
    out = np.zeros([*map(len, window), 4])
    out[..., : len(parts)] = np.moveaxis(parts, 0, -1)[*(slice(x.start, x.stop) for x in window)]
    return out


def _by_fft(a: Floats, b: Floats, window: _Window) -> Floats:
    """What would spoil every frequency is kept out: huge scales, NaN and infinity."""
    peaks = [np.maximum(x.max(), -x.min()) for x in (a, b)]
    if all(peak < 1e100 for peak in peaks):
        return _finite_by_fft(a, b, window)
    if np.isfinite(peaks).all():
        m, n = exponent_of(a), exponent_of(b)
        result: Floats = np.ldexp(_finite_by_fft(np.ldexp(a, -m), np.ldexp(b, -n), window), m + n)
        return result
    bad_a, bad_b = (np.asarray(~np.isfinite(x).all(axis=-1)) for x in (a, b))
    if bad_a.sum() + bad_b.sum() >= min(bad_a.size, bad_b.size):
        return _by_sum(a, b, window)
    out = _by_fft(np.where(bad_a[..., None], 0.0, a), np.where(bad_b[..., None], 0.0, b), window)
    with np.errstate(invalid="ignore"):
        out += _sum_over(a, bad_a, b, True, window)
        out += _sum_over(b, bad_b, a, False, window)
    return out


def _sum_is_faster(a: Floats, b: Floats, window: _Window) -> bool:
    shape = [len(side) for side in window]
    periods = _periods(a, b, window)
    row = shape[-1] if shape[-1] >= _SHORT_ROW else max(shape)
    terms = min(_count(a), _count(b)) * (math.prod(shape) * (1 + _ROW_COST / row) + 4 * _ROW_COST)
    size = math.prod(periods.get(n, side) for n, side in enumerate(shape))
    transforms = a.shape[-1] + b.shape[-1] + max(a.shape[-1], b.shape[-1])
    depth = math.log2(math.prod(periods.values())) + 4
    return bool(terms < _START_COST + _FFT_COST * transforms * size * depth)


def convolve(
    a: QuaternionLike,
    b: QuaternionLike,
    mode: Literal["full", "same", "valid"] = "full",
    *,
    method: Literal["auto", "direct", "fft"] = "auto",
) -> QuaternionArray:
    """The convolution ``Σ a[m] b[n - m]`` along all axes, with a's factors on the left.

    Parameters
    ----------
    a, b : array_like
        Real, complex or quaternion values, with the same number of dimensions.
    mode : {"full", "same", "valid"}, optional
        As for `scipy.signal.convolve`: all of the result, its centre in the shape of `a`, or the
        part in which one operand covers the other. So with a kernel on the left, "same" has the
        kernel's size, not the image's: `qa.sparse.convolution` keeps the image's.
    method : {"auto", "direct", "fft"}, optional
        The sum itself, FFTs, or whichever should be faster. The rounding errors of FFTs are
        relative to the largest elements. With either, NaN and infinity reach only the sums that
        they are part of.

    Returns
    -------
    QuaternionArray

    See Also
    --------
    quatarray.sparse.convolution : With a choice of edges and an adjoint, for repeated use.

    Examples
    --------
    >>> qa.fft.convolve([qa.i, 1], [qa.j, 1]).tolist() == [qa.k, qa.i + qa.j, 1]
    True
    >>> image = qa.random.normal((32, 48), rng=0)
    >>> qa.fft.convolve(image, np.full((3, 3), 1 / 9), "same").shape
    (32, 48)
    """
    x, y = _parts(a), _parts(b)
    window = _window(x.shape[:-1], y.shape[:-1], mode)
    if method not in ("auto", "direct", "fft"):
        raise ValueError(f'method must be "auto", "direct" or "fft", got {method!r}')
    if not window:
        return QuaternionArray._wrap(_by_sum(x[None], y[None], [range(1)])[0])
    direct = _sum_is_faster(x, y, window) if method == "auto" else method == "direct"
    return QuaternionArray._wrap((_by_sum if direct else _by_fft)(x, y, window))
