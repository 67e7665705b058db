"""Writing images and video."""

import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray, colours_of
from .._util.files import PathLike, local_path, replacing
from ._arrays.matlab import write_matlab
from ._colour import rgb_array, warn_if_real
from ._frames import Frame
from ._video.encode import IMAGE_FORMATS, VIDEO_FORMATS, encode_image, encode_video
from ._video.series import write_series


def _suffix_of(path: PathLike, known: list[str], otherwise: str = "") -> str:
    if (suffix := local_path(path).suffix.lower()) not in known:
        raise ValueError(
            f"cannot write {path}: its name must end in one of {', '.join(known)}{otherwise}"
        )
    return suffix


def _names_folder(path: PathLike) -> bool:
    target = local_path(path)
    if target.suffix.lower() in (*VIDEO_FORMATS, ".mat"):
        return False
    return not target.suffix or target.is_dir() or os.fspath(path).endswith(("/", os.sep))


def _checked(A: QuaternionLike, axes: tuple[str, ...]) -> QuaternionArray:
    colours = colours_of(A)
    if colours.ndim != len(axes) or colours.size == 0:
        raise ValueError(f"expected the shape ({', '.join(axes)}), got {colours.shape}")
    if 1 < colours.vector.mean() < np.inf and colours.vector.max() > 1.5:  # white may overshoot
        raise ValueError("most values are above 1, which is white; divide 0-255 data by 255")
    warn_if_real(colours, stacklevel=4)
    return colours


def _rounded(frames: list[QuaternionArray], deep: bool) -> Iterator[Frame]:
    return (rgb_array(frame, np.dtype(np.uint16 if deep else np.uint8)) for frame in frames)


def _needs_16_bits(frames: list[QuaternionArray], dtype: DTypeLike | None) -> bool:
    """As `dtype` says; by default, whether 16 bits hold the values exactly and 8 do not."""
    if dtype is not None:
        if np.dtype(dtype) not in (np.uint8, np.uint16):
            raise ValueError(f"dtype must be numpy.uint8 or numpy.uint16, got {np.dtype(dtype)}")
        return np.dtype(dtype) == np.uint16

    def exact(levels: int) -> bool:
        steps = (frame.vector * levels for frame in frames)
        return all(np.allclose(x, np.rint(x), rtol=0, atol=1e-6) for x in steps)

    return not exact(255) and exact(65535)


def write_video(
    path: PathLike,
    A: QuaternionLike,
    *,
    fps: float = 25,
    lossless: bool = False,
    dtype: DTypeLike | None = None,
) -> None:
    """Write a video file or a folder of PNGs. If that fails, an old one stays as it was.

    Parameters
    ----------
    path : path-like
        Ending in .mp4, .mov, .mkv, .avi, .webm, .y4m, .gif or .mat. A .mat file holds the
        variable ``rgb``, of shape (height, width, 3, frames). A folder, or a name with no
        extension, gets frame_0000.png and so on; it must hold nothing but such frames, which
        are replaced.
    A : QuaternionArray, shape (height, width, frames)
        Values are clipped to [0, 1], and real parts are ignored. Odd sizes are kept.
    fps : float, optional
        Frames per second.
    lossless : bool, optional
        Store the rounded RGB values exactly. Y4M and GIF cannot; PNGs always do.
    dtype : numpy.uint8 or numpy.uint16, optional
        16 bits are always lossless, and need .mkv, .avi, .mat or a folder. By default they are used
        only if the output is lossless and the data came from 16-bit values, and .mat holds doubles.

    Examples
    --------
    >>> video = qa.io.read_video(sample_clip, stop=5)
    >>> qa.io.write_video("copy.mkv", video, lossless=True)
    >>> np.array_equal(qa.io.read_video("copy.mkv"), video)
    True
    """
    if _names_folder(path):
        suffix = ""
    else:
        suffix = _suffix_of(path, [*VIDEO_FORMATS, ".mat"], ", or in / for a folder of PNGs")
    video = _checked(A, ("height", "width", "frames"))
    if not 1e-3 <= fps <= 1000:
        raise ValueError(f"fps must be from 0.001 to 1000, got {fps}")
    if suffix == ".mat":
        return write_matlab(path, video, dtype)
    frames = list(video.transpose(2, 0, 1))
    if not suffix:
        return write_series(path, _rounded(frames, _needs_16_bits(frames, dtype)), len(frames))
    kind = VIDEO_FORMATS[suffix]
    deep = (lossless or dtype is not None) and _needs_16_bits(frames, dtype)
    codec = kind.deep if deep else kind.lossless if lossless else kind.lossy
    if codec is None:
        lacking = "16 bits" if deep else "lossless RGB"
        raise ValueError(f"cannot write {path}: that format has no {lacking}; .mkv has")
    pixels = _rounded(frames, deep or codec.is_yuv)
    encode_video(path, pixels, frames[0].shape, kind.container, codec, float(fps))


def write_image(path: PathLike, A: QuaternionLike, *, dtype: DTypeLike | None = None) -> None:
    """Write an image file. If that fails, an old file stays as it was.

    Parameters
    ----------
    path : path-like
        Ending in .png, .tif, .tiff, .bmp, .webp, or .jpg or .jpeg, which alone are lossy.
        Or in .mat, for the variable ``rgb`` of shape (height, width, 3).
    A : QuaternionArray, shape (height, width)
        Values are clipped to [0, 1], and real parts are ignored.
    dtype : numpy.uint8 or numpy.uint16, optional
        16 bits need PNG, TIFF or .mat. By default they are used if the data came from 16-bit
        values, and .mat holds doubles.

    Examples
    --------
    >>> frame = qa.io.read_video(sample_clip, stop=1)[:, :, 0]
    >>> qa.io.write_image("frame.png", frame)
    >>> np.array_equal(qa.io.read_image("frame.png"), frame)
    True
    """
    suffix = _suffix_of(path, [*IMAGE_FORMATS, ".mat"])
    image = _checked(A, ("height", "width"))
    if suffix == ".mat":
        return write_matlab(path, image, dtype)
    name = IMAGE_FORMATS[suffix][0]
    deep = _needs_16_bits([image], dtype)
    if deep and name not in ("PNG", "TIFF"):
        raise ValueError(
            f"cannot write {path}: {name} has no 16 bits; use .png or .tif, or pass dtype=np.uint8"
        )
    (pixels,) = _rounded([image], deep)
    with replacing(path) as file:
        encode_image(file, pixels, suffix)
