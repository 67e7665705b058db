"""Frames from video files, through PyAV."""

import contextlib
import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..._util.extras import require
from .._frames import Frame, Unreadable, naming, upright, warn_if_hdr
from .containers import is_heif, require_whole, unsupported_heif
from .seeking import Keyframe, frames_from, in_order, starts_cleanly, survey
from .yuv import rgb_of

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream
    from av.container import InputContainer

# FFmpeg gets an open file, and neither a format nor a protocol with which to open another.
_OPTIONS = {
    "protocol_whitelist": "none",
    "format_whitelist": "mov,matroska,avi,yuv4mpegpipe,mpegts,mpeg,flv,ogg,asf,mxf,nut,ivf,dv,"
    "h264,hevc,m4v,mpegvideo,obu,h261,h263",
}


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


def _main_stream(container: "InputContainer") -> "VideoStream":
    """The first video stream, but no cover, and not the still that an animated AVIF begins with."""
    cover = require("av", "video").stream.Disposition.attached_pic
    streams = [x for x in container.streams.video if not x.disposition & cover]
    if not streams or streams[0].codec_context is None or not streams[0].codec_context.width:
        raise Unreadable("it has no video stream that can be decoded")
    if not is_heif(container.metadata.get("compatible_brands", "")):
        return streams[0]
    main = max(streams, key=lambda x: x.frames)
    decoders = [x.codec_context for x in streams if x.frames == main.frames and x.codec_context]
    layouts = [(x.height, x.width, x.pix_fmt) for x in decoders]
    if layouts[0][2] != "gray" and layouts.count(layouts[0]) > 1:  # a grey twin is its alpha
        raise unsupported_heif("several pictures")
    return main


class Movie:
    """A video file as a `Source`."""

    _keyframes: Sequence[Keyframe] = ()  # older pickles have none

    def __init__(self, path: Path) -> None:
        self.path = path
        self._times: list[int] = []  # of the frames that `count` saw, if they tell them apart
        with self._open() as (container, stream):
            self.sides = stream.codec_context.height, stream.codec_context.width
            # In some containers the duration is the time of the end. Too few frames do no harm.
            seconds = max((container.duration or 0) - abs(container.start_time or 0), 0) / 1e6
            # Either may be the rate of the container's clock, as the first is in raw DV.
            rate = min(stream.average_rate or 0, stream.guessed_rate or math.inf)
            self.announced = stream.frames or int(seconds * rate)
            warn_if_hdr(path, stream.codec_context.color_trc)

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
                stream = _main_stream(container)
                # Without this, a crop on the left is rounded down to keep the rows aligned.
                stream.codec_context.flags |= av.codec.context.Flags.unaligned
                yield container, stream

    def count(self, limit: int | None) -> int:
        """Counts packets, and decodes them all only if some may be no frames."""
        with self._open() as (container, stream):
            times, self._keyframes, end, all_shown = survey(container, stream, limit)
            at_the_end = limit is None or len(times) <= limit
            is_y4m = container.format.name == "yuv4mpegpipe"
            if is_y4m and at_the_end and self.path.stat().st_size > end:
                raise Unreadable(f"it is truncated in frame {len(times)}")
        if all_shown and len(times) > 1:
            with self._open() as (container, stream):
                all_shown = starts_cleanly(container, stream)
        if not all_shown:
            with self._open() as (container, stream):
                times = [x.pts for x in itertools.islice(container.decode(stream), limit)]
        self._times = in_order(times)
        return len(times)

    def _decode(self, start: int) -> Generator["VideoFrame", None, None]:
        """Frames from `start` on: after a seek while that can be trusted, then from the start."""
        av = require("av", "video")
        if 0 < start < len(self._times):
            with self._open() as (container, stream), contextlib.suppress(av.FFmpegError):
                for frame in frames_from(container, stream, self._times, self._keyframes, start):
                    yield frame
                    start += 1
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
