"""Files that hold more than a first look shows: streams, animations, tiles and HDR."""

import io
import itertools
import struct
import zlib

import av
import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

import quatarray as qa

from .test_video import encode, read, smooth


def jpeg(frame, **options):
    file = io.BytesIO()
    Image.fromarray(frame).save(file, "JPEG", **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "options", "between"),
    [
        ("a.mjpeg", {}, b""),
        ("a.MJPG", {"progressive": True}, bytes(20_000)),
        ("a.jpg", {"restart_marker_blocks": 1}, b""),
        ("camera", {"comment": jpeg(smooth(4, 4)[0])}, b"\r\n--frame\r\nContent-Length: 9\r\n\r\n"),
    ],
    ids=["plain", "padded", "named as a still", "from a web camera"],
)
def test_motion_jpeg(tmp_path, name, options, between):
    parts = [jpeg(x, **options) for x in smooth(count=5)]
    (path := tmp_path / name).write_bytes(between.join(parts))
    expected = np.array([Image.open(io.BytesIO(x)) for x in parts]) / 255
    assert_array_equal(read(path), expected)
    assert_array_equal(read(path, start=1, step=3), expected[1::3])
    assert np.array_equal(qa.io.read_video(path, chunks=2).compute(), qa.io.read_video(path))
    with pytest.raises(ValueError, match="has 5 frames"):
        qa.io.read_image(path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match="truncated in frame 4"):
        read(path)


def test_motion_jpeg_from_ffmpeg(tmp_path):
    assert_allclose(
        read(encode(tmp_path / "a.mjpeg", smooth(), "mjpeg", "yuvj420p")), smooth() / 255, atol=0.06
    )


def test_a_photograph_with_pictures_appended_is_one(tmp_path):
    photo = jpeg(smooth()[0])
    for appended in jpeg(smooth()[1]), 3 * jpeg(smooth(9, 9)[1]), b"\xff\xd8\xff":
        (tmp_path / "a.jpg").write_bytes(photo + appended)
        assert_array_equal(
            read(tmp_path / "a.jpg")[0], np.array(Image.open(io.BytesIO(photo))) / 255
        )
        assert qa.io.read_image(tmp_path / "a.jpg").shape == (18, 26)
    (tmp_path / "a.tmp").write_bytes(photo + jpeg(smooth(9, 9)[1]))
    assert qa.io.read_image(tmp_path / "a.tmp").shape == (18, 26)


def chunk(name, data):
    return len(data).to_bytes(4) + name + data + zlib.crc32(name + data).to_bytes(4)


def apng(frames, kind, extra=b""):
    """Each frame is its samples, its top and left, its disposal and whether it blends."""
    first, number = frames[0][0], itertools.count()
    header = struct.pack(">IIBBBBB", *first.shape[1::-1], 8 * first.itemsize, kind, 0, 0, 0)
    parts = [chunk(b"IHDR", header), extra, chunk(b"acTL", struct.pack(">II", len(frames), 0))]
    for x, top, left, disposal, blends in frames:
        place = *x.shape[1::-1], left, top
        parts += [
            chunk(b"fcTL", struct.pack(">5I2H2B", next(number), *place, 1, 9, disposal, blends))
        ]
        data = zlib.compress(b"".join(b"\0" + row.byteswap().tobytes() for row in x))
        parts += [
            chunk(b"IDAT", data) if x is first else chunk(b"fdAT", next(number).to_bytes(4) + data)
        ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(parts) + chunk(b"IEND", b"")


@pytest.mark.parametrize(("kind", "channels"), [(0, 1), (2, 3), (4, 2), (6, 4)])
def test_apng_against_ffmpeg(tmp_path, rng, kind, channels):
    frames = [(rng.integers(128, 256, (8, 8, channels), np.uint8), 0, 0, 0, 0)]
    for disposal, blends in [*itertools.product((2, 2, 0, 1), (0, 1))] * 2:
        samples = rng.integers(128, 256, (4, 5, channels), np.uint8)
        frames.append((samples, *rng.integers(0, 4, 2), disposal, blends))
    (path := tmp_path / "a.png").write_bytes(apng(frames, kind))
    with av.open(str(path), format="apng") as container:
        expected = (
            np.array([x.to_ndarray(format="rgba")[..., :3] for x in container.decode()]) / 255
        )
    assert_allclose(read(path), expected, atol=2.1 / 255)  # each blend is rounded
    assert_array_equal(read(path, start=3, step=4), read(path)[3::4])


@pytest.mark.parametrize("kind", ["palette", "16 bits"])
def test_apng_that_disposes_to_the_previous_frame(tmp_path, rng, kind):
    colours = rng.integers(0, 256, (3, 3), np.uint8)
    places = [(np.zeros((4, 4), np.uint8), 0, 0, 0, 0), (np.ones((2, 2), np.uint8), 0, 0, 2, 0)]
    places += [(np.full((2, 2), 2, np.uint8), 1, 1, 2, 1), (np.ones((1, 1), np.uint8), 3, 3, 0, 0)]
    if kind == "palette":
        data = apng(places, 3, chunk(b"PLTE", colours.tobytes()))
    else:
        data = apng([(colours[x] * np.uint16(257), *rest) for x, *rest in places], 2)
    (path := tmp_path / "a.png").write_bytes(data)
    expected = np.zeros((4, 4, 4), int)
    expected[1, :2, :2], expected[2, 1:3, 1:3], expected[3, 3, 3] = 1, 2, 1
    assert_allclose(read(path), colours[expected] / 255)
    path.write_bytes(data[:-20])
    with pytest.raises(ValueError, match="truncated or damaged"):
        read(path)


@pytest.mark.parametrize("channels", [3, 4])
def test_avif(tmp_path, channels):
    frames = smooth(count=5)
    with_alpha = np.concatenate([frames, frames[..., :1]], axis=-1)[..., :channels]
    (path := tmp_path / "a.avif").write_bytes(imagecodecs.avif_encode(with_alpha.copy(), 95))
    assert_allclose(read(path), frames / 255, atol=0.03)
    assert_array_equal(read(path, start=3), read(path)[3:])
    with pytest.raises(ValueError, match=r"it is AVIF; `qa\.io\.read_video` reads it"):
        qa.io.read_image(path)
    path.write_bytes(imagecodecs.avif_encode(with_alpha[0].copy(), 95))
    assert_allclose(read(path), frames[:1] / 255, atol=0.03)


def box(name, data, version=None):
    data = data if version is None else bytes([version, 0, 0, 0]) + data
    return (8 + len(data)).to_bytes(4) + name + data


def heic(folder, count, grid=False, crop=False):
    """A HEIC file with `count` coded pictures of 64 × 64, which `grid` puts side by side."""
    # With B-frames, x265 takes the decoding times of under three frames from uninitialised memory.
    options = {"x265-params": "log-level=0:bframes=0"}
    with av.open(str(encode(folder / "a.mp4", smooth(64, 64, 1), "libx265", options=options))) as f:
        setup, coded = f.streams.video[0].codec_context.extradata, bytes(next(f.demux()))
    items = [(b"hvc1", coded)] * count
    items += [(b"grid", struct.pack(">4B2H", 0, 0, 0, count - 1, 64 * count, 64))] * grid
    properties = box(b"hvcC", setup) + box(b"ispe", struct.pack(">II", 64, 64), 0)
    properties += box(b"clap", struct.pack(">8i", 50, 1, 50, 1, -7, 1, -7, 1)) * crop
    uses = [
        struct.pack(">HB", n + 1, 2 + crop) + bytes([1, 2, 3][: 2 + crop]) for n in range(count)
    ]
    tiles = struct.pack(f">{count + 2}H", count + 1, count, *range(1, count + 1))

    def header(start):
        names = places = b""
        for n, (kind, data) in enumerate(items, 1):
            names += box(b"infe", struct.pack(">HH4sx", n, 0, kind), 2)
            places += struct.pack(">3H2I", n, 0, 1, start, len(data))
            start += len(data)
        meta = [
            box(b"hdlr", bytes(4) + b"pict" + bytes(13), 0),
            box(b"pitm", (len(items) if grid else 1).to_bytes(2), 0),
            box(b"iloc", struct.pack(">2BH", 0x44, 0, len(items)) + places, 0),
            box(b"iinf", len(items).to_bytes(2) + names, 0),
            box(b"iref", box(b"dimg", tiles), 0) * grid,
            box(
                b"iprp",
                box(b"ipco", properties) + box(b"ipma", count.to_bytes(4) + b"".join(uses), 0),
            ),
        ]
        return box(b"ftyp", b"heic\0\0\0\0mif1heic") + box(b"meta", b"".join(meta), 0)

    body = box(b"mdat", b"".join(data for _, data in items))
    (folder / "a.heic").write_bytes(header(len(header(0)) + 8) + body)
    return folder / "a.heic"


def test_heic(tmp_path):
    assert_array_equal(read(heic(tmp_path, 1)), read(tmp_path / "a.mp4"))
    with pytest.raises(ValueError, match="it is HEIC; convert it to PNG"):
        qa.io.read_image(tmp_path / "a.heic")
    for what, arguments in ("in tiles", (2, True)), ("several", (2,)), ("padded", (1, False, True)):
        with pytest.raises(ValueError, match=f"HEIC or AVIF file with .*{what}.*convert it to PNG"):
            read(heic(tmp_path, *arguments))


@pytest.mark.parametrize(
    ("name", "options"),
    [("JPEG XL", {}), ("JPEG XL", {"usecontainer": True}), ("JPEG 2000", {"codecformat": "jp2"})],
)
def test_other_formats_are_named_with_a_remedy_that_works(tmp_path, name, options):
    write = imagecodecs.jpegxl_encode if name == "JPEG XL" else imagecodecs.jpeg2k_encode
    path = tmp_path / ("a.jxl" if name == "JPEG XL" else "a.jp2")
    path.write_bytes(write(smooth()[0], **options))
    for function in qa.io.read_image, qa.io.read_video, qa.io.read_mask:
        with pytest.raises(ValueError, match=f"it is {name}; decode it with `imagecodecs.imread`"):
            function(path)
    assert_allclose(qa.io.from_rgb(imagecodecs.imread(path)).vector, smooth()[0] / 255, atol=0.03)


@pytest.mark.parametrize(("curve", "number"), [("PQ", 16), ("HLG", 18)])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.ts", "libx264"), ("a.mkv", "ffv1")]
)
def test_hdr_video_warns(tmp_path, curve, number, name, codec):
    def tagged(transfer):
        def tag(stream):
            stream.codec_context.color_trc = transfer

        return encode(tmp_path / name, smooth(), codec, "yuv420p10le", prepare=tag)

    ordinary = read(tagged(1))
    with pytest.warns(UserWarning, match=f"is HDR, with the {curve} curve") as caught:
        assert_array_equal(read(tagged(number), start=3), ordinary[3:])
    assert len(caught) == 1


def test_tags_of_colour_leave_the_values_as_they_are(tmp_path):
    path, image = tmp_path / "a.png", smooth()[0]
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(image).save(path, icc_profile=profile)
    assert_array_equal(qa.io.read_image(path).vector, image / 255)
    data = path.read_bytes()
    path.write_bytes(data[:33] + chunk(b"cICP", bytes([9, 16, 0, 1])) + data[33:])
    with pytest.warns(UserWarning, match="PQ curve"):
        assert_array_equal(qa.io.read_image(path).vector, image / 255)
