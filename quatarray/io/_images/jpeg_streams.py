"""Where the pictures of a raw Motion JPEG stream are: it is JPEG files, one after another."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._frames import Unreadable

_START = b"\xff\xd8\xff"
_END = 0xD9
_FRAME_HEADERS = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
# Within coded pixels, 0xFF is followed only by 0, by a restart marker, or by more padding.
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")
_STILL_SUFFIXES = {".jpg", ".jpeg", ".jpe", ".jfif"}


class Span(NamedTuple):
    """The bytes of one picture."""

    start: int
    length: int  # 0 if its end is missing
    size: bytes  # its height and width, as they are stored


def _span(data: mmap.mmap, start: int) -> Span:
    """From segment to segment, so that the end of a thumbnail within one is passed over."""
    size = b""
    position = start + 2
    while marker := _MARKER.search(data, position):
        position = marker.end()
        if data[position - 1] == _END:
            return Span(start, position - start, size)
        if data[position - 1] in _FRAME_HEADERS:
            size = data[position + 3 : position + 7]
        position += int.from_bytes(data[position : position + 2])
    return Span(start, 0, size)


def _spans(data: mmap.mmap) -> Iterator[Span]:
    start = 0
    while start >= 0:
        span = _span(data, start)
        yield span
        # Padding or HTTP headers may lie between two pictures.
        start = data.find(_START, start + span.length) if span.length else -1


def stream_spans(path: Path) -> list[Span]:
    """Those of a stream's pictures, or none if the file is a single photograph."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        spans = list(_spans(data))
    # Cameras append previews and maps of depth or gain to a photograph, seldom two of its size.
    fewest = 3 if path.suffix.lower() in _STILL_SUFFIXES else 2
    if sum(x.size == spans[0].size for x in spans) < fewest:
        return []
    if not spans[-1].length:
        raise Unreadable(f"it is truncated in frame {len(spans) - 1}")
    return spans
