"""RGB arrays to pure quaternions and back."""

import warnings
from typing import TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._core.algebra import Storage
from .._core.convert import operand
from .._core.copying import in_blocks, interleave
from .._core.hints import QuaternionLike, RealLike, Unknown
from .._core.quaternion import QuaternionArray, colours_of
from .._kernels.runtime.jit import Floats
from ._frames import Samples

Scalar = TypeVar("Scalar", bound=np.generic)

_FAINT = 1e-9  # rounding errors, which no image shows


def _axes(channel_axis: int, frame_axis: int | None) -> tuple[list[int], list[int]]:
    """Where the named axes are in an RGB array, and where in a component buffer."""
    return ([channel_axis], [-1]) if frame_axis is None else ([frame_axis, channel_axis], [-2, -1])


def _channels_last(
    rgb: NDArray[Scalar], channel_axis: int, frame_axis: int | None
) -> NDArray[Scalar]:
    if channel_axis == -1 and frame_axis is None and rgb.ndim:
        return rgb
    return np.moveaxis(rgb, *_axes(channel_axis, frame_axis))


def full_scale(dtype: np.dtype[np.generic]) -> float:
    """The value that stands for full intensity in an RGB array of this dtype."""
    if dtype.kind == "u" and dtype.itemsize <= 2:
        return 256.0**dtype.itemsize - 1
    if dtype.kind == "f":
        return 1.0
    raise TypeError(
        f"RGB values must be uint8, uint16 or float, got {dtype}, whose range is unknown; "
        "convert with `.astype(np.uint8)` or divide by the value of white"
    )


def from_rgb(
    rgb: RealLike, *, channel_axis: int = -1, frame_axis: int | None = None
) -> QuaternionArray:
    """Colours as pure quaternions R i + G j + B k.

    Parameters
    ----------
    rgb : array_like
        uint8 and uint16 are scaled to [0, 1]. Floats are taken as they are.
    channel_axis : int, optional
        The axis of length 3. MATLAB's (height, width, 3, frames) needs ``channel_axis=2``.
    frame_axis : int, optional
        An axis to move to the end, where the T-functions expect time.
        NumPy's (frames, height, width, 3) needs ``frame_axis=0``.

    Returns
    -------
    QuaternionArray
        With the other axes in their order.

    Examples
    --------
    >>> qa.io.from_rgb(np.array([255, 0, 51], np.uint8))
    quaternion(0, 1, 0, 0.2)
    >>> qa.io.from_rgb(np.zeros((10, 4, 6, 3)), frame_axis=0).shape
    (4, 6, 10)
    """
    values = operand(rgb)
    if isinstance(values, Storage):
        raise TypeError("from_rgb takes an array of RGB values, got quaternions")
    scale = full_scale(values.dtype)
    colours = _channels_last(values, channel_axis, frame_axis)
    if colours.shape[-1] != 3:
        raise ValueError(
            f"axis {channel_axis} of shape {values.shape} must hold R, G and B; "
            "name the axis of length 3 with channel_axis=, and drop any alpha channel first"
        )

    def fill(out: Floats, x: Samples) -> None:
        interleave(out, 0.0, x[..., 0], x[..., 1], x[..., 2])
        if scale != 1:
            out /= scale

    data = np.empty((*colours.shape[:-1], 4))
    in_blocks(fill, data, colours)
    return QuaternionArray._wrap(data)


@overload
def to_rgb(
    A: QuaternionLike, *, channel_axis: int = -1, frame_axis: int | None = None
) -> Floats: ...
@overload
def to_rgb(
    A: QuaternionLike,
    *,
    dtype: type[Scalar] | np.dtype[Scalar],
    channel_axis: int = -1,
    frame_axis: int | None = None,
) -> NDArray[Scalar]: ...
@overload
def to_rgb(
    A: QuaternionLike, *, dtype: DTypeLike, channel_axis: int = -1, frame_axis: int | None = None
) -> NDArray[Unknown]: ...
def to_rgb(
    A: QuaternionLike,
    *,
    dtype: DTypeLike = np.float64,
    channel_axis: int = -1,
    frame_axis: int | None = None,
) -> NDArray[Unknown]:
    """The i, j and k parts as an RGB array: the inverse of `from_rgb`. Real parts are ignored.

    Parameters
    ----------
    A : QuaternionArray
    dtype : float type, numpy.uint8 or numpy.uint16, optional
        For the integer types, values are clipped to [0, 1], scaled and rounded.
    channel_axis, frame_axis : int, optional
        Where the channels and the last axis of `A` go in the result.

    Returns
    -------
    ndarray

    Warns
    -----
    UserWarning
        If `A` is real and not zero, as when an RGB array was used without `from_rgb`.

    Examples
    --------
    >>> qa.io.to_rgb(qa.from_vector([1.5, 0, 0.2]), dtype=np.uint8)
    array([255,   0,  51], dtype=uint8)
    """
    colours = colours_of(A)
    rgb = rgb_array(colours, np.dtype(dtype), channel_axis, frame_axis)
    warn_if_real(colours, stacklevel=3)
    return rgb


def warn_if_real(A: QuaternionArray, stacklevel: int) -> None:
    """Warn if `A` would show as black although it is not zero."""

    def faint(x: Floats) -> bool:
        return bool(x.max(initial=0) <= _FAINT and x.min(initial=0) >= -_FAINT)

    data = A._parts
    sample = data[tuple(slice(None, None, 1 + side // 4) for side in A.shape)]
    if faint(sample[..., 1:]) and not faint(data[..., 0]) and faint(data[..., 1:]):
        warnings.warn(
            f"these quaternions of shape {A.shape} are all real, so they show as black: colours "
            "are the i, j and k parts. Convert RGB arrays with `qa.io.from_rgb` before computing",
            stacklevel=stacklevel,
        )


def rgb_array(
    A: QuaternionArray,
    target: np.dtype[np.generic],
    channel_axis: int = -1,
    frame_axis: int | None = None,
) -> Samples:
    """`to_rgb` without its warning, for parts of a clip."""
    data = A._parts
    scale = full_scale(target)

    def fill(out: Samples, x: Floats) -> None:
        if target.kind == "u":
            x = x.clip(0.0, 1.0)
            if np.isnan(x).any() and np.isnan(x[..., 1:]).any():
                raise ValueError(
                    f"NaN has no {target} value; replace it first with `np.nan_to_num`"
                )
            x *= scale
            np.rint(x, out=x)
        interleave(out, x[..., 1], x[..., 2], x[..., 3])

    colours = data[..., 1:]
    if channel_axis != -1 or frame_axis is not None:
        colours = np.moveaxis(colours, *_axes(channel_axis, frame_axis)[::-1])
    rgb = np.empty(colours.shape, target)
    in_blocks(fill, _channels_last(rgb, channel_axis, frame_axis), data)
    return rgb
