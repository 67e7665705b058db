"""Frames from image files, animations and folders, through Pillow."""

import contextlib
import io
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from ._frames import Frame, Unreadable, naming, upright
from ._movies import to_array

_FORMATS = ["PNG", "JPEG", "TIFF", "GIF", "BMP", "WEBP"]
_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".gif", ".bmp", ".webp"}
_MAGIC = re.compile(rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8|BM|RIFF....WEBP", re.DOTALL)
_ORIENTATION, _BITS_PER_SAMPLE = 0x0112, 0x0102  # TIFF and Exif tags


def is_picture(path: Path) -> bool:
    """Whether the file starts as one of the image formats does, whatever its name."""
    with open(path, "rb") as file:
        return bool(_MAGIC.match(file.read(12)))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    pillow = require("PIL.Image", "video")
    errors = OSError, SyntaxError, EOFError, IndexError, TypeError, ValueError, struct.error
    with naming(path, *errors):
        if not is_picture(path):
            raise Unreadable(f"it is not an image in one of the formats {', '.join(_FORMATS)}")
        try:
            with pillow.open(path, formats=_FORMATS) as image:
                yield image
        except pillow.DecompressionBombError as error:
            raise Unreadable(f"{error} `PIL.Image.MAX_IMAGE_PIXELS` sets that limit.") from error


def _has_deep_colour(image: Any) -> bool:
    """Whether Pillow would cut the channels to 8 bits."""
    if image.mode[0] in "IF":
        return False
    if image.format == "TIFF":
        return bool(np.max(image.tag_v2.get(_BITS_PER_SAMPLE, 1)) > 8)
    return image.format == "PNG" and any(";16" in str(tile.args) for tile in image.tile)


def _deep_pixels(image: Any) -> Frame:
    av = require("av", "video")
    if image.tell():
        raise Unreadable("only its first frame can be read with all 16 bits; save a file for each")
    orientation = image.getexif().get(_ORIENTATION, 1)
    try:
        decoder = av.CodecContext.create(image.format.lower(), "r")
        frame, *_ = decoder.decode(av.Packet(Path(image.filename).read_bytes())) + decoder.decode()
    except (av.FFmpegError, ValueError) as error:
        raise Unreadable(f"it is damaged, or its 16-bit layout is unusual ({error})") from error
    pixels = to_array(frame)
    if frame.side_data.get("DISPLAYMATRIX") is not None:  # FFmpeg has read the orientation itself
        return pixels
    if image.mode == "CMYK":
        # FFmpeg converts some byte orders, and then gives an opaque alpha. Others come as inks.
        paper = 1 - frame.to_ndarray(format="rgba64le") / 65535
        pixels = paper[..., :3] * paper[..., 3:] if paper[..., 3].any() else pixels
    turns = orientation >= 5, orientation in (2, 3, 6, 7), orientation in (3, 4, 7, 8)
    return upright(pixels, *turns)


def _pixels(image: Any) -> Frame:
    """The current frame as upright RGB. Alpha is dropped."""
    if _has_deep_colour(image):
        return _deep_pixels(image)
    image = require("PIL.ImageOps", "video").exif_transpose(image)
    if image.mode[0] in "IF":
        if image.mode == "I":
            raise Unreadable("its pixels are signed or 32-bit integers, whose range is unknown")
        return np.repeat(np.asarray(image)[..., None], 3, axis=-1)
    if image.mode == "CMYK" and (profile := image.info.get("icc_profile")):
        cms = require("PIL.ImageCms", "video")
        with contextlib.suppress(cms.PyCMSError):  # without a usable profile, inks are ideal
            image = cms.profileToProfile(
                image, io.BytesIO(profile), cms.createProfile("sRGB"), outputMode="RGB"
            )
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))[..., :3]


class Picture:
    """An image file, with one frame or several, as a `Source`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as image:
            self.sides = image.height, image.width
            # A phone's JPEG may carry further pictures, such as a depth map.
            self.announced = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            if image.format == "GIF":
                with open(path, "rb") as file:
                    file.seek(max(0, file.seek(0, os.SEEK_END) - 512))
                    if not file.read().rstrip(b"\0\r\n ").endswith(b"\0;"):
                        raise Unreadable("it is truncated: the end of the GIF is missing")

    def count(self, limit: int | None) -> int:
        """The header's number is exact."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        with _opened(self.path) as image:
            for index in indices:
                image.seek(index)
                yield _pixels(image)


def _natural_order(path: Path) -> list[Any]:
    parts = re.split(r"([0-9]+)", path.stem.lower())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


class Folder:
    """A folder of numbered images as a `Source`. Hidden files and other files are passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        visible = (x for x in sorted(path.iterdir()) if not x.name.startswith(".") and x.is_file())
        self._files = sorted(
            (x for x in visible if x.suffix.lower() in _SUFFIXES), key=_natural_order
        )
        if not self._files:
            raise ValueError(f"cannot read {path}: the folder has no image files")
        # Two series, or a stray thumbnail, would otherwise be mixed into the clip.
        for file in self._files:
            if _natural_order(file)[::2] != _natural_order(self._files[0])[::2]:
                raise ValueError(
                    f"cannot read {path}: {self._files[0].name} and {file.name} differ in more "
                    "than their numbers; keep one series of frames in the folder"
                )
        self.sides, self.announced = Picture(self._files[0]).sides, len(self._files)

    def count(self, limit: int | None) -> int:
        """One frame for each file."""
        return self.announced

    def frames(self, indices: range) -> Iterator[Frame]:
        """Refuses a file whose size is not the first one's."""
        for index in indices:
            picture = Picture(self._files[index])
            if sorted(picture.sides) != sorted(self.sides):
                raise ValueError(
                    f"cannot read {picture.path}: its size is {picture.sides}, "
                    f"but the first frame's is {self.sides}"
                )
            yield from picture.frames(range(1))
