"""Convolution as an operator: extend the array past its edges, convolve, and crop.

The adjoint takes those steps backwards. It pads with zeros, convolves with the kernel's mirrored
conjugate, and adds each margin onto the elements that it was a copy of. Only that last step tells
it from a convolution in the same mode, which for "reflect" is not the adjoint.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, SupportsIndex

import numpy as np

from .._core.convert import components
from .._core.copying import copy_into
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft.bundles import keep_only
from .._kernels.fft.frequencies import mirror_map
from .._kernels.fft.lane_dft import fast_length
from .._kernels.fft.spectra import from_spectrum, to_spectrum
from .._kernels.linalg.norms import all_finite
from .._kernels.runtime import thresholds
from .._kernels.runtime.jit import Floats, Integers
from .._kernels.runtime.workers import workers_for
from .._kernels.tprod.definition import multiply_spectra
from .._kernels.tprod.structure import QUATERNION, REAL, find_parts, structure_of
from .._matrix.operands import require_finite
from .._util.hamilton import CONJUGATE
from .._util.loading import load
from .._util.validation import integers
from ..fft import convolve
from ._linear_operator import LinearOperator

_wrap = QuaternionArray._wrap


class _Axis(NamedTuple):
    """One axis of an extended array: a margin, the array, a margin, and zeros up to `length`."""

    before: int
    n: int
    after: int
    length: int

    @classmethod
    def for_sums(cls, n: int, taps: int) -> "_Axis":
        """With just the margins that a kernel of this length reaches."""
        return cls((taps - 1) // 2, n, taps // 2, n + taps - 1)

    @classmethod
    def for_ffts(cls, n: int, taps: int, mode: str) -> "_Axis":
        """With a length that transforms quickly. A DFT wraps around without any margins."""
        axis = cls.for_sums(n, taps)
        if mode == "wrap" and fast_length(n, axis.length) == n:
            return cls(0, n, 0, n)
        # The passes wait for memory, so the shortest length of small factors is the quickest.
        return axis._replace(length=load("scipy.fft").next_fast_len(axis.length, real=True))

    @property
    def inside(self) -> slice:
        """Where the array itself is."""
        return slice(self.before, self.before + self.n)

    def margins(self, mode: str) -> Iterator[tuple[slice, slice, int]]:
        """Each run of the margins, the run of the array that it copies, and -1 if backwards."""
        if mode == "constant":
            return
        n, before = self.n, self.before
        # The extension is a row of tiles of length n, of which tile 0 is the array.
        for tile in range(-before // n, (n + self.after - 1) // n + 1):
            start = max(-before - tile * n, 0)
            stop = min(n + self.after - tile * n, n)
            margin = slice(before + tile * n + start, before + tile * n + stop)
            if mode == "reflect" and tile % 2:
                yield margin, slice(before + n - stop, before + n - start), -1
            elif tile:
                yield margin, slice(before + start, before + stop), 1


def _extended(x: Floats, axes: Sequence[_Axis], mode: str) -> Floats:
    """A new array, or `x` itself if the axes add nothing."""
    if all(axis.length == axis.n for axis in axes):
        return x
    result = np.empty((*(axis.length for axis in axes), 4))
    copy_into(result[*(axis.inside for axis in axes)], x)
    # Each axis copies the margins of those before it too, which fills the corners.
    for number, axis in enumerate(axes):
        along = np.moveaxis(result, number, 0)
        along[: axis.before] = along[axis.inside.stop :] = 0.0
        for margin, source, step in axis.margins(mode):
            along[margin] = along[source][::step]
    return result


def _folded(x: Floats, axes: Sequence[_Axis], mode: str) -> Floats:
    """The adjoint of `_extended`. It overwrites `x`."""
    if all(axis.length == axis.n for axis in axes):
        return x
    for number, axis in enumerate(axes):
        along = np.moveaxis(x, number, 0)
        for margin, source, step in axis.margins(mode):
            with np.errstate(all="ignore"):
                along[source] += along[margin][::step]
        x = np.moveaxis(along[axis.inside], 0, number)
    return copy_into(np.empty(x.shape), x)


class _Convolution:
    """By its sums if the kernel is small, and else by FFTs. It keeps the spectra that it needs."""

    def __init__(self, kernel: Floats, shape: tuple[int, ...], mode: str) -> None:
        self._kernel = kernel
        self._parts = find_parts(kernel)
        self._shape = shape
        self._mode = mode
        sides = list(zip(shape, kernel.shape[:-1], strict=True))
        self._sum_axes = [_Axis.for_sums(n, taps) for n, taps in sides]
        self._fft_axes = [_Axis.for_ffts(n, taps, mode) for n, taps in sides]
        self._lengths = tuple(axis.length for axis in self._fft_axes)
        self._is_small = kernel.size // 4 <= thresholds.MOST_SUMMED_TAPS
        self._spectra: dict[bool, Floats] = {}

    @functools.cached_property
    def _mirror(self) -> Integers:
        return mirror_map(self._lengths)

    def _spectrum(self, adjoint: bool) -> Floats:
        """Of the kernel with its centre at index 0, or of its mirrored conjugate."""
        if adjoint not in self._spectra:
            sign = -1 if adjoint else 1
            places = [
                sign * (np.arange(count) - count // 2) % length
                for count, length in zip(self._kernel.shape, self._lengths, strict=False)
            ]
            tube = np.zeros((*self._lengths, 4))
            taps = self._kernel * CONJUGATE if adjoint else self._kernel
            with np.errstate(over="ignore"):
                np.add.at(tube, np.ix_(*places), taps)  # a long kernel overlaps itself
            tube = tube.reshape(1, 1, 1, -1, 4)
            self._spectra[adjoint] = to_spectrum(tube, self._lengths, workers_for(tube.size), True)
        return self._spectra[adjoint]

    def _by_ffts(self, x: Floats, adjoint: bool) -> Floats:
        before, after = ("constant", self._mode) if adjoint else (self._mode, "constant")
        extended = _extended(x, self._fft_axes, before)
        tube = extended.reshape(1, 1, 1, -1, 4)
        workers = workers_for(tube.size)
        spectrum = to_spectrum(tube, self._lengths, workers, overwrite=extended is not x)
        product = np.empty(tube.shape)
        multiply_spectra(self._spectrum(adjoint), spectrum, product, self._mirror, workers, False)
        del extended, tube, spectrum  # to make room for the result
        periodic = from_spectrum(product, self._lengths, workers).reshape(*self._lengths, 4)
        return _folded(periodic, self._fft_axes, after)

    def _by_convolve(self, x: Floats, adjoint: bool) -> Floats:
        kernel = _wrap(self._kernel)
        taps = kernel.w if self._parts == REAL else kernel  # a quarter of the work
        method: Literal["auto", "direct"] = "direct" if self._is_small else "auto"
        if adjoint:
            full = convolve(np.flip(taps).conj(), _wrap(x), "full", method=method)
            return _folded(full.components, self._sum_axes, self._mode)
        extended = _wrap(_extended(x, self._sum_axes, self._mode))
        return convolve(taps, extended, "valid", method=method).components

    def _clear_absent_parts(self, x: Floats, y: Floats) -> None:
        """The FFT mixes w with x, and y with z. But a real blur must keep an image pure."""
        if self._parts != QUATERNION:
            keep_only(y, structure_of(self._parts, find_parts(x.reshape(1, 1, -1, 4))).parts[2])

    def apply(self, vector: Floats, adjoint: bool) -> Floats:
        """The product of the operator or its adjoint with components (n, 4)."""
        x = vector.reshape(*self._shape, 4)
        if not self._is_small:
            y = self._by_ffts(x, adjoint)
            if all_finite(y):
                self._clear_absent_parts(x, y)
                return y.reshape(vector.shape)
        # `convolve` also keeps NaN and infinity to their own sums, and scales huge values.
        return self._by_convolve(x, adjoint).reshape(vector.shape)


def convolution(
    kernel: QuaternionLike,
    shape: SupportsIndex | Sequence[SupportsIndex],
    *,
    mode: Literal["wrap", "reflect", "constant"] = "wrap",
) -> LinearOperator:
    """The operator that convolves raveled arrays of a given shape, with the kernel on the left.

    Element i of the result is ``Σ kernel[t] x[i + c - t]``, where the centre c is half the kernel's
    shape, rounded down. The centre and the modes are those of `scipy.ndimage.convolve`.

    Parameters
    ----------
    kernel : array_like
        Finite real, complex or quaternion values, with an axis for each of `shape`. It is copied,
        and may be larger than the arrays.
    shape : int or tuple of int
        That of x and of the result, before they are raveled in C order.
    mode : {"wrap", "reflect", "constant"}, optional
        How x goes on past its edges: periodically; mirrored, as in ``c b a | a b c | c b a``; or
        with zeros.

    Returns
    -------
    LinearOperator, shape (N, N)
        For the N elements of such an array. Its ``.H`` is the exact adjoint in every mode.

    Notes
    -----
    Unless the kernel is small, it works by FFTs, whose rounding errors are relative to the largest
    elements. It then keeps the kernel's spectrum from the first product on. NaN and infinity in x
    reach only the sums that they are part of.

    Examples
    --------
    >>> A = qa.sparse.convolution([0, 1, qa.i], 3, mode="reflect")
    >>> np.allclose(A @ [qa.j, 0, 0], [qa.j + qa.k, qa.k, 0])
    True
    >>> image = qa.random.normal((32, 48), rng=0)
    >>> blur = qa.sparse.convolution(np.full((7, 7), 1 / 49), image.shape)
    >>> (blur @ image.ravel()).reshape(image.shape).shape
    (32, 48)
    """
    taps = components(kernel).copy()
    sides = integers(shape, "shape")
    if mode not in ("wrap", "reflect", "constant"):
        raise ValueError(f'mode must be "wrap", "reflect" or "constant", got {mode!r}')
    if not sides or min(sides) < 1:
        raise ValueError(f"shape must have one length or more, each at least 1, got {sides}")
    if taps.ndim - 1 != len(sides):
        advice = "add axes of length 1, as in `kernel[..., None]`"
        if taps.ndim - 1 > len(sides):
            advice = "give the shape before raveling, and read components with `qa.asarray`"
        raise ValueError(
            f"kernel must have an axis for each of shape {sides}, got shape {taps.shape[:-1]}; "
            f"{advice}"
        )
    if not taps.size:
        raise ValueError(f"kernel must not be empty, got shape {taps.shape[:-1]}")
    require_finite(taps, "kernel")
    apply = _Convolution(taps, sides, mode).apply
    order = math.prod(sides)
    return LinearOperator._of(
        (order, order),
        functools.partial(apply, adjoint=False),
        functools.partial(apply, adjoint=True),
        (functools.partial(convolution, mode=mode), (_wrap(taps), sides)),
    )


convolution.__module__ = "quatarray.sparse"  # what pickles refer to
