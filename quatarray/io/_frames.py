"""What every source of frames offers, and its errors."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._util.extras import require
from .._util.warn import warn

Samples: TypeAlias = NDArray[np.integer | np.floating]
Frame: TypeAlias = Samples  # (height, width, 3) of uint8, uint16 or float

CONVERT_HEIF = "convert it to PNG, such as with libheif's `heif-dec`"
NOISE = 0.6  # how far noise may carry a value out of its range, as a share of white
_HDR_CURVES = {16: "PQ", 18: "HLG"}  # by their numbers in ITU-T H.273


class Source(Protocol):
    """A file or folder of frames. It holds no open file, so it can be sent to another process."""

    path: Path
    sides: tuple[int, int]  # as stored, before any rotation
    announced: int  # about how many frames the header promises

    def count(self, limit: int | None) -> int:
        """The number of frames, or any number from `limit` on if there are that many."""

    def frames(self, indices: range) -> Iterator[Frame]:
        """These frames, upright."""


class Unreadable(Exception):
    """The cause of a failure, to which `naming` adds the file."""


@contextlib.contextmanager
def naming(path: Path | str, *kinds: type[BaseException]) -> Iterator[None]:
    """Turn a decoder's errors into a ValueError that names the file."""
    try:
        yield
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Unreadable as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    except kinds as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read {path}: it is truncated or damaged ({cause})") from error


def upright(frame: Frame, transpose: bool, flip_x: bool, flip_y: bool) -> Frame:
    """One of the eight ways to turn and mirror a frame."""
    frame = frame.swapaxes(0, 1) if transpose else frame
    return frame[:: -1 if flip_y else 1, :: -1 if flip_x else 1]


def oriented(frame: Frame, orientation: int) -> Frame:
    """A frame as the orientation tag of TIFF and Exif says to show it."""
    transpose = orientation in (5, 6, 7, 8)
    return upright(frame, transpose, orientation in (2, 3, 6, 7), orientation in (3, 4, 7, 8))


def from_levels(samples: Samples, white: int) -> Samples:
    """Integers from 0 to `white` in a frame's dtype: the smallest that holds them exactly."""
    for dtype, full in (np.uint8, 255), (np.uint16, 65535):
        if full % white == 0:
            samples = samples.astype(dtype, copy=False)
            return samples if full == white else samples * dtype(full // white)
    return samples / white


def as_rgb(samples: Samples) -> Frame:
    """(height, width, channels) without alpha, and with grey repeated."""
    return samples[..., :3] if samples.shape[2] >= 3 else np.repeat(samples[..., :1], 3, axis=2)


def require_plausible(pixels: int, what: str) -> None:
    """Hold Pillow's limit on a decoded picture, which `size=` would let past `max_bytes=`."""
    limit = require("PIL.Image", "video").MAX_IMAGE_PIXELS
    if limit is not None and pixels > 2 * limit:
        raise Unreadable(
            f"it declares {what}, which exceeds the limit of {2 * limit} pixels. "
            "`PIL.Image.MAX_IMAGE_PIXELS` sets that limit."
        )


def warn_if_hdr(path: Path, transfer: int) -> None:
    """Such values are on another curve than those of ordinary pictures, and look washed out."""
    if curve := _HDR_CURVES.get(transfer):
        warn(
            f"{path} is HDR, with the {curve} curve. Its values are read as they are coded, so "
            "they look flat as sRGB, and no writer keeps that tag. For an ordinary picture, "
            "convert it first, such as with FFmpeg's `tonemap` filter"
        )
