"""Which decoder a path gets, and which options go with it."""

import math
import numbers
from pathlib import Path
from typing import SupportsIndex

from ._arrays.frames import ArrayFrames
from ._arrays.variables import StoredArray, array_format
from ._frames import Source
from ._images.pictures import Folder, Picture, is_picture, other_format
from ._video.movies import Movie
from ._video.raw import RawVideo

MAX_BYTES = 4e9
PIXEL_FORMAT = "yuv420p"
_ARRAYS = ".mat, .npy and .npz"
_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".gray", ".nv12", ".cif", ".qcif", ".bin", ".dat", ""}


def _refuse(path: Path, formats: str, **options: object) -> None:
    if given := [f"{name}=" for name, value in options.items() if value is not None]:
        raise ValueError(f"{', '.join(given)}: only for {formats} files, and {path} is not one")


def _check_peak(peak: float | None) -> None:
    if peak is not None and not isinstance(peak, numbers.Real):
        raise TypeError(f"peak must be a number, the value of white, got {peak!r}")
    if peak is not None and not 0 < peak < math.inf:
        raise ValueError(f"peak must be positive and finite, got {peak}")


def stored_array(
    path: Path, variable: str | None, max_bytes: float | None, mask: bool = False, **options: object
) -> StoredArray | None:
    """The variable of a .mat, .npy or .npz file. Any other must come with none of the options."""
    kind = None if path.is_dir() or is_picture(path) else array_format(path)
    if kind in (None, "npy"):
        _refuse(path, ".mat and .npz", variable=variable)
    if kind is None:
        _refuse(path, _ARRAYS, **options)
        return None
    # A small `max_bytes` is meant for the result, not for the work on the way to it.
    limit = math.inf if max_bytes is None else max(max_bytes, MAX_BYTES)
    return StoredArray(path, variable, limit, mask)


def _is_raw(path: Path, sized: bool) -> bool:
    if path.is_dir() or path.suffix.lower() not in (_RAW_SUFFIXES if sized else {".yuv"}):
        return False
    with open(path, "rb") as file:
        return file.read(9) != b"YUV4MPEG2"


def _coded_source(path: Path, peak: float | None, image: bool) -> Picture | Folder | Movie:
    if path.is_dir() and not image:
        return Folder(path, peak)
    if image or is_picture(path):
        return Picture(path, peak)
    if (other := other_format(path)) and not other.is_movie:
        raise ValueError(f"cannot read {path}: it is {other}")
    return Movie(path)


def open_source(
    path: Path,
    max_bytes: float | None,
    *,
    image: bool = False,
    mask: bool = False,
    variable: str | None = None,
    channel_axis: SupportsIndex | None = None,
    frame_axis: SupportsIndex | None = None,
    peak: float | None = None,
    raw_size: tuple[int, int] | None = None,
    pixel_format: str = PIXEL_FORMAT,
) -> Source:
    """The frames of a file or folder.

    With `image`, only formats of stills are tried. A `mask` may have any scale.
    """
    _check_peak(peak)
    axes = {"channel_axis": channel_axis, "frame_axis": frame_axis}
    if _is_raw(path, raw_size is not None):  # first, since raw pixels may start as any format does
        _refuse(path, _ARRAYS, variable=variable, peak=peak, **axes)
        if image:
            raise ValueError(f"{path} is raw video; `qa.io.read_video` reads it, with raw_size=")
        return RawVideo(path, raw_size, pixel_format)
    chosen = None if pixel_format == PIXEL_FORMAT else pixel_format
    _refuse(path, "raw .yuv", raw_size=raw_size, pixel_format=chosen)
    if stored := stored_array(path, variable, max_bytes, False, **axes):
        return ArrayFrames(stored, channel_axis, frame_axis, peak, image)
    source = _coded_source(path, 1.0 if mask else peak, image)
    if isinstance(source, Movie) or not source.holds_floats:
        _refuse(path, f"floating-point TIFF, {_ARRAYS}", peak=peak)
    return source
