"""Video files as people have them. The tests write them with PyAV and Pillow."""

import os
import subprocess
import sys
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import quatarray as qa
from quatarray.io._video import movies


def smooth(height=18, width=26, count=12):
    """(frames, height, width, 3): gradients that brighten from frame to frame."""
    t, y, x, c = np.indices((count, height, width, 3))
    return (20 + 120 * t / count + 40 * y / height + 30 * c * x / width).astype(np.uint8)


def encode(path, frames, codec, pixels="yuv420p", options=None, prepare=None, **container_options):
    with av.open(str(path), "w", options=container_options) as container:
        stream = container.add_stream(codec, 25, options=options or {})
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:3]
        stream.codec_context.pix_fmt = pixels
        if prepare:
            prepare(stream)
        for frame in frames:
            name = "rgb24" if frame.itemsize == 1 else "rgb48le"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, name)))
        container.mux(stream.encode())
    return path


def read(path, **options):
    return qa.io.to_rgb(qa.io.read_video(path, **options), frame_axis=0)


FILES = {
    "a.mp4": "libx264",
    "é b.MOV": "libx264",
    "a.AVI": "mpeg4",
    "h264.avi": "libx264",
    "a.mkv": "libx264",
    "a.webm": "libvpx-vp9",
    "a.y4m": "rawvideo",
    "a.ts": "libx264",
}


@pytest.mark.parametrize("name", FILES)
def test_containers_and_ranges(tmp_path, name):
    frames = smooth(count=40)
    path = encode(tmp_path / name, frames, FILES[name], options={"g": "9"})
    whole = read(path)
    assert abs(whole - frames / 255).mean(axis=(1, 2, 3)).max() < 0.025  # the codecs are lossy
    for start, stop, step in [(0, 3, 1), (1, 2, 1), (9, 20, 1), (17, None, 5), (39, 500, 1)]:
        assert_array_equal(read(path, start=start, stop=stop, step=step), whole[start:stop:step])


def test_a_range_of_a_real_clip_with_reordered_frames(sample_clip):
    assert_array_equal(read(sample_clip, start=70, stop=75), read(sample_clip, stop=80)[70:75])


def test_size(tmp_path):
    path = encode(tmp_path / "a.mkv", smooth(20, 40), "ffv1", "bgr0")
    assert_allclose(
        read(path, size=20),
        smooth(20, 40).reshape(12, 10, 2, 20, 2, 3).mean((2, 4)) / 255,
        atol=0.01,
    )
    assert read(path, size=(7, 9)).shape == (12, 7, 9, 3)


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize("mirror", [False, True])
def test_rotation_metadata(tmp_path, degrees, mirror):
    def turn(stream):
        stream.set_display_rotation(degrees, hflip=mirror)  # anticlockwise, then mirrored

    path = encode(tmp_path / "a.mp4", smooth(), "libx264rgb", "rgb24", {"qp": "0"}, turn)
    expected = np.rot90(smooth(), degrees // 90, axes=(1, 2))[:, :, :: -1 if mirror else 1]
    assert_array_equal(read(path), expected / 255)
    assert read(path, size=(4, 6), start=3).shape == (9, 4, 6, 3)


def test_deep_and_grey_video(tmp_path, rng):
    deep = rng.integers(0, 65536, (3, 5, 7, 3), np.uint16)
    assert_array_equal(read(encode(tmp_path / "a.mkv", deep, "ffv1", "gbrp16le")), deep / 65535)
    grey = smooth()[..., [0, 0, 0]]
    assert_allclose(read(encode(tmp_path / "b.mkv", grey, "ffv1", "gray")), grey / 255, atol=0.005)


def test_the_colour_matrix_of_hd_video_is_honoured(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", 25, width=8, height=8, pix_fmt="yuv444p")
        stream.codec_context.colorspace = 1  # BT.709, in which this is pure red
        planes = np.broadcast_to(np.array([63, 102, 240], np.uint8)[:, None, None], (3, 8, 8))
        frame = av.VideoFrame.from_ndarray(planes.copy(), "yuv444p")
        frame.colorspace = 1
        container.mux(stream.encode(frame) + stream.encode())
    assert_allclose(read(tmp_path / "a.mkv")[0, 0, 0], [1, 0, 0], atol=0.01)


@pytest.mark.parametrize("name", ["a.GIF", "a.png", "a.tif"])
def test_animated_images(tmp_path, name):
    frames = smooth(5, 7, 6)
    first, *rest = map(Image.fromarray, frames)
    first.save(tmp_path / name, save_all=True, append_images=rest)
    assert_array_equal(read(tmp_path / name, start=1), frames[1:] / 255)
    with pytest.raises(ValueError, match=r"6 frames.*read_video"):
        qa.io.read_image(tmp_path / name)


def test_folder_of_numbered_frames(tmp_path):
    frames = smooth(5, 7, 12)
    for number, frame in enumerate(frames, 1):
        Image.fromarray(frame).save(tmp_path / f"clip é {number}.PNG")
    (tmp_path / "._clip é 1.PNG").write_bytes(b"resource fork")
    (tmp_path / "notes.txt").write_text("hello")
    assert_array_equal(read(tmp_path), frames / 255)
    Image.new("RGB", (3, 3)).save(tmp_path / "clip é 13.png")
    with pytest.raises(ValueError, match=r"13\.png: its size is \(3, 3\)"):
        read(tmp_path)
    Image.new("RGB", (7, 5)).save(tmp_path / "thumbnail.png")
    with pytest.raises(ValueError, match=r"thumbnail\.png differ"):
        read(tmp_path)


@pytest.mark.parametrize("sides", [(18, 26), (17, 25), (1, 1)])
@pytest.mark.parametrize("suffix", ["mp4", "MOV", "mkv", "avi", "webm", "y4m", "gif"])
def test_write_and_read_back(tmp_path, rng, suffix, sides):
    path, frames = tmp_path / f"é b.{suffix}", smooth(*sides)[[0, 0, 3, 6, 9, 9]]
    qa.io.write_video(path, qa.io.from_rgb(frames, frame_axis=0), fps=10)
    assert_allclose(read(path), frames / 255, atol=0.08)
    noise = qa.io.from_rgb(rng.integers(0, 256, (*sides, 4, 3), np.uint8))
    if suffix in ("y4m", "gif"):
        with pytest.raises(ValueError, match="no lossless"):
            qa.io.write_video(path, noise, lossless=True)
    else:
        qa.io.write_video(path, noise, lossless=True, fps=29.97)
        assert np.array_equal(qa.io.read_video(path), noise)
        with av.open(str(path)) as container:
            assert float(container.streams.video[0].guessed_rate) == pytest.approx(29.97, rel=0.02)


def test_lossless_keeps_16_bits(tmp_path, rng):
    video = qa.io.from_rgb(rng.integers(0, 65536, (5, 7, 3, 3), np.uint16))
    for name in ("a.mkv", "a.avi"):
        qa.io.write_video(tmp_path / name, video, lossless=True)
        assert np.array_equal(qa.io.read_video(tmp_path / name), video)
    with pytest.raises(ValueError, match="no 16 bits"):
        qa.io.write_video(tmp_path / "a.mp4", video, lossless=True)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path, video = tmp_path / "a.mp4", qa.io.from_rgb(smooth(), frame_axis=0)
    qa.io.write_video(path, video)
    before = path.read_bytes()
    video.x[0, 0, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        qa.io.write_video(path, video)
    with pytest.raises(OSError, match=r"cannot write .*a\.mp4"):
        qa.io.write_video(path, qa.zeros((2, 40_000, 1)))  # too wide for H.264
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("share", [0.3, 0.7, 0.97])
@pytest.mark.parametrize("name", [*list(FILES)[:-1], "faststart.mp4", "a.gif"])
def test_truncated_files(tmp_path, rng, name, share):
    path, frames = tmp_path / name, rng.integers(0, 256, (12, 32, 32, 3), np.uint8)
    if name == "a.gif":
        encode(path, frames, "gif", "rgb8")
    else:
        flags = {"movflags": "faststart"} if "fast" in name else {}
        encode(path, frames, FILES.get(name, "libx264"), **flags)
    assert len(read(path)) == 12
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}: it is truncated"):
        read(path)


def test_what_is_not_a_local_video(tmp_path):
    encode(tmp_path / "real.mp4", smooth(), "libx264")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile real.mp4\n")
    (tmp_path / "notes.txt").write_text("hello\n" * 500)
    (tmp_path / "empty.mp4").touch()
    with wave.open(str(tmp_path / "sound.wav"), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(1600))
    for name in ("list.mp4", "notes.txt", "empty.mp4", "sound.wav"):
        with pytest.raises(ValueError, match=f"{name}: it is not a video"):
            read(tmp_path / name)
    with pytest.raises(ValueError, match="not URLs"):
        read(f"file://{tmp_path}/real.mp4")
    for missing in (tmp_path / "missing.mp4", f"concat:{tmp_path}/real.mp4"):
        with pytest.raises(FileNotFoundError, match="mp4"):
            read(missing)
    (tmp_path / "folder").mkdir()
    with pytest.raises(ValueError, match="no image files"):
        read(tmp_path / "folder")


def test_bad_ranges(sample_clip):
    for message, options in [
        ("it has 120 frames", {"start": 120}),
        ("no frames", {"stop": 0}),
        ("must not be negative", {"stop": -1}),
        ("step must be at least 1", {"step": 0}),
        ("size must be at least 1", {"size": (0, 4)}),
    ]:
        with pytest.raises(ValueError, match=message):
            read(sample_clip, **options)


def test_the_memory_limit_is_checked_before_decoding(sample_clip, monkeypatch):
    exact = 32 * 144 * 176 * 10
    assert len(read(sample_clip, stop=10, max_bytes=exact)) == 10
    monkeypatch.delattr(movies.Movie, "frames")
    with pytest.raises(MemoryError, match=r"carphone.*8.11 MB.*stop=.*size=.*max_bytes="):
        read(sample_clip, stop=10, max_bytes=exact - 1)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_h264_that_is_cropped(tmp_path, rng, name):
    frames = rng.integers(0, 256, (3, 32, 96, 3), np.uint8)
    whole = read(encode(tmp_path / name, frames, "libx264", options={"qp": "0"}))
    crop = {"qp": "0", "x264-params": "crop-rect=6,2,4,8"}
    path = encode(tmp_path / name, frames, "libx264", options=crop)
    assert_array_equal(read(path), whole[:, 2:-8, 6:-4])


def test_placeholder_packets_are_no_frames(tmp_path):
    plain = encode(tmp_path / "plain.avi", smooth(), "mpeg4", options={"flags": "+bitexact"})
    with av.open(str(plain)) as source, av.open(str(tmp_path / "a.avi"), "w") as container:
        stream = container.add_stream("mpeg4", 25, width=26, height=18)
        stream.codec_context.codec_tag = "XVID"
        first, *rest = (bytes(x) for x in source.demux() if x.size)
        for time, data in enumerate([first, b"\x7f", b"\x7f", *rest]):
            packet = av.Packet(data)
            packet.stream, packet.pts, packet.dts = stream, time, time
            packet.time_base = Fraction(1, 25)
            container.mux(packet)
    eager = qa.io.read_video(tmp_path / "a.avi")
    assert_allclose(qa.io.to_rgb(eager, frame_axis=0), read(plain), atol=0.02)
    lazy = qa.io.read_video(tmp_path / "a.avi", chunks=5)
    assert lazy.shape == eager.shape
    assert np.array_equal(lazy.compute(), eager)


@pytest.mark.parametrize("name", ["a.avi", "a.mkv", "a.mp4"])
def test_tags_that_are_not_utf8(tmp_path, name):
    def tag(stream):
        stream.container.metadata["title"] = stream.metadata["title"] = "Cafe creme"

    path = encode(tmp_path / name, smooth(), "mpeg4", prepare=tag)
    expected, data = read(path), path.read_bytes()
    assert b"Cafe creme" in data
    path.write_bytes(data.replace(b"Cafe creme", "Café crème".encode("latin-1")))
    assert_array_equal(read(path), expected)


def test_a_drive_with_two_slashes_is_no_url(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = f"{tmp_path.drive}/{tmp_path.as_posix()[2:]}" if tmp_path.drive else "C://data"
    os.makedirs(folder, exist_ok=True)
    clip = qa.io.from_rgb(smooth(), frame_axis=0)
    qa.io.write_video(f"{folder}/a.mkv", clip, lossless=True)
    qa.io.write_zarr(f"{folder}/a.zarr", qa.io.read_video(f"{folder}/a.mkv"))
    assert np.array_equal(qa.io.read_zarr(f"{folder}/a.zarr").compute(), clip)


READ_AND_FORK = """
import gc, os, signal, sys
import quatarray as qa

gc.disable()  # so that the child is left with whatever a read has not freed
for path in sys.argv[1:]:
    clip = qa.io.read_video(path)
    if not os.fork():
        signal.alarm(60)
        gc.collect()
        os._exit(not (qa.io.read_video(path) == clip).all())
    print(os.wait()[1])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reads_what_its_parent_has_read(tmp_path):
    kinds = [("ffv1", "bgr0"), ("ffv1", "gbrp16le"), ("rawvideo", "nv12"), ("libx264", "yuv420p")]
    paths = [encode(tmp_path / f"{x[1]}.mkv", smooth(64, 64, 3), *x) for x in kinds]
    command = [sys.executable, "-c", READ_AND_FORK, *paths]
    assert subprocess.check_output(command, text=True, timeout=300).split() == ["0"] * 4
