"""YUV against the standards' formulas, in files whose bytes the tests lay out themselves."""

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import quatarray as qa
from quatarray.io._video.raw import RawVideo

from .test_video import read

BLOCKS = {"444": (1, 1), "422": (1, 2), "420": (2, 2), "411": (1, 4), "440": (2, 1), "410": (4, 4)}


def planes_of(rng, sides, sampling, bits=8):
    small = [-(-side // step) for side, step in zip(sides, BLOCKS[sampling], strict=True)]
    kind = "u1" if bits == 8 else "<u2"
    colour = rng.integers(80 << bits - 8, 176 << bits - 8, (2, *small)).astype(kind)
    return [rng.integers(0, 2**bits, sides).astype(kind), *colour]


def formula(planes, sampling, bits=8, full=False, kr=0.299, kb=0.114):
    y, u, v = (x.astype(float) for x in planes)
    u, v = (np.kron(x, np.ones(BLOCKS[sampling]))[: len(y), : y.shape[1]] for x in (u, v))
    step, top = 2 ** (bits - 8), 2**bits - 1
    y = y / top if full else (y / step - 16) / 219
    u, v = ((x - 128 * step) / (top if full else 224 * step) for x in (u, v))
    r, b = y + 2 * (1 - kr) * v, y + 2 * (1 - kb) * u
    return np.stack([r, (y - kr * r - kb * b) / (1 - kr - kb), b], axis=-1).clip(0, 1)


def y4m(path, planes, tags):
    height, width = planes[0].shape
    header = f"YUV4MPEG2 W{width} H{height} F25:1 Ip {tags}\nFRAME\n"
    path.write_bytes(header.encode() + b"".join(x.tobytes() for x in planes))
    return path


def assert_rounded(found, expected, bits=8):
    white = 255 if bits == 8 else 65535
    assert_array_equal(found, np.rint(found * white) / white)
    assert_allclose(found * white, expected * white, rtol=0, atol=0.501 if bits == 8 else 0.52)


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize(
    ("sampling", "bits"),
    [("411", 8), *((x, n) for x in ("420", "422", "444") for n in (8, 9, 10, 12, 14, 16))],
)
def test_y4m(tmp_path, rng, sampling, bits, full):
    tags = f"C{sampling}{f'p{bits}' * (bits > 8)} XCOLORRANGE={'FULL' if full else 'LIMITED'}"
    for sides in [(1, 1), (2, 17), (17, 2), (16, 32), (203, 331)]:
        planes = planes_of(rng, sides, sampling, bits)
        found = read(y4m(tmp_path / "a.y4m", planes, tags))[0]
        expected = formula(planes, sampling, bits, full)
        assert_rounded(found, expected, bits)
    assert abs((found - expected).mean(axis=(0, 1))).max() < 0.02 / 255


def test_known_colours(tmp_path):
    planes = [np.full(x, y, "<u2") for x, y in [((4, 17), 800), ((2, 9), 400), ((2, 9), 440)]]
    found = 255 * read(y4m(tmp_path / "a.y4m", planes, "C420p10"))
    assert abs(found - [185.5, 239.8, 157.8]).max() < 0.1
    planes = [np.full((2, 2), x, "<u2") for x in (940, 512, 512)]
    assert_array_equal(read(y4m(tmp_path / "a.y4m", planes, "C444p10")), 1)


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
@pytest.mark.parametrize("tag", ["", " XCOLORRANGE=FULL", " XCOLORRANGE=LIMITED"])
def test_grey(tmp_path, bits, tag):
    luma = np.arange(2**bits).astype("u1" if bits == 8 else "<u2").reshape(16, -1)
    found = read(y4m(tmp_path / "a.y4m", [luma], f"Cmono{str(bits) * (bits > 8)}{tag}"))[0]
    expected = (luma / 2 ** (bits - 8) - 16) / 219 if "LIM" in tag else luma / (2**bits - 1)
    assert_rounded(found, np.dstack([expected.clip(0, 1)] * 3), bits)


def tagged(path, planes, space):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("ffv1", 25, width=8, height=8, pix_fmt="yuv444p")
        frame = av.VideoFrame.from_ndarray(np.array(planes, np.uint8), "yuv444p")
        stream.codec_context.colorspace = frame.colorspace = space
        container.mux(stream.encode(frame) + stream.encode())
    return path


@pytest.mark.parametrize(
    ("space", "kr", "kb"),
    [(1, 0.2126, 0.0722), (4, 0.3, 0.11), (5, 0.299, 0.114), (7, 0.212, 0.087),
     (9, 0.2627, 0.0593)],
)  # fmt: skip
def test_matrices(tmp_path, rng, space, kr, kb):
    planes = planes_of(rng, (8, 8), "444")
    found = read(tagged(tmp_path / "a.mkv", planes, space))[0]
    assert_rounded(found, formula(planes, "444", kr=kr, kb=kb))


def test_other_matrices(tmp_path, rng):
    planes = planes_of(rng, (8, 8), "444")
    y, cg, co = (np.array(planes, float) - [[[16]], [[128]], [[128]]]) / 219
    expected = np.dstack([y - cg + co, y + cg, y - cg - co]).clip(0, 1)
    assert_rounded(read(tagged(tmp_path / "a.mkv", planes, 8))[0], expected)
    with pytest.raises(ValueError, match=r"a\.mkv: its colour matrix, number 14"):
        read(tagged(tmp_path / "a.mkv", planes, 14))


def test_written_samples(tmp_path, rng):
    rgb = rng.random((33, 47, 3))
    qa.io.write_video(path := tmp_path / "a.y4m", qa.io.from_rgb(rgb)[:, :, None])
    found = np.frombuffer(path.read_bytes()[-rgb.size :], np.uint8).reshape(3, -1).T
    bt601 = [[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]]
    error = found - (rgb.reshape(-1, 3) @ np.transpose(bt601) + [16, 128, 128])
    assert abs(error).max() < 0.505
    assert abs(error.mean(axis=0)).max() < 0.03


@pytest.mark.parametrize("sides", [(64, 80), (63, 79)])
@pytest.mark.parametrize("suffix", ["y4m", "mp4", "avi", "webm"])
def test_round_trips_do_not_drift(tmp_path, sample_clip, suffix, sides):
    video = first = 0.8 * qa.io.read_video(sample_clip, stop=3, size=sides) + qa.from_vector(
        [0.1] * 3
    )
    for _ in range(4):
        qa.io.write_video(path := tmp_path / f"a.{suffix}", video)
        video = qa.io.read_video(path)
    drift = 255 * abs((video - first).vector.mean(axis=(0, 1, 2))).max()
    assert drift < (0.05 if suffix == "y4m" else 1.2)  # lossy codecs move the samples themselves


def raw(path, data, sides, name):
    path.write_bytes(bytes(len(data)) + data)
    source = RawVideo(path, sides, name)
    assert source.count(None) == 2
    (frame,) = source.frames(range(1, 2))
    return frame / np.iinfo(frame.dtype).max


@pytest.mark.parametrize("sides", [(6, 8), (5, 7), (38, 70)])
def test_raw_layouts(tmp_path, rng, sides):
    def check(name, parts, expected, bits=8):
        data = b"".join(x.tobytes() for x in parts)
        assert_rounded(raw(tmp_path / "a.yuv", data, sides, name), expected, bits)

    for sampling in BLOCKS:
        planes = planes_of(rng, sides, sampling)
        check(f"yuv{sampling}p", planes, formula(planes, sampling))
    y, u, v = planes = planes_of(rng, sides, "420")
    check("yuvj420p", planes, formula(planes, "420", full=True))
    for name, colour in [("I420", [u, v]), ("YV12", [v, u]), ("nv12", [np.dstack([u, v])]),
                         ("nv21", [np.dstack([v, u])])]:  # fmt: skip
        check(name, [y, *colour], formula(planes, "420"))
    check("gray", [y], np.dstack([y] * 3) / 255)
    rgb = rng.integers(0, 256, (*sides, 3), np.uint8)
    check("rgb24", [rgb], rgb / 255)
    check("bgr24", [rgb[..., ::-1]], rgb / 255)
    y, u, v = planes = planes_of(rng, sides, "422")
    y = np.pad(y, [(0, 0), (0, sides[1] % 2)])
    check("yuyv422", [np.dstack([y[:, ::2], u, y[:, 1::2], v])], formula(planes, "422"))
    check("uyvy422", [np.dstack([u, y[:, ::2], v, y[:, 1::2]])], formula(planes, "422"))
    y, u, v = planes = planes_of(rng, sides, "420", 10)
    expected = formula(planes, "420", 10)
    check("yuv420p10le", planes, expected, 10)
    check("yuv420p10be", [x.astype(">u2") for x in planes], expected, 10)
    check("p010le", [y << 6, np.dstack([u, v]) << 6], expected, 10)
    if "yuv444p10msble" in av.video.format.names:  # from FFmpeg 8 on
        planes = planes_of(rng, sides, "444", 10)
        check("yuv444p10msble", [x << 6 for x in planes], formula(planes, "444", 10), 10)


def test_raw_files_that_cannot_be_read(tmp_path):
    (path := tmp_path / "a.yuv").write_bytes(bytes(38016))
    for size, name, message in [
        (None, "yuv420p", r"pass raw_size=\(height, width\).*QCIF \(144, 176\)"),
        ((100, 100), "yuv420p", r"38016 bytes.*raw_size=\(100, 100\).*15000 each"),
        ((10**12, 10**12), "yuv420p", "no whole number"),
        ((0, 4), "yuv420p", "raw_size must be"),
        (144, "yuv420p", "raw_size must be"),
        ((144, 176), "yuv", "pixel_format must be"),
        ((144, 176), "pal8", "pixel_format must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            RawVideo(path, size, name)


@pytest.mark.parametrize(
    ("name", "height", "bits"),
    [("It", 12, 8), ("Ib", 10, 8), ("It", 7, 10), ("ffv1", 12, 8), ("libx264", 32, 8)],
)
def test_each_field_has_its_own_colours(tmp_path, rng, name, height, bits):
    y, *colours = planes = planes_of(rng, (height, 16), "420", bits)
    if name in ("It", "Ib"):
        path = y4m(tmp_path / "a.y4m", planes, "C420mpeg2" if bits == 8 else "C420p10")
        path.write_bytes(path.read_bytes().replace(b"Ip", name.encode(), 1))
    else:  # the decoded frames of an interlaced Y4M carry that mark to a lossless encoder
        source = y4m(tmp_path / "a.y4m", planes, "C420mpeg2")
        source.write_bytes(source.read_bytes().replace(b"Ip", b"It", 1))
        options = {"qp": "0", "flags": "+ildct"} if name == "libx264" else {}
        with av.open(str(source)) as old, av.open(str(path := tmp_path / "a.mkv"), "w") as new:
            stream = new.add_stream(name, 25, width=16, height=height, options=options)
            new.mux(stream.encode(next(old.decode())) + stream.encode())
    found = read(path)[0]
    for field in 0, 1:
        own = [np.pad(x[field::2], [(0, 1), (0, 0)], "edge") for x in colours]
        assert_rounded(found[field::2], formula([y[field::2], *own], "420", bits), bits)
