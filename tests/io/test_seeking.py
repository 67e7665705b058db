"""`start=`, `step=` and `chunks=` give the frames of a plain read, in any container and codec."""

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import quatarray as qa
from quatarray.io._video import movies

from .test_video import encode

COUNT = 30
SCENE = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(80, 96, 3)), (1.5, 1.5, 0))
PAN = np.array([SCENE[t : t + 48, t : t + 64] * 250 + 128 for t in range(COUNT)])
PAN = PAN.clip(0, 255).astype(np.uint8)

H264 = "mp4 mov mkv ts mpg avi flv asf nut mxf h264"
# An encoder, its options, and the containers that take it. All have a keyframe every 6 frames.
CODINGS = {
    "h264": ("libx264", {"bf": "0"}, H264),
    "h264 B": ("libx264", {"x264-params": "b-adapt=0"}, H264),
    "h264 open": ("libx264", {"x264-params": "b-adapt=0:open-gop=1"}, H264),
    "h264 refresh": ("libx264", {"x264-params": "intra-refresh=1"}, "mp4 mkv ts"),
    "hevc": ("libx265", {"x265-params": "log-level=0:bframes=0"}, "mp4 mkv ts hevc"),
    "hevc B": ("libx265", {"x265-params": "log-level=0:b-adapt=0"}, "mp4 mkv ts mpg hevc"),
    "mpeg4": ("mpeg4", {}, "mp4 mkv ts mpg avi asf nut m4v"),
    "mpeg4 B": ("mpeg4", {"bf": "2"}, "mp4 mkv ts mpg avi asf nut"),
    "mpeg2": ("mpeg2video", {}, "mov mkv ts mpg vob avi mxf m2v"),
    "mpeg2 B": ("mpeg2video", {"bf": "2"}, "mov mkv ts mpg vob avi asf mxf m2v"),
    "mpeg1 B": ("mpeg1video", {"bf": "2"}, "mkv ts mpg m1v"),
    "vp8": ("libvpx", {}, "webm ivf ogv avi"),
    "vp9": ("libvpx-vp9", {}, "webm ivf mp4"),
    "wmv": ("wmv2", {}, "asf avi"),
    "flv": ("flv", {}, "flv"),
    "ffv1": ("ffv1", {}, "mkv avi nut"),
}


def written(folder, coding, suffix, frames=PAN):
    codec, options, _ = CODINGS[coding]
    return encode(folder / f"a.{suffix}", frames, codec, options={"g": "6", **options})


def check(path, count=COUNT):
    whole = qa.io.read_video(path).components
    assert whole.shape[2] == count
    for start in {1, 11, 12, 13, 17, count - 1}:
        part = qa.io.read_video(path, start=start, stop=start + 7, step=1 + start % 3)
        assert_array_equal(part.components, whole[:, :, start : start + 7 : 1 + start % 3])
    lazy = qa.io.read_video(path, start=2, chunks=7).compute(scheduler="sync")
    assert_array_equal(lazy.components, whole[:, :, 2:])


@pytest.mark.parametrize(
    ("coding", "suffix"), [(x, suffix) for x in CODINGS for suffix in CODINGS[x][2].split()]
)
def test_every_pair(tmp_path, coding, suffix):
    check(written(tmp_path, coding, suffix))


@pytest.mark.parametrize(
    ("coding", "suffix"),
    [("h264 open", "mp4"), ("mpeg4 B", "ts"), ("vp9", "webm"), ("ffv1", "avi")],
)
def test_a_late_start_decodes_from_a_near_keyframe(tmp_path, monkeypatch, coding, suffix):
    sought = []

    def spy(*arguments, original=movies.frames_from):
        for frame in original(*arguments):
            sought.append(frame)
            yield frame

    monkeypatch.setattr(movies, "frames_from", spy)
    qa.io.read_video(written(tmp_path, coding, suffix), start=20)
    assert len(sought) == COUNT - 20


@pytest.mark.parametrize("coding", ["h264 B", "mpeg2 B", "hevc B"])
@pytest.mark.parametrize("dropped", [2, 4])
def test_a_recording_that_starts_between_keyframes(tmp_path, coding, dropped):
    path = tmp_path / "cut.ts"
    with av.open(str(written(tmp_path, coding, "ts"))) as old, av.open(str(path), "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in [x for x in old.demux() if x.size][dropped:]:
            packet.stream = stream
            new.mux(packet)
    with av.open(str(path)) as container:
        check(path, sum(1 for _ in container.decode()))


def test_recordings_that_were_joined(tmp_path):
    parts = [written(tmp_path, "h264", "ts", x).read_bytes() for x in (PAN[:16], PAN[16:])]
    # The counters of the transport packets must go on, or the joint would count as damage.
    packets = np.frombuffer(b"".join(parts), np.uint8).reshape(-1, 188).copy()
    video = (packets[:, 1] & 31 == 1) & (packets[:, 2] == 0)
    packets[video, 3] = packets[video, 3] & 240 | np.arange(video.sum()) % 16
    (tmp_path / "joined.ts").write_bytes(packets.tobytes())
    check(tmp_path / "joined.ts")


def test_raw_dv_is_not_taken_for_a_huge_clip(tmp_path):
    path = encode(tmp_path / "a.dv", np.zeros((2, 576, 720, 3), np.uint8), "dvvideo")
    assert qa.io.read_video(path).shape == (576, 720, 2)


@pytest.mark.parametrize("suffix", ["mkv", "nut", "ts"])
def test_a_clock_that_starts_late(tmp_path, suffix):
    path = tmp_path / f"late.{suffix}"
    with av.open(str(written(tmp_path, "h264", suffix))) as old, av.open(str(path), "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in [x for x in old.demux() if x.size]:
            packet.pts = packet.dts = packet.pts + int(7200 / packet.time_base)
            packet.stream = stream
            new.mux(packet)
    check(path)
