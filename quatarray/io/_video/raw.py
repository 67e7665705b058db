"""Frames from headerless files of samples, such as .yuv."""

import operator
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, SupportsIndex, cast

from ..._util.extras import require
from .._frames import Frame, naming
from .yuv import colour_block, rgb_of

if TYPE_CHECKING:
    from av import VideoFormat

_ALIASES = {"i420": "yuv420p", "yv12": "yuv420p", "yuy2": "yuyv422", "uyvy": "uyvy422"}
_USUAL_SIZES = {
    "QCIF": (144, 176),
    "SIF": (240, 352),
    "CIF": (288, 352),
    "4CIF": (576, 704),
    "720p": (720, 1280),
    "1080p": (1080, 1920),
}


def _layout(pixel_format: str) -> "VideoFormat":
    av = require("av", "video")
    name = str(pixel_format).lower()
    try:
        layout = av.VideoFormat(_ALIASES.get(name, name))
    except ValueError:
        layout = None
    if layout is None or not layout.components or layout.has_palette or layout.is_bit_stream:
        raise ValueError(
            "pixel_format must be FFmpeg's name for a layout of samples, such as 'yuv420p', "
            "'yuv422p', 'yuv444p', 'yuv420p10le', 'nv12', 'uyvy422', 'gray' or 'rgb24', "
            f"got {pixel_format!r}"
        )
    return cast("VideoFormat", layout)


def _frame_bytes(layout: "VideoFormat", height: int, width: int) -> int:
    tall, wide = colour_block(layout)
    rows, columns = -(-height // tall), -(-width // wide)
    if tall * wide == 1 or not layout.is_planar:
        return int(height * columns * wide * layout.padded_bits_per_pixel // 8)
    samples = (len(layout.components) - 2) * height * width + 2 * rows * columns
    return int(samples * -(-layout.components[0].bits // 8))


def _sides(raw_size: Sequence[SupportsIndex]) -> tuple[int, int]:
    message = f"raw_size must be (height, width), in whole pixels, got {raw_size!r}"
    try:
        height, width = map(operator.index, raw_size)
    except (TypeError, ValueError):
        raise ValueError(message) from None
    if min(height, width) < 1:
        raise ValueError(message)
    return height, width


class RawVideo:
    """A file of bare frames as a `Source`. YUV is BT.601, in the limited range unless "yuvj"."""

    def __init__(
        self, path: Path, raw_size: Sequence[SupportsIndex] | None, pixel_format: str = "yuv420p"
    ) -> None:
        with open(path, "rb") as file:
            length = file.seek(0, 2)
        if not length:
            raise ValueError(f"cannot read {path}: it is empty")
        layout = _layout(pixel_format)
        fits = ", ".join(
            f"{name} {sides}"
            for name, sides in _USUAL_SIZES.items()
            if length % _frame_bytes(layout, *sides) == 0
        )
        hint = f". Its length fits {fits}" if fits else ""
        if raw_size is None:
            raise ValueError(
                f"cannot read {path}: raw video does not record its size; pass "
                f"raw_size=(height, width), and pixel_format= unless it is {pixel_format!r}{hint}"
            )
        self.path = path
        self.sides = _sides(raw_size)
        self._format = layout.name
        self._v_first = pixel_format.lower() == "yv12"
        self._bytes = _frame_bytes(layout, *self.sides)
        self.announced, rest = divmod(length, self._bytes)
        if rest:
            raise ValueError(
                f"cannot read {path}: its {length} bytes are no whole number of {pixel_format} "
                f"frames of raw_size={self.sides}, which take {self._bytes} each; either raw_size "
                f"or pixel_format is wrong, or the file is truncated{hint}"
            )

    def count(self, limit: int | None) -> int:
        """Known from the file's length."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Reads only these."""
        av = require("av", "video")
        decoder = av.CodecContext.create("rawvideo", "r")
        decoder.height, decoder.width = self.sides
        decoder.pix_fmt = self._format
        if self._v_first:
            decoder.codec_tag = "YV12"
        with open(self.path, "rb") as file, naming(self.path, av.FFmpegError):
            for index in indices:
                file.seek(index * self._bytes)
                yield from map(rgb_of, decoder.decode(av.Packet(file.read(self._bytes))))
