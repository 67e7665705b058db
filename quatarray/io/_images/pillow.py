"""Frames from PNG, JPEG, GIF, BMP and WebP files, through Pillow."""

import contextlib
import io
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ..._util.extras import require
from .._frames import Frame, Unreadable, as_rgb, naming, oriented

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFile import ImageFile
    from PIL.PngImagePlugin import PngImageFile

_FORMATS = ["PNG", "JPEG", "GIF", "BMP", "WEBP"]
_ORIENTATION = 0x0112
_PNG_BIT_DEPTH = 24  # the byte of a PNG file that holds it


@contextlib.contextmanager
def _opened(path: Path) -> Iterator["ImageFile"]:
    pillow = require("PIL.Image", "video")
    errors = OSError, SyntaxError, EOFError, IndexError, TypeError, ValueError, struct.error
    with naming(path, *errors, RuntimeError):
        try:
            with pillow.open(path, formats=_FORMATS) as image:
                yield image
        except pillow.DecompressionBombError as error:
            raise Unreadable(f"{error} `PIL.Image.MAX_IMAGE_PIXELS` sets that limit.") from error


def eight_bit_rgb(image: "Image", profile: bytes | None) -> Frame:
    """A Pillow image without its alpha. The colour profile serves only for inks."""
    if image.mode == "CMYK" and profile:
        cms = require("PIL.ImageCms", "video")
        with contextlib.suppress(cms.PyCMSError):  # without a usable profile, inks are ideal
            image = cms.profileToProfile(
                image, io.BytesIO(profile), cms.createProfile("sRGB"), outputMode="RGB"
            )
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))[..., :3]


def _has_deep_colour(image: "ImageFile", path: Path) -> bool:
    """Whether Pillow would cut the channels to 8 bits. It keeps those of a grey picture."""
    if image.format != "PNG" or image.mode[0] == "I":
        return False
    with open(path, "rb") as file:
        file.seek(_PNG_BIT_DEPTH)
        return file.read(1)[0] == 16


def _deep_pixels(image: "ImageFile") -> Frame:
    if image.tell():
        raise Unreadable("an animated PNG with 16-bit colour is not supported; save a file a frame")
    orientation = image.getexif().get(_ORIENTATION, 1)
    samples = require("imagecodecs", "video").png_decode(
        Path(os.fsdecode(image.filename)).read_bytes()
    )
    return oriented(as_rgb(samples), orientation)


def _pixels(image: "Image") -> Frame:
    """The current frame as upright RGB."""
    image = require("PIL.ImageOps", "video").exif_transpose(image)
    if image.mode[0] == "I":
        return as_rgb(np.asarray(image)[..., None])
    return eight_bit_rgb(image, image.info.get("icc_profile"))


def _pass_fallback(image: "PngImageFile") -> None:
    """Start an APNG on an empty canvas: Pillow would draw it over its fallback picture."""
    image.paste(0, (0, 0, *image.size))
    image.seek(1)
    image.blend_op = require("PIL.PngImagePlugin", "video").Blend.OP_SOURCE


class PillowFile:
    """A file in one of Pillow's formats, with one frame or several."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as image:
            self.sides: tuple[int, int] = image.height, image.width
            # A phone's JPEG may carry further pictures, such as a depth map.
            stored = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            self._first = int(stored > 1 and bool(image.info.get("default_image")))
            self.announced: int = stored - self._first
            if image.format == "GIF":
                with open(path, "rb") as file:
                    file.seek(max(0, file.seek(0, os.SEEK_END) - 512))
                    if not file.read().rstrip(b"\0\r\n ").endswith(b"\0;"):
                        raise Unreadable("it is truncated: the end of the GIF is missing")

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        with _opened(self.path) as image:
            decode = _deep_pixels if _has_deep_colour(image, self.path) else _pixels
            if self._first:
                _pass_fallback(cast("PngImageFile", image))
            for index in indices:
                image.seek(self._first + index)
                yield decode(image)
