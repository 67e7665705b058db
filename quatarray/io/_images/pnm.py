"""Frames from PBM, PGM and PPM files, whose samples Pillow would round or cut to 8 bits."""

import contextlib
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._frames import Frame, Samples, Unreadable, as_rgb, from_levels, naming, require_plausible

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|%b)++([0-9]{1,18}+)" % _COMMENT
# One white character ends the header. The bitmaps, P1 and P4, have no maxval.
_HEADER = re.compile(
    rb"\s*+P(?:([14])|([2356]))%b%b(?(2)%b)(?:%b)?\s" % (_NUMBER, _NUMBER, _NUMBER, _COMMENT)
)
_NEXT = re.compile(rb"\s*+P[1-6]")
_TEXT = re.compile(rb"(?:[^P#]++|%b)*+" % _COMMENT)


class _Raster(NamedTuple):
    kind: int
    shape: tuple[int, int, int]
    white: int
    start: int
    stop: int


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[mmap.mmap]:
    with (
        naming(path, ValueError),
        open(path, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        yield data


def _raster(data: mmap.mmap, position: int) -> _Raster:
    if not (header := _HEADER.match(data, position)):
        raise Unreadable("it is truncated or damaged: its header lacks a width, height or maxval")
    kind = int(header[1] or header[2])
    width = int(header[3])
    height = int(header[4])
    white = int(header[5] or 1)
    channels = 3 if kind in (3, 6) else 1
    start = header.end()
    if not (width and height and 0 < white < 65536):
        raise Unreadable(
            f"it declares {height} x {width} pixels with maxval {white}; "
            "sides must be positive, and maxval from 1 to 65535"
        )
    require_plausible(height * width, f"{height} x {width} pixels")
    if kind <= 3:
        text = _TEXT.match(data, start)
        return _Raster(kind, (height, width, channels), white, start, text.end() if text else start)
    length = height * (-(-width // 8) if kind == 4 else width * channels * (1 + (white > 255)))
    if data[start - 1 : start + 1] == b"\r\n" and len(data) > start + length:
        # Windows ends lines so. But a header whose lines end in CR alone is followed by a 10.
        start += b"\r" not in header[0][:-1].replace(b"\r\n", b"")
    if start + length > len(data):
        raise Unreadable(f"it is truncated: {len(data) - start} of {length} bytes of pixels remain")
    return _Raster(kind, (height, width, channels), white, start, start + length)


def _samples(data: bytes, raster: _Raster) -> Samples:
    height, width, _ = raster.shape
    if raster.kind == 4:
        return np.unpackbits(np.frombuffer(data, np.uint8).reshape(height, -1), axis=1, count=width)
    if raster.kind > 4:
        return np.frombuffer(data, ">u2" if raster.white > 255 else "u1")
    data = re.sub(_COMMENT, b"", data).rstrip(b"\0\x1a").strip()
    if stray := re.search(rb"[^0-9\s]", data):
        raise Unreadable(f"it is damaged: {stray[0]!r} stands among its numbers")
    if raster.kind == 1:
        return np.frombuffer(data.translate(None, b" \t\r\n\v\f"), np.uint8) - ord("0")
    return np.fromstring(data, np.int64, sep=" ")


def _pixels(data: bytes, raster: _Raster) -> Frame:
    samples = _samples(data, raster)
    needed = np.prod(raster.shape)
    if samples.size != needed:
        raise Unreadable(f"it is truncated or damaged: it has {samples.size} of {needed} samples")
    if samples.max() > raster.white:
        raise Unreadable(f"it has the sample {samples.max()}, above its maxval {raster.white}")
    samples = 1 - samples if raster.kind in (1, 4) else samples  # a bitmap's 1 is black
    return as_rgb(from_levels(samples, raster.white).reshape(raster.shape))


class PnmFile:
    """A Netpbm file: one picture, or several in a row."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _mapped(path) as data:
            self._rasters = [_raster(data, 0)]
            while _NEXT.match(data, self._rasters[-1].stop):
                self._rasters.append(_raster(data, self._rasters[-1].stop))
        self.sides = self._rasters[0].shape[:2]
        self.announced = len(self._rasters)

    def frames(self, indices: range) -> Iterator[Frame]:
        """With maxval as white."""
        with _mapped(self.path) as data:
            for raster in (self._rasters[index] for index in indices):
                yield _pixels(data[raster.start : raster.stop], raster)
