"""Which parts of a clip a mask says are known."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.algebra import Storage
from .._core.convert import operand, promote, reals
from .._core.hints import Numbers, QuaternionLike
from .._util.masks import FROM_INDICES, as_booleans

# (height, width, frames, 1), or with a last axis of 4 if the components differ.
Mask: TypeAlias = NDArray[np.bool_]


def _laid_out(mask: QuaternionLike, shape: tuple[int, ...]) -> Mask:
    """With three axes for the pixels, some perhaps of length 1, and one of 1 or 3 channels."""
    x = operand(mask)
    height, width, frames = (*shape, 1)[:3]
    values: Numbers
    rest: tuple[int, ...] | None  # the frames and channels, if the axes after the first two fit
    if isinstance(x, Storage):
        parts = promote(x, 4)
        values = parts[..., 1:] if parts[..., 1:].any() else parts[..., :1]
        pixels = parts.shape[:-1]
        rest = {(): (1,), (1,): (1,), (frames,): (frames,)}.get(pixels[2:])
        rest = rest and (*rest, values.shape[-1])
    else:
        values = x if x.dtype == bool else reals(x, "mask")
        pixels = values.shape
        if pixels[2:] == (3, frames) and frames != 3:  # MATLAB's order
            values = values.swapaxes(2, 3)
        layouts = {(): (1, 1), (1,): (1, 1), (3,): (1, 3), (frames,): (frames, 1)}
        rest = (layouts | {(frames, c): (frames, c) for c in (1, 3)}).get(values.shape[2:])
    if pixels[:2] != (height, width) or rest is None:
        advice = f". {FROM_INDICES}" if len(pixels) < 3 and values.dtype != bool else ""
        raise ValueError(
            f"mask must have the data's shape {shape}, or {(height, width)} for every frame, "
            f"with or without a last axis of 3 channels; got {pixels}{advice}"
        )
    known = as_booleans(values)
    if known is None:
        raise ValueError(
            "mask must be boolean, or hold only 0 and one positive value; "
            "`qa.io.read_mask` reads a picture with grey edges"
        )
    return known.reshape(height, width, *rest)


def known_parts(mask: QuaternionLike, shape: tuple[int, ...]) -> Mask:
    """What `mask` says is known of data of this shape. A real part goes with any channel."""
    known = _laid_out(mask, shape)
    if not known.any():
        raise ValueError("mask must be True somewhere: nothing is observed")
    if known.shape[3] == 1 or (known == known[..., :1]).all():
        known = known[..., :1]
    elif not (seen := known.any(axis=(0, 1, 2))).all():
        raise ValueError(
            f"mask must be True somewhere in each channel, but {'RGB'[seen.argmin()]} is never "
            "observed; for a coloured picture of a mask, use `qa.io.read_mask`"
        )
    else:
        known = np.concatenate([known.any(axis=3, keepdims=True), known], axis=3)
    return np.broadcast_to(known, (*(*shape, 1)[:3], known.shape[3]))
