"""What Pillow does not do for PNG: 16-bit colour, the tag of HDR, and animations.

It composes those wrongly where a frame is disposed to the previous one, or is partly transparent.
imagecodecs composes them rightly, but holds all their frames at once.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._util.extras import require
from .._frames import Frame, Samples, Unreadable, as_rgb

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TO_BACKGROUND, _TO_PREVIOUS = 1, 2  # ways to dispose of a frame once it has been shown


class _Control(NamedTuple):
    """The fields of an fcTL chunk, without its number and its delay."""

    width: int
    height: int
    left: int
    top: int
    disposal: int
    blends: int


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    """The name and the data of each, up to and with IEND."""
    file.seek(len(_SIGNATURE))
    name = b""
    while name != b"IEND":
        length, name = struct.unpack(">I4s", file.read(8))
        data = file.read(length)
        if zlib.crc32(name + data).to_bytes(4) != file.read(4):
            raise Unreadable(f"it is truncated or damaged in its chunk {name.decode('latin-1')}")
        yield name, data


def _chunk(name: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)


def transfer_curve(file: BinaryIO) -> int:
    """Its number in ITU-T H.273, from the cICP chunk, or 0."""
    file.seek(len(_SIGNATURE))
    while True:
        length, name = struct.unpack(">I4s", file.read(8))
        if name in (b"cICP", b"IDAT"):
            return file.read(2)[1] if name == b"cICP" else 0
        file.seek(length + 4, 1)


def decode(png: bytes) -> Samples:
    """(height, width, channels) of uint8 or uint16, with a palette looked up."""
    samples: Samples = np.atleast_3d(require("imagecodecs", "video").png_decode(png))
    return samples


def _stored_frames(file: BinaryIO) -> Iterator[tuple[_Control, bytes]]:
    """Each frame as a PNG of its own. A picture with no control chunk is a fallback, no frame."""
    layout = shared = b""
    control = None
    parts: list[bytes] = []
    for name, data in _chunks(file):
        if name == b"IHDR":
            layout = data[8:]
        elif name in (b"PLTE", b"tRNS"):
            shared += _chunk(name, data)
        elif name in (b"IDAT", b"fdAT"):
            parts.append(data if name == b"IDAT" else data[4:])
        elif name in (b"fcTL", b"IEND"):
            if control is not None:
                header = _chunk(b"IHDR", struct.pack(">II", control.width, control.height) + layout)
                pixels = _chunk(b"IDAT", b"".join(parts))
                yield control, _SIGNATURE + header + shared + pixels + _chunk(b"IEND", b"")
            if name == b"fcTL":
                control = _Control._make(struct.unpack(">4x4I4x2B", data))
                parts = []


def _over(top: Samples, below: Samples) -> Samples:
    """Porter and Duff's rule, for colours that are not multiplied by their alpha, which is last."""
    white = np.iinfo(top.dtype.name).max
    alpha = top[..., -1:] / white
    total = alpha + below[..., -1:] / white * (1 - alpha)
    share = np.divide(alpha, total, out=np.zeros_like(total), where=total > 0)
    mixed = share * top + (1 - share) * below
    mixed[..., -1:] = total * white
    blended: Samples = np.rint(mixed).astype(top.dtype)
    return blended


def animation(file: BinaryIO, sides: tuple[int, int]) -> Iterator[Frame]:
    """The frames as they are displayed, on a canvas that starts transparent and black."""
    canvas = None
    for control, png in _stored_frames(file):
        bottom, right = control.top + control.height, control.left + control.width
        if bottom > sides[0] or right > sides[1]:
            raise Unreadable("it is damaged: a frame lies outside the picture")
        samples = decode(png)
        has_alpha = samples.shape[2] in (2, 4)
        blends = control.blends and has_alpha and canvas is not None
        if canvas is None:
            canvas = np.zeros((*sides, samples.shape[2]), samples.dtype)
        region = canvas[control.top : bottom, control.left : right]
        previous = region.copy()
        region[...] = _over(samples, previous) if blends else samples
        yield as_rgb(canvas).copy()
        if control.disposal in (_TO_BACKGROUND, _TO_PREVIOUS):
            region[...] = previous if control.disposal == _TO_PREVIOUS else 0
