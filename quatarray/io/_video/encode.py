"""RGB arrays into video and image files, through PyAV and Pillow."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, cast

import numpy as np

from ..._util.extras import require
from ..._util.files import PathLike, replacing_file
from .._frames import Frame
from .yuv import BT601, LIMITED_RANGE, yuv_frame

if TYPE_CHECKING:
    from av import VideoFrame


class Codec(NamedTuple):
    """An encoder and its pixel format, by FFmpeg's names."""

    name: str
    pixels: str
    options: dict[str, str] = {}  # noqa: RUF012

    @property
    def is_yuv(self) -> bool:
        """Whether it stores luma and colour differences."""
        return self.pixels.startswith("yuv")


class _VideoFormat(NamedTuple):
    container: str
    lossy: Codec
    lossless: Codec | None = None
    deep: Codec | None = None


_H264 = Codec("libx264", "yuv420p", {"crf": "17"})
_H264_RGB = Codec("libx264rgb", "rgb24", {"qp": "0"})
_FFV1 = Codec("ffv1", "bgr0"), Codec("ffv1", "gbrp16le")
VIDEO_FORMATS = {
    ".mp4": _VideoFormat("mp4", _H264, _H264_RGB),
    ".mov": _VideoFormat("mov", _H264, _H264_RGB),
    ".mkv": _VideoFormat("matroska", _H264, *_FFV1),
    ".avi": _VideoFormat("avi", Codec("mpeg4", "yuv420p", {"qmin": "2", "qmax": "2"}), *_FFV1),
    ".webm": _VideoFormat(
        "webm",
        Codec("libvpx-vp9", "yuv420p", {"crf": "20", "b": "0", "cpu-used": "4"}),
        Codec("libvpx-vp9", "gbrp", {"lossless": "1", "cpu-used": "4"}),
    ),
    ".y4m": _VideoFormat("yuv4mpegpipe", Codec("rawvideo", "yuv444p")),
    ".gif": _VideoFormat("gif", Codec("gif", "pal8")),
}
IMAGE_FORMATS: dict[str, tuple[str, dict[str, object]]] = {
    ".png": ("PNG", {}),
    ".tif": ("TIFF", {}),
    ".tiff": ("TIFF", {}),
    ".bmp": ("BMP", {}),
    ".jpg": ("JPEG", {"quality": 95}),
    ".jpeg": ("JPEG", {"quality": 95}),
    ".webp": ("WEBP", {"lossless": True}),
}


def _video_frame(pixels: Frame, codec: Codec) -> "VideoFrame":
    av = require("av", "video")
    if codec.is_yuv:
        return yuv_frame(pixels, codec.pixels)
    if codec.pixels != "pal8":
        return cast(
            "VideoFrame",
            av.VideoFrame.from_ndarray(pixels, "rgb24" if pixels.itemsize == 1 else "rgb48le"),
        )
    image = require("PIL.Image", "video").fromarray(pixels).quantize(255)
    palette = np.full((256, 4), 255, np.uint8)  # alpha first
    colours = np.reshape(image.getpalette(), (-1, 3))
    palette[: len(colours), 1:] = colours
    return cast("VideoFrame", av.VideoFrame.from_ndarray((np.asarray(image), palette), "pal8"))


def _rate(fps: float, codec: Codec, path: PathLike) -> Fraction:
    if codec.name == "gif" and not 0.002 <= fps <= 100:
        raise ValueError(
            f"cannot write {path}: GIF counts time in hundredths of a second, so fps must be "
            f"from 0.002 to 100, got {fps:g}; .mp4 takes any"
        )
    most = int(65535 / fps) if codec.name == "mpeg4" else 1001  # its numerator has 16 bits
    return Fraction(fps).limit_denominator(min(most, 1001))


def encode_video(
    path: PathLike,
    frames: Iterable[Frame],
    sides: tuple[int, ...],
    name: str,
    codec: Codec,
    fps: float,
) -> None:
    """Write a container of this name. For a YUV codec, the frames have 16 bits."""
    av = require("av", "video")
    rate = _rate(fps, codec, path)
    height, width = sides
    if codec is _H264 and (height % 2 or width % 2):  # half-size colour needs even sides
        codec = codec._replace(pixels="yuv444p")
    try:
        # By name: PyAV's callbacks to an open file drop a Ctrl-C, and the bytes in hand with it.
        with (
            replacing_file(path) as draft,
            av.open(f"file:{draft}", "w", format=name) as container,
        ):
            stream = container.add_stream(codec.name, rate, options=dict(codec.options))
            encoder = stream.codec_context
            encoder.height, encoder.width = height, width
            encoder.pix_fmt = codec.pixels
            if codec.is_yuv:
                encoder.colorspace = BT601
                encoder.color_range = LIMITED_RANGE
            for pixels in frames:
                container.mux(stream.encode(_video_frame(pixels, codec)))
            container.mux(stream.encode())
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise OSError(f"cannot write {path} with {codec.name}: {error.strerror}") from error


def encode_image(file: BinaryIO, pixels: Frame, suffix: str) -> None:
    """Write one image. Only PNG and TIFF take 16 bits."""
    name, options = IMAGE_FORMATS[suffix]
    if pixels.itemsize == 1:
        require("PIL.Image", "video").fromarray(pixels).save(file, name, **options)
        return
    codec = Codec(name.lower(), "rgb48be" if name == "PNG" else "rgb48le")  # Pillow has none
    encoder = require("av", "video").CodecContext.create(codec.name, "w")
    encoder.height, encoder.width = pixels.shape[:2]
    encoder.pix_fmt = codec.pixels
    for packet in encoder.encode(_video_frame(pixels, codec)) + encoder.encode():
        file.write(bytes(packet))
