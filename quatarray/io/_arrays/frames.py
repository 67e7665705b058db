"""Frames from a stored array: which axis is which, and which value is white."""

import functools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import SupportsIndex

import numpy as np

from .._colour import full_scale
from .._frames import NOISE, Frame, Samples, Unreadable, naming
from .variables import StoredArray

_SLAB_BYTES = 2**26  # frames are read together, since an HDF5 chunk often spans many


def _axis(shape: tuple[int, ...], axis: SupportsIndex | None, name: str) -> int | None:
    """The axis as a number that is not negative."""
    if axis is None:
        return None
    if not -len(shape) <= operator.index(axis) < len(shape):
        raise Unreadable(f"{name}={axis} is no axis of the shape {shape}")
    return operator.index(axis) % len(shape)


def _channel_axis(shape: tuple[int, ...], frame: int | None, matlab: bool) -> int | None:
    free = [axis for axis in range(len(shape)) if axis != frame]
    found = [x for x in free if shape[x] == 3] or [x for x in free if shape[x] == 1]
    if 2 in found and (matlab or len(shape) == 3):
        return 2
    if found == [0, 3]:  # three frames in NumPy's order
        return 3
    return found[0] if len(found) == 1 else None


def _frame_axis(shape: tuple[int, ...], channel: int, matlab: bool) -> int | None:
    if channel == 3:
        # NumPy's (frames, h, w, 3), unless it may well be the (h, w, frames, 3) of `to_rgb`.
        first = 2 * shape[0] <= min(shape[1:3]) if matlab else shape[2] >= min(shape[:2])
        return 0 if first else None
    return {1: None if matlab else 0, 2: 3}.get(channel)


def _layout(
    stored: StoredArray, channel: int | None, frame: int | None, image: bool
) -> tuple[int | None, int | None]:
    """The axes of the channels and of the frames. Grey lacks the first, and a still the second."""
    shape = stored.variable.shape
    matlab = stored.format not in ("npy", "npz")
    held = f"it holds {stored.variable}"
    spare = len(shape) - 2
    named = [axis for axis in (channel, frame) if axis is not None]
    if len(set(named)) < len(named) or len(named) > spare:
        raise Unreadable(
            f"{held}; channel_axis= and frame_axis= must differ, and leave two axes for the picture"
        )
    if channel is not None and shape[channel] not in (1, 3, 4):
        raise Unreadable(f"{held}; channel_axis={channel} must have the length 1, 3 or 4")
    if channel is None and len(named) < spare:
        channel = _channel_axis(shape, frame, matlab)
        if channel is None or (spare == 1 and channel != 2 and not image):
            raise Unreadable(
                f"{held}, whose axes are in doubt; name the colours with channel_axis=, "
                "or the frames with frame_axis= of `qa.io.read_video`"
            )
    if frame is None and channel is not None and spare == 2:
        frame = _frame_axis(shape, channel, matlab)
        if frame is None:
            raise Unreadable(
                f"{held}, whose frames are in doubt; name their axis with frame_axis= "
                "of `qa.io.read_video`"
            )
    return channel, frame


def _white(stored: StoredArray, slabs: Iterable[Samples]) -> float:
    """1 or 255, from the finite values of all the frames."""
    low = math.inf
    high = -math.inf
    bright = 0
    dim = 0
    whole = True
    for slab in slabs:
        for x in slab:
            x = x if np.isfinite(x).all() else x[np.isfinite(x)]
            if x.size:
                low = min(low, float(x.min()))
                high = max(high, float(x.max()))
                bright += int(np.count_nonzero(x > 1 + NOISE))
                dim += int(np.count_nonzero((x > 0) & (x < 1)))
                whole = whole and (x.dtype.kind != "f" or bool((x == np.rint(x)).all()))
    dtype = np.dtype(stored.variable.dtype)
    if dtype.kind == "f" and low >= -NOISE and high <= 1 + NOISE:
        return 1.0
    # Whole numbers above 255 and none below 0 suggest more bits, not noise.
    most = 255 if whole and low >= 0 else 255 * (1 + NOISE)
    wide = dtype.kind == "f" or dtype.itemsize > 2
    if wide and 32 <= high <= most and low >= -NOISE * high and bright > dim:
        return 255.0
    raise ValueError(
        f"cannot read {stored.path}: it holds {stored.variable} with values from {low:g} to "
        f"{high:g}, whose scale is in doubt; give the value of white with peak="
    )


class ArrayFrames:
    """A variable of a .mat or .npy file as a `Source`."""

    def __init__(
        self,
        stored: StoredArray,
        channel_axis: SupportsIndex | None,
        frame_axis: SupportsIndex | None,
        peak: float | None = None,
        image: bool = False,
    ) -> None:
        self.path = stored.path
        self._stored = stored
        self._peak = peak
        shape = stored.variable.shape
        with naming(self.path):
            channel = _axis(shape, channel_axis, "channel_axis")
            frame = _axis(shape, frame_axis, "frame_axis")
            self._channel, self._frame = _layout(stored, channel, frame, image)
        rows, columns = (x for x in range(len(shape)) if x not in (self._channel, self._frame))
        self._order = [x for x in (self._frame, rows, columns, self._channel) if x is not None]
        self.sides = shape[rows], shape[columns]
        self.announced = 1 if self._frame is None else shape[self._frame]

    def slabs(self, indices: range) -> Iterator[Samples]:
        """The stored values, as (some frames, height, width, 1 or 3)."""
        self._stored.require_room(32 * math.prod(self.sides), "one frame")
        most = max(1, _SLAB_BYTES * self.announced // self._stored.variable.nbytes)
        with self._stored.opened() as values:
            for start in range(0, len(indices), most):
                run = indices[start : start + most]
                key = [slice(None)] * len(self._order)
                if self._frame is not None:
                    key[self._frame] = slice(run[0], run[-1] + 1, run.step)
                slab = values[tuple(key)].transpose(self._order)
                yield slab.reshape(len(run), *self.sides, -1)[..., :3]

    @functools.cached_property
    def _scale(self) -> float:
        variable = self._stored.variable
        dtype = np.dtype(variable.dtype)
        if self._peak is not None:
            return float(self._peak)
        if dtype.kind == "b":
            return 1.0
        if dtype.kind == "u" and dtype.itemsize <= 2:
            return full_scale(dtype)
        self._stored.require_room(variable.nbytes, "finding the scale", "pass peak=, or ")
        return _white(self._stored, self.slabs(range(self.announced)))

    def count(self, limit: int | None) -> int:
        """The header's number is exact."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """As they are stored if their dtype gives the scale, or else as floats with white at 1."""
        scale = self._scale
        for slab in self.slabs(indices):
            plain = slab.dtype in (np.uint8, np.uint16) and scale == full_scale(slab.dtype)
            for frame in slab:
                pixels = frame.copy() if plain else np.divide(frame, scale, dtype=np.float64)
                yield np.broadcast_to(pixels, (*self.sides, 3))
