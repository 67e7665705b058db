"""Frames from PNG, JPEG, GIF, BMP and WebP files, through Pillow."""

import contextlib
import io
import itertools
import os
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..._util.extras import require
from .._frames import Frame, Unreadable, as_rgb, naming, oriented, warn_if_hdr
from . import png
from .jpeg_streams import Span, stream_spans

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFile import ImageFile

_FORMATS = ["PNG", "JPEG", "GIF", "BMP", "WEBP"]
_ORIENTATION = 0x0112
_PNG_BIT_DEPTH = 24  # the byte of a PNG file that holds it


@contextlib.contextmanager
def _opened(path: Path, part: bytes | None = None) -> Iterator["ImageFile"]:
    """The file, or the picture in a `part` of it."""
    pillow = require("PIL.Image", "video")
    errors = OSError, SyntaxError, EOFError, IndexError, TypeError, ValueError, struct.error
    with naming(path, *errors, RuntimeError):
        try:
            with pillow.open(path if part is None else io.BytesIO(part), formats=_FORMATS) as image:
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
    samples = png.decode(Path(os.fsdecode(image.filename)).read_bytes())
    return oriented(as_rgb(samples), image.getexif().get(_ORIENTATION, 1))


def _pixels(image: "Image") -> Frame:
    """The current frame as upright RGB."""
    image = require("PIL.ImageOps", "video").exif_transpose(image)
    if image.mode[0] == "I":
        return as_rgb(np.asarray(image)[..., None])
    return eight_bit_rgb(image, image.info.get("icc_profile"))


def _require_end_of_gif(path: Path) -> None:
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 512))
        if not file.read().rstrip(b"\0\r\n ").endswith(b"\0;"):
            raise Unreadable("it is truncated: the end of the GIF is missing")


class PillowFile:
    """A file in one of Pillow's formats, with one frame or several."""

    _spans: Sequence[Span] = ()  # of the frames of a Motion JPEG stream

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as image:
            self.sides: tuple[int, int] = image.height, image.width
            # A phone's JPEG may carry further pictures, such as a depth map.
            stored = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            has_fallback = stored > 1 and bool(image.info.get("default_image"))
            if image.format == "JPEG":
                self._spans = stream_spans(path)
            elif image.format == "GIF":
                _require_end_of_gif(path)
            elif image.format == "PNG":
                with open(path, "rb") as file:
                    warn_if_hdr(path, png.transfer_curve(file))
            self.announced: int = len(self._spans) or stored - has_fallback

    def _stream_frames(self, indices: range) -> Iterator[Frame]:
        with open(self.path, "rb") as file:
            for index in indices:
                start, length, _ = self._spans[index]
                file.seek(start)
                with _opened(self.path, file.read(length)) as image:
                    yield _pixels(image)

    def frames(self, indices: range) -> Iterator[Frame]:
        """Each as it is displayed."""
        if self._spans:
            yield from self._stream_frames(indices)
            return
        with _opened(self.path) as image:
            if image.format == "PNG" and getattr(image, "n_frames", 1) > 1:
                orientation = image.getexif().get(_ORIENTATION, 1)
                with open(self.path, "rb") as file:
                    every = png.animation(file, self.sides)
                    for frame in itertools.islice(every, indices.start, indices.stop, indices.step):
                        yield oriented(frame, orientation)
                return
            decode = _deep_pixels if _has_deep_colour(image, self.path) else _pixels
            for index in indices:
                image.seek(index)
                yield decode(image)
