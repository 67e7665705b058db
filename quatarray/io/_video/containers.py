"""Whether FFmpeg would read all of a file.

It ends most truncated files without an error, which would give a shorter clip in silence. Of a
HEIF picture that is put together from parts, it gives one part.
"""

import os
import re
import struct
from typing import BinaryIO

from .._frames import CONVERT_HEIF, Unreadable

_HEIF_HEADER = 1 << 20  # bytes; the box that describes the pictures is among the first
_HEIF_PARTS = {  # by the bytes of an item's entry, or of a property's box
    rb"infe[\x02\x03].{7,9}(grid|iovl)": "a picture in tiles",
    rb"\0\0\0\x28clap": "a picture that is padded",
}


def is_heif(brands: str) -> bool:
    """Whether an MP4's brands say that it holds pictures, as HEIC and AVIF do."""
    return any(brand in brands for brand in ("mif1", "msf1", "heic", "avif", "avis"))


def unsupported_heif(what: str) -> Unreadable:
    """The error for a valid file that cannot be read."""
    return Unreadable(f"a HEIC or AVIF file with {what} is not supported; {CONVERT_HEIF}")


def _require_plain_heif(file: BinaryIO) -> None:
    file.seek(0)
    brands = file.read(min(int.from_bytes(file.read(4)), 256))
    if is_heif(brands.decode("latin-1")):
        boxes = file.read(_HEIF_HEADER).partition(b"mdat")[0]
        for pattern, what in _HEIF_PARTS.items():
            if re.search(pattern, boxes, re.DOTALL):
                raise unsupported_heif(what)


def _end_of_boxes(file: BinaryIO, length: int) -> int:
    """MP4 and QuickTime: boxes that each start with their size and name."""
    end = 0
    while end + 8 <= length:
        file.seek(end)
        size, name, large = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        size = large if size == 1 else size
        if size < 8 or (end + size > length and name not in (b"mdat", b"moov", b"moof")):
            break  # a box that runs to the end, or a trailer of the kind that phones add
        end += size
    return end


def _end_of_riff(file: BinaryIO, length: int) -> int:
    """AVI: one RIFF chunk, and more for each gigabyte."""
    end = 0
    while end + 8 <= length:
        file.seek(end + end % 2)
        name, size = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
        if name != b"RIFF" or size == 0xFFFFFFFF:  # written as a stream, with no size
            break
        end += end % 2 + 8 + size
    return end


def _end_of_segment(file: BinaryIO) -> int:
    """Matroska and WebM: a header element, then the segment."""
    end = 0
    for _ in range(2):
        file.seek(end + 4)
        field = file.read(8).ljust(8, b"\0")
        width = min(8, 9 - field[0].bit_length())
        unknown = (1 << 7 * width) - 1
        size = int.from_bytes(field[:width]) & unknown
        end += 4 + width + (0 if size == unknown else size)
    return end


def require_whole(file: BinaryIO) -> None:
    """Raise if the file is shorter than its structure says, or in parts. Leaves it at the start."""
    head = file.read(12)
    if head[4:8] == b"ftyp":
        _require_plain_heif(file)
    length = file.seek(0, os.SEEK_END)
    if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free"):
        end = _end_of_boxes(file, length)
    elif head[:4] == b"RIFF":
        end = _end_of_riff(file, length)
    else:
        end = _end_of_segment(file) if head[:4] == b"\x1a\x45\xdf\xa3" else 0
    file.seek(0)
    if end > length:
        raise Unreadable(f"it is truncated: {length} of its {end} or more bytes are there")
