"""Writing images and video."""

from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray, colours_of
from .._extras import require
from .._files import PathLike, local_path, replacing, replacing_file
from ._colour import to_rgb
from ._frames import Frame
from ._yuv import BT601, LIMITED_RANGE, yuv_frame

Format = TypeVar("Format")


class _Codec(NamedTuple):
    name: str
    pixels: str
    options: dict[str, str] = {}  # noqa: RUF012


class _VideoFormat(NamedTuple):
    container: str
    lossy: _Codec
    lossless: _Codec | None = None
    deep: _Codec | None = None


_H264, _H264_RGB = (
    _Codec("libx264", "yuv420p", {"crf": "17"}),
    _Codec("libx264rgb", "rgb24", {"qp": "0"}),
)
_FFV1 = _Codec("ffv1", "bgr0"), _Codec("ffv1", "gbrp16le")
_VIDEO_FORMATS = {
    ".mp4": _VideoFormat("mp4", _H264, _H264_RGB),
    ".mov": _VideoFormat("mov", _H264, _H264_RGB),
    ".mkv": _VideoFormat("matroska", _H264, *_FFV1),
    ".avi": _VideoFormat("avi", _Codec("mpeg4", "yuv420p", {"qmin": "2", "qmax": "2"}), *_FFV1),
    ".webm": _VideoFormat(
        "webm",
        _Codec("libvpx-vp9", "yuv420p", {"crf": "20", "b": "0", "cpu-used": "4"}),
        _Codec("libvpx-vp9", "gbrp", {"lossless": "1", "cpu-used": "4"}),
    ),
    ".y4m": _VideoFormat("yuv4mpegpipe", _Codec("rawvideo", "yuv444p")),
    ".gif": _VideoFormat("gif", _Codec("gif", "pal8")),
}
_IMAGE_FORMATS: dict[str, tuple[str, dict[str, Any]]] = {
    ".png": ("PNG", {}),
    ".tif": ("TIFF", {}),
    ".tiff": ("TIFF", {}),
    ".bmp": ("BMP", {}),
    ".jpg": ("JPEG", {"quality": 95}),
    ".jpeg": ("JPEG", {"quality": 95}),
    ".webp": ("WEBP", {"lossless": True}),
}


def _format_of(path: PathLike, formats: dict[str, Format]) -> Format:
    if (suffix := local_path(path).suffix.lower()) not in formats:
        raise ValueError(f"cannot write {path}: its name must end in one of {', '.join(formats)}")
    return formats[suffix]


def _frames_of(A: QuaternionLike, axes: tuple[str, ...]) -> list[QuaternionArray]:
    colours = colours_of(A)
    if colours.ndim != len(axes) or colours.size == 0:
        raise ValueError(f"expected the shape ({', '.join(axes)}), got {colours.shape}")
    if 1 < colours.vector.mean() < np.inf:
        raise ValueError("most values are above 1, which is white; divide 0-255 data by 255")
    return list(colours.transpose(2, 0, 1)) if len(axes) == 3 else [colours]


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


def _video_frame(pixels: Frame, codec: _Codec) -> Any:
    av = require("av", "video")
    if codec.pixels.startswith("yuv"):
        return yuv_frame(pixels, codec.pixels)
    if codec.pixels != "pal8":
        return av.VideoFrame.from_ndarray(pixels, "rgb24" if pixels.itemsize == 1 else "rgb48le")
    image = require("PIL.Image", "video").fromarray(pixels).quantize(255)
    palette = np.full((256, 4), 255, np.uint8)  # alpha first
    colours = np.reshape(image.getpalette(), (-1, 3))
    palette[: len(colours), 1:] = colours
    return av.VideoFrame.from_ndarray((np.asarray(image), palette), "pal8")


def write_video(
    path: PathLike,
    A: QuaternionLike,
    *,
    fps: float = 25,
    lossless: bool = False,
    dtype: DTypeLike | None = None,
) -> None:
    """Write a video file. If that fails, an old file stays as it was.

    Parameters
    ----------
    path : path-like
        Ending in .mp4, .mov, .mkv, .avi, .webm, .y4m or .gif.
    A : QuaternionArray, shape (height, width, frames)
        Values are clipped to [0, 1], and real parts are ignored. Odd sizes are kept.
    fps : float, optional
        Frames per second.
    lossless : bool, optional
        Store the rounded RGB values exactly. Y4M and GIF cannot.
    dtype : numpy.uint8 or numpy.uint16, optional
        16 bits are always lossless, and need .mkv or .avi. By default they are used only if
        `lossless` is set and the data came from 16-bit values.

    Examples
    --------
    >>> video = qa.io.read_video(sample_clip, stop=5)
    >>> qa.io.write_video("copy.mkv", video, lossless=True)
    >>> np.array_equal(qa.io.read_video("copy.mkv"), video)
    True
    """
    av, kind = require("av", "video"), _format_of(path, _VIDEO_FORMATS)
    frames = _frames_of(A, ("height", "width", "frames"))
    if not 1e-3 <= fps <= 1000:
        raise ValueError(f"fps must be from 0.001 to 1000, got {fps}")
    deep = (lossless or dtype is not None) and _needs_16_bits(frames, dtype)
    codec = kind.deep if deep else kind.lossless if lossless else kind.lossy
    if codec is None:
        lacking = "16 bits" if deep else "lossless RGB"
        raise ValueError(f"cannot write {path}: that format has no {lacking}; .mkv has")
    height, width = frames[0].shape
    if codec is _H264 and (height % 2 or width % 2):  # half-size colour needs even sides
        codec = codec._replace(pixels="yuv444p")
    try:
        # By name: PyAV's callbacks to an open file drop a Ctrl-C, and the bytes in hand with it.
        with (
            replacing_file(path) as draft,
            av.open(f"file:{draft}", "w", format=kind.container) as container,
        ):
            rate = Fraction(fps).limit_denominator(1001)
            stream = container.add_stream(codec.name, rate, options=dict(codec.options))
            stream.height, stream.width, stream.pix_fmt = height, width, codec.pixels
            if yuv := codec.pixels.startswith("yuv"):
                stream.codec_context.colorspace = BT601
                stream.codec_context.color_range = LIMITED_RANGE
            for frame in frames:
                pixels = to_rgb(frame, dtype=np.uint16 if deep or yuv else np.uint8)
                container.mux(stream.encode(_video_frame(pixels, codec)))
            container.mux(stream.encode())
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise OSError(f"cannot write {path} with {codec.name}: {error.strerror}") from error


def write_image(path: PathLike, A: QuaternionLike, *, dtype: DTypeLike | None = None) -> None:
    """Write an image file. If that fails, an old file stays as it was.

    Parameters
    ----------
    path : path-like
        Ending in .png, .tif, .tiff, .bmp, .webp, or .jpg or .jpeg, which alone are lossy.
    A : QuaternionArray, shape (height, width)
        Values are clipped to [0, 1], and real parts are ignored.
    dtype : numpy.uint8 or numpy.uint16, optional
        16 bits need PNG or TIFF. By default they are used if the data came from 16-bit values.

    Examples
    --------
    >>> frame = qa.io.read_video(sample_clip, stop=1)[:, :, 0]
    >>> qa.io.write_image("frame.png", frame)
    >>> np.array_equal(qa.io.read_image("frame.png"), frame)
    True
    """
    name, options = _format_of(path, _IMAGE_FORMATS)
    (image,) = _frames_of(A, ("height", "width"))
    deep = _needs_16_bits([image], dtype)
    if deep and name not in ("PNG", "TIFF"):
        raise ValueError(
            f"cannot write {path}: {name} has no 16 bits; use .png or .tif, or pass dtype=np.uint8"
        )
    pixels = to_rgb(image, dtype=np.uint16 if deep else np.uint8)
    with replacing(path) as file:
        if not deep:
            require("PIL.Image", "video").fromarray(pixels).save(file, name, **options)
            return
        codec = _Codec(name.lower(), "rgb48be" if name == "PNG" else "rgb48le")  # Pillow has none
        encoder = require("av", "video").CodecContext.create(codec.name, "w")
        (encoder.height, encoder.width), encoder.pix_fmt = image.shape, codec.pixels
        for packet in encoder.encode(_video_frame(pixels, codec)) + encoder.encode():
            file.write(bytes(packet))
