"""Which decoder a path gets, and which options go with it."""

import math
from pathlib import Path
from typing import SupportsIndex

from ._arrays.frames import ArrayFrames
from ._arrays.variables import StoredArray, array_format
from ._frames import Source
from ._images.pictures import Folder, Picture, is_picture
from ._video.movies import Movie
from ._video.raw import RawVideo

MAX_BYTES = 4e9
PIXEL_FORMAT = "yuv420p"
_RAW_SUFFIXES = {".yuv", ".raw", ".rgb", ".gray", ".nv12", ".cif", ".qcif", ".bin", ".dat", ""}


def _refuse(path: Path, formats: str, **options: object) -> None:
    if given := [f"{name}=" for name, value in options.items() if value is not None]:
        raise ValueError(f"{', '.join(given)}: only for {formats} files, and {path} is not one")


def stored_array(
    path: Path, variable: str | None, max_bytes: float | None, mask: bool = False, **options: object
) -> StoredArray | None:
    """The variable of a .mat or .npy file. Any other path must come with none of the options."""
    kind = None if path.is_dir() or is_picture(path) else array_format(path)
    if kind in (None, "npy"):
        _refuse(path, ".mat", variable=variable)
    if kind is None:
        _refuse(path, ".mat and .npy", **options)
        return None
    # A small `max_bytes` is meant for the result, not for the work on the way to it.
    limit = math.inf if max_bytes is None else max(max_bytes, MAX_BYTES)
    return StoredArray(path, variable, limit, mask)


def _is_raw(path: Path, sized: bool) -> bool:
    if path.is_dir() or path.suffix.lower() not in (_RAW_SUFFIXES if sized else {".yuv"}):
        return False
    with open(path, "rb") as file:
        return file.read(9) != b"YUV4MPEG2"


def open_source(
    path: Path,
    max_bytes: float | None,
    *,
    image: bool = False,
    variable: str | None = None,
    channel_axis: SupportsIndex | None = None,
    frame_axis: SupportsIndex | None = None,
    peak: float | None = None,
    raw_size: tuple[int, int] | None = None,
    pixel_format: str = PIXEL_FORMAT,
) -> Source:
    """The frames of a file or folder. With `image`, only formats of stills are tried."""
    options = {"channel_axis": channel_axis, "frame_axis": frame_axis, "peak": peak}
    if _is_raw(path, raw_size is not None):  # first, since raw pixels may start as any format does
        _refuse(path, ".mat and .npy", variable=variable, **options)
        if image:
            raise ValueError(f"{path} is raw video; `qa.io.read_video` reads it, with raw_size=")
        return RawVideo(path, raw_size, pixel_format)
    chosen = None if pixel_format == PIXEL_FORMAT else pixel_format
    _refuse(path, "raw .yuv", raw_size=raw_size, pixel_format=chosen)
    if stored := stored_array(path, variable, max_bytes, False, **options):
        return ArrayFrames(stored, channel_axis, frame_axis, peak, image)
    if image:
        return Picture(path)
    return Folder(path) if path.is_dir() else Picture(path) if is_picture(path) else Movie(path)
