"""Whether a video file is as long as its container says.

FFmpeg ends most truncated files without an error, which would give a shorter clip in silence.
"""

import os
import struct
from typing import BinaryIO

from .._frames import Unreadable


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
    """Raise if the file is shorter than its own structure says. Leaves it at the start."""
    head = file.read(12)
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
