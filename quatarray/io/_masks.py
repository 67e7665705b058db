"""Reading masks."""

import math
from pathlib import Path
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from .._kernels.runtime.memory import describe_bytes
from .._util.files import PathLike, local_path
from .._util.masks import FROM_INDICES, as_booleans
from ._arrays.frames import ArrayFrames
from ._arrays.variables import StoredArray
from ._colour import full_scale
from ._frames import Samples, Source
from ._sources import MAX_BYTES, open_source, stored_array

_BYTES_PER_PIXEL = 12  # at most: three channels of float32
_MOST_GREY = 0.2  # the share of the values that may be neither dark nor bright


def _require_room(path: Path, needed: int, limit: float | None) -> None:
    if limit is not None and needed > limit:
        raise MemoryError(
            f"{path}: reading the mask takes {describe_bytes(needed)}, and the limit is "
            f"{describe_bytes(limit)}; raise max_bytes="
        )


def _is_grey(x: NDArray[np.generic]) -> bool:
    return all(np.array_equal(x[..., 0], x[..., c]) for c in range(1, x.shape[-1]))


def _merged(mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Without the last axis, of channels, if they all agree."""
    return np.ascontiguousarray(mask[..., 0] if _is_grey(mask) else mask)


def _from_pictures(source: Source, limit: float | None) -> NDArray[np.bool_]:
    _require_room(source.path, _BYTES_PER_PIXEL * math.prod(source.sides) * source.announced, limit)
    count = source.count(None)
    _require_room(source.path, _BYTES_PER_PIXEL * math.prod(source.sides) * count, limit)
    frames = list(source.frames(range(count)))
    if len(shapes := {x.shape[:2] for x in frames}) != 1:
        raise ValueError(f"cannot read {source.path}: its frames have the sizes {sorted(shapes)}")
    if len({x.dtype for x in frames}) > 1:
        frames = [np.divide(x, full_scale(x.dtype), dtype=np.float32) for x in frames]
    if all(map(_is_grey, frames)):
        frames = [x[..., :1].copy() for x in frames]
    top = float(np.max([x.max() for x in frames]))
    # Integers compare fastest with integers.
    low, half, high = (
        top * n / 4 if frames[0].dtype.kind == "f" else int(top * n / 4) for n in (1, 2, 3)
    )
    # Lossy coding and smoothed edges leave a few values in between. A photograph has many.
    between = sum(np.count_nonzero((x > low) & (x <= high)) for x in frames)
    if not math.isfinite(top) or between > _MOST_GREY * frames[0].size * len(frames):
        raise ValueError(
            f"cannot read {source.path} as a mask: it is not black and white; "
            "read it with `qa.io.read_image` or `qa.io.read_video`, and choose a threshold"
        )
    mask = np.stack([x > half for x in frames], axis=2)
    return _merged(mask if count > 1 or source.path.is_dir() else mask[:, :, 0])


def _binary(stored: StoredArray, values: Samples) -> NDArray[np.bool_]:
    mask = as_booleans(values)
    if mask is None:
        raise ValueError(
            f"cannot read {stored.path} as a mask: it holds {stored.variable} with values from "
            f"{values.min():g} to {values.max():g}; expected only 0 and one positive value. "
            f"{FROM_INDICES}"
        )
    return mask


def _from_array(
    stored: StoredArray, channel_axis: SupportsIndex | None, frame_axis: SupportsIndex | None
) -> NDArray[np.bool_]:
    shape = stored.variable.shape
    if len(shape) < 4 and channel_axis is None and frame_axis is None:
        with stored.opened() as values:
            whole = values[(slice(None),) * len(shape)]
        return np.array(_binary(stored, whole), order="C")
    source = ArrayFrames(stored, channel_axis, frame_axis)
    mask = _binary(stored, np.concatenate(list(source.slabs(range(source.announced)))))
    return _merged(mask[0] if len(shape) == 3 and frame_axis is None else np.moveaxis(mask, 0, 2))


def read_mask(
    path: PathLike,
    *,
    variable: str | None = None,
    channel_axis: SupportsIndex | None = None,
    frame_axis: SupportsIndex | None = None,
    max_bytes: float | None = MAX_BYTES,
) -> NDArray[np.bool_]:
    """Read booleans from an image, a folder of numbered images, or a .mat, .npy or .npz file.

    A picture is True where it is above half of its brightest value. An array must hold only 0 and
    one positive value, and keeps its shape if it has two or three axes and none is named.

    Parameters
    ----------
    path : path-like
        A local file or folder.
    variable, channel_axis, frame_axis
        As for `read_video`. A .mat file's only logical array needs no name.
    max_bytes : float or None, optional
        The most memory for the values as they are read. None lifts the limit.

    Returns
    -------
    ndarray of bool, shape (height, width) or (height, width, frames)
        With a last axis of 3 as well, if the channels differ.

    Examples
    --------
    >>> qa.io.write_image("mask.png", np.eye(2) * (qa.i + qa.j + qa.k))
    >>> qa.io.read_mask("mask.png")
    array([[ True, False],
           [False,  True]])
    """
    file = local_path(path)
    axes = {"channel_axis": channel_axis, "frame_axis": frame_axis}
    if stored := stored_array(file, variable, max_bytes, True, **axes):
        _require_room(file, stored.variable.nbytes, max_bytes)
        return _from_array(stored, channel_axis, frame_axis)
    return _from_pictures(open_source(file, max_bytes, mask=True), max_bytes)
