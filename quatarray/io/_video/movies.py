"""Frames from video files, through PyAV."""

import contextlib
import itertools
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..._util.extras import require
from .._frames import Frame, Unreadable, naming, upright
from .containers import require_whole
from .yuv import rgb_of

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream
    from av.container import InputContainer

# FFmpeg gets an open file, and neither a format nor a protocol with which to open another.
_OPTIONS = {
    "protocol_whitelist": "none",
    "format_whitelist": "mov,matroska,avi,yuv4mpegpipe,mpegts,mpeg,flv,ogg,asf,mxf,nut,ivf,dv,"
    "h264,hevc,m4v,mpegvideo",
}
_REORDER = 32  # a frame is stored no further than this from its place in the picture order
_PLACEHOLDER = 20  # an MPEG-4 packet of no more bytes may hold no picture


def to_array(frame: "VideoFrame") -> Frame:
    """A decoded frame as upright RGB, with 16 bits if it has more than 8."""
    pixels = rgb_of(frame)
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return pixels
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()  # (x, y) to (ax + cy, bx + dy)
    turned = abs(b) > abs(a)
    return upright(pixels, turned, (c if turned else a) < 0, (b if turned else d) < 0)


def _open_container(file: BinaryIO) -> "InputContainer":
    av = require("av", "video")
    # Before version 19, PyAV refuses a file whose tags are not UTF-8, unless it is told not to.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    container: InputContainer = av.open(file, options=_OPTIONS, **lenient)
    return container


class Movie:
    """A video file as a `Source`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._times: list[int] = []  # of the frames that `count` saw, if it is safe to seek them
        with self._open() as (container, stream):
            self.sides = stream.codec_context.height, stream.codec_context.width
            seconds = (container.duration or 0) / 1e6
            self.announced = stream.frames or int(seconds * (stream.average_rate or 0))

    @contextlib.contextmanager
    def _open(self) -> Iterator[tuple["InputContainer", "VideoStream"]]:
        av = require("av", "video")
        with open(self.path, "rb") as file, naming(self.path, av.FFmpegError):
            require_whole(file)
            try:
                container = _open_container(file)
            except (av.FFmpegError, OSError) as error:
                cause = f"it is not a video file, or its header is damaged ({error.strerror})"
                raise Unreadable(cause) from error
            with container:
                cover = av.stream.Disposition.attached_pic
                streams = [x for x in container.streams.video if not x.disposition & cover]
                decoder = streams[0].codec_context if streams else None
                if decoder is None or not decoder.width:
                    raise Unreadable("it has no video stream that can be decoded")
                # Without this, a crop on the left is rounded down to keep the rows aligned.
                decoder.flags |= av.codec.context.Flags.unaligned
                yield container, streams[0]

    def count(self, limit: int | None) -> int:
        """Counts packets, and decodes only if some may be placeholders, as XviD writes them."""
        times: list[int | None] = []
        end = 0
        has_placeholders = False
        with self._open() as (container, stream):
            for packet in container.demux(stream):
                if packet.is_corrupt:
                    raise Unreadable(f"it is truncated or damaged near frame {len(times)}")
                if packet.size and not packet.is_discard:
                    times.append(packet.pts)
                    end = (packet.pos or 0) + packet.size
                    has_placeholders |= packet.size <= _PLACEHOLDER
                if limit is not None and len(times) > limit + _REORDER:
                    break
            else:
                if container.format.name == "yuv4mpegpipe" and self.path.stat().st_size > end:
                    raise Unreadable(f"it is truncated in frame {len(times)}")
            # AVI has no times of display, only an order of decoding.
            timed = container.format.name != "avi"
            has_placeholders &= stream.codec_context.name == "mpeg4"
        if has_placeholders:
            with self._open() as (container, stream):
                return sum(1 for _ in itertools.islice(container.decode(stream), limit))
        distinct = {time for time in times if time is not None}
        self._times = sorted(distinct) if timed and len(distinct) == len(times) else []
        return len(times)

    def _decode(self, start: int) -> Generator["VideoFrame", None, None]:
        """Frames from `start` on. It seeks if that lands on a time that `count` saw."""
        if 0 < start < len(self._times):
            target = self._times[start]
            with self._open() as (container, stream):
                container.seek(target, stream=stream)
                later = itertools.dropwhile(
                    lambda x: (x.pts or 0) < target, container.decode(stream)
                )
                if (first := next(later, None)) is not None and first.pts == target:
                    yield first
                    yield from later
                    return
        with self._open() as (container, stream):
            yield from itertools.islice(container.decode(stream), start, None)

    def frames(self, indices: range) -> Iterator[Frame]:
        """Decodes no further than the last of them."""
        with naming(self.path), contextlib.closing(self._decode(indices.start)) as decoded:
            for index, frame in zip(range(indices.start, indices[-1] + 1), decoded, strict=False):
                if frame.is_corrupt:
                    raise ValueError(f"cannot read {self.path}: frame {index} is damaged")
                if index in indices:
                    yield to_array(frame)
