"""Counting the frames of a video stream, and starting in the middle of it.

A frame's number is its place in a plain read from the start. Containers record times, not numbers,
some record them wrongly, and a seek may land anywhere. So a seek only brings us near a keyframe
that an earlier pass saw. Decoding starts at that very packet, and each frame must have the time
that is expected of it.
"""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._frames import Unreadable

if TYPE_CHECKING:
    from av import Packet, VideoFrame, VideoStream
    from av.container import InputContainer

_REORDER = 32  # a frame is stored no further than this from its place in the picture order
_PLACEHOLDER = 20  # an MPEG-4 packet of no more bytes may hold no picture
_VP8_SHOWN = 0x10  # the bit of a VP8 packet's first byte
_TRIAL = 8  # packets, which are decoded to see whether each is a frame
_INTRA = 1  # FFmpeg's type of a picture that needs no other


class Keyframe(NamedTuple):
    """What tells a packet from all others."""

    time: int
    size: int


class Survey(NamedTuple):
    """What the packets of a stream say, without decoding them."""

    times: list[int | None]  # of display, in the order of decoding
    keyframes: list[Keyframe]  # none if the clock goes back, as in recordings that were joined
    end: int  # of the last packet, in the file
    all_shown: bool  # false if a packet may be no frame


def _may_be_hidden(packet: "Packet[VideoStream]", codec: str) -> bool:
    """XviD writes placeholders, and VP8 has frames that serve only as references."""
    if codec == "vp8":
        return not memoryview(packet)[0] & _VP8_SHOWN
    return codec == "mpeg4" and packet.size <= _PLACEHOLDER


def survey(container: "InputContainer", stream: "VideoStream", limit: int | None) -> Survey:
    """Go through the packets of at least the first `limit` frames."""
    codec = stream.codec_context.name
    times: list[int | None] = []
    keyframes = []
    clock = None
    clock_rises = True
    end = 0
    all_shown = True
    for packet in container.demux(stream):
        if packet.is_corrupt:
            raise Unreadable(f"it is truncated or damaged near frame {len(times)}")
        if not packet.size or packet.is_discard:
            continue
        times.append(packet.pts)
        end = (packet.pos or 0) + packet.size
        all_shown &= not _may_be_hidden(packet, codec)
        if packet.is_keyframe and packet.pts is not None:
            keyframes.append(Keyframe(packet.pts, packet.size))
        if packet.dts is not None:
            clock_rises &= clock is None or packet.dts >= clock
            clock = packet.dts
        if limit is not None and len(times) > limit + _REORDER:
            break
    return Survey(times, keyframes if clock_rises else [], end, all_shown)


def starts_cleanly(container: "InputContainer", stream: "VideoStream") -> bool:
    """Whether each of the first packets is a frame.

    They are not if a recording was cut between keyframes, or has a packet for each field.
    """
    packets = list(itertools.islice((x for x in container.demux(stream) if x.size), _TRIAL))
    frames = sum(len(stream.decode(packet)) for packet in [*packets, None])
    return frames == sum(not packet.is_discard for packet in packets)


def in_order(times: list[int | None]) -> list[int]:
    """The times, sorted, if each frame has one of its own. Otherwise none."""
    distinct = {time for time in times if time is not None}
    return sorted(distinct) if len(distinct) == len(times) else []


def _packets_from(
    container: "InputContainer", stream: "VideoStream", keyframe: Keyframe
) -> Iterator["Packet[VideoStream]"]:
    """Those from the keyframe on, or none if it is behind the present position."""
    packets = container.demux(stream)
    for packet in packets:
        if (packet.pts, packet.size) == keyframe:
            yield packet
            yield from packets
        elif packet.dts is not None and packet.dts > keyframe.time:
            return


def frames_from(
    container: "InputContainer",
    stream: "VideoStream",
    times: list[int],
    keyframes: Sequence[Keyframe],
    start: int,
) -> Iterator["VideoFrame"]:
    """The frames from number `start` on, for as long as they are sure to be a plain read's."""
    # A keyframe before `start`, not at it: if times follow the order of decoding, as they may in
    # AVI and ASF, that shows only in the frame after it.
    at = bisect.bisect_left(keyframes, times[start], key=lambda x: x.time) - 1
    if at < 1:
        return
    keyframe = keyframes[at]
    # MPEG streams seek by the time of decoding, and may overshoot. Passing packets costs little.
    container.seek(keyframes[max(at - 2, 0)].time, stream=stream)
    decoded = (x for packet in _packets_from(container, stream, keyframe) for x in packet.decode())
    # Frames that are shown before the keyframe, and stored after it, depend on earlier ones.
    shown = itertools.dropwhile(lambda x: x.pts is not None and x.pts < keyframe.time, decoded)
    first = bisect.bisect_left(times, keyframe.time)
    for number, frame in zip(range(first, len(times)), shown, strict=False):
        # Containers also mark pictures that refresh only a stripe, or that use an earlier palette.
        is_whole = number > first or (frame.pict_type == _INTRA and not frame.format.has_palette)
        if frame.pts != times[number] or frame.is_corrupt or not is_whole:
            return
        if number >= start:
            yield frame
