"""TIFF files, written by hand or by Pillow. tifffile writes only dialects and rare codecs."""

import itertools
import struct
import zlib

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import quatarray as qa

CLIP = np.random.default_rng(0).integers(0, 256, (5, 18, 21, 3), np.uint8)
TURNS = [
    lambda x: x, np.fliplr, lambda x: np.rot90(x, 2), np.flipud, lambda x: x.swapaxes(0, 1),
    lambda x: np.rot90(x, -1), lambda x: np.rot90(x, 2).swapaxes(0, 1), np.rot90,
]  # fmt: skip


def page(x, model, *, bits=None, planar=False, tile=False, deflate=False, order="<", tags=()):
    """The tags and the strips or tiles of (height, width, samples)."""
    (h, w, samples), bits = x.shape, bits or 8 * x.itemsize

    def pack(block):
        if bits == 8 * x.itemsize:
            data = block.astype(x.dtype.newbyteorder(order)).tobytes()
        else:
            digits = block.reshape(len(block), -1, 1) >> np.arange(bits)[::-1] & 1
            data = np.packbits(digits.reshape(len(block), -1), axis=1).tobytes()
        return zlib.compress(data) if deflate else data

    x = np.pad(x, [(0, -h % 16), (0, -w % 16), (0, 0)]) if tile else x
    blocks = [
        pack(plane[i : i + 16, j : j + (16 if tile else w)])
        for plane in (np.split(x, samples, 2) if planar else [x])
        for i in range(0, h, 16)
        for j in range(0, w, 16 if tile else w)
    ]
    return {
        256: [w], 257: [h], 258: [bits] * samples, 259: [8 if deflate else 1], 262: [model],
        277: [samples], 284: [1 + planar], 339: ["uif".index(x.dtype.kind) + 1] * samples,
        **({322: [16], 323: [16]} if tile else {278: [16]}), **dict(tags),
    }, blocks  # fmt: skip


def save(path, *pages, order="<", big=False):
    word, size = ("Q", 8) if big else ("I", 4)
    out = bytearray(b"II" if order == "<" else b"MM")
    out += struct.pack(order + "HHH", 43, 8, 0) if big else struct.pack(order + "H", 42)
    link = len(out)
    out += bytes(size)

    def put(data):
        out.extend(bytes(len(out) % 2) + data)
        return len(out) - len(data)

    for tags, blocks in pages:
        places, lengths = (324, 325) if 322 in tags else (273, 279)
        tags = {**tags, places: [put(x) for x in blocks], lengths: [len(x) for x in blocks]}
        entries = struct.pack(order + ("Q" if big else "H"), len(tags))
        for code, values in sorted(tags.items()):
            kind = 2 if code == 270 else 5 if code in (529, 532) else 3 + (max(values) > 65535)
            data = struct.pack(f"{order}{len(values)}{'  BHII'[kind]}", *values)
            data = struct.pack(order + word, put(data)) if len(data) > size else data
            entries += struct.pack(f"{order}HH{word}", code, kind, len(values) // (1 + (kind == 5)))
            entries += data.ljust(size, b"\0")
        struct.pack_into(order + word, out, link, put(entries + bytes(size)))
        link = len(out) - size
    path.write_bytes(out)
    return path


def read(path, **options):
    return qa.io.read_image(path, **options).vector


def clip(path, **options):
    return np.moveaxis(qa.io.read_video(path, **options).vector, 2, 0)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tif"


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 10, 12, 14, 16, "f2", "f4", "f8"])
def test_matrix(path, rng, depth):
    bits = depth if isinstance(depth, int) else None
    models = [(0, 1, 0), (1, 1, 0), (1, 1, 1), (2, 3, 0), (2, 3, 1), (5, 4, 0)]
    models += [(3, 1, 0)] * (depth in (1, 2, 4, 8, 12))
    layouts = itertools.product(models, [False, True], [False, True], "<>")
    for (model, channels, alpha), planar, tile, order in layouts:
        x, turn, (deflate, big) = rng.random((18, 21, channels + alpha)), *[
            rng.integers(8), rng.random(2) < 0.5]  # fmt: skip
        x = (x * 2**bits).astype("u1" if bits <= 8 else "u2") if bits else x.astype(depth)
        v = x[..., :channels].astype(float) / (2**bits - 1 if bits else 1)
        tags = {274: [turn + 1], **({338: [2]} if alpha else {})}
        if model == 3:
            palette = rng.integers(0, 65536, (2**bits, 3))
            tags[320], v = palette.T.ravel(), palette[x[..., 0]] / 65535
        v = 1 - v if model == 0 else (1 - v[..., :3]) * (1 - v[..., 3:]) if model == 5 else v
        options = {"planar": planar, "tile": tile, "deflate": deflate, "order": order}
        save(path, page(x, model, bits=bits, tags=tags, **options), order=order, big=big)
        rounded = (model == 5 and depth in (2, 4, 8)) or (model == 0 and not bits)
        expected = TURNS[turn](np.broadcast_to(v, (18, 21, 3)))
        assert abs(read(path) - expected).max() <= rounded / 500 + 1e-12, (model, tags, options)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "LAB", "YCbCr"])
def test_what_libtiff_writes(path, mode):
    image = Image.fromarray(CLIP[0]).convert(mode)
    codecs = ["raw", "tiff_lzw", "packbits", "tiff_adobe_deflate"]
    codecs += ["group3", "group4", "tiff_ccitt"] * (mode == "1")
    for codec, turn in itertools.product(codecs, [1, 6]):
        image.save(path, compression=codec, tiffinfo={274: turn})
        expected = TURNS[turn - 1](np.asarray(image.convert("RGB"))) / 255
        assert_allclose(read(path), expected, atol=(mode == "YCbCr") * 2 / 255, err_msg=codec)
    if mode in ("L", "RGB", "CMYK", "YCbCr"):
        image.save(path, compression="jpeg")
        with Image.open(path) as saved:
            expected = np.asarray(ImageOps.exif_transpose(saved).convert("RGB")) / 255
        assert_allclose(read(path), expected, atol=1 / 255)


@pytest.mark.parametrize("codec", ["zstd", "lzma", "lzw"])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_codecs_with_predictors(path, codec, dtype):
    x = CLIP.astype(dtype)
    tifffile.imwrite(path, x, photometric="rgb", compression=codec, predictor=True)
    found = clip(path, step=2, peak=None if dtype == "u2" else 255)
    assert_array_equal(found, CLIP[::2] / (65535 if dtype == "u2" else 255))


@pytest.mark.parametrize(("dtype", "white"), [("f4", 255), ("f2", 100), ("f8", 65535)])
def test_floats_in_levels_need_a_peak(tmp_path, path, dtype, white):
    x = (CLIP / 255 * white).astype(dtype)
    tifffile.imwrite(path, x, photometric="rgb")
    (folder := tmp_path / "frames").mkdir()
    for n, frame in enumerate(x):
        tifffile.imwrite(folder / f"{n}.tif", frame, photometric="rgb")
    for function, source, expected in (
        (clip, path, x),
        (clip, folder, x),
        (read, folder / "0.tif", x[0]),
    ):
        with pytest.raises(ValueError, match=r"scale is in doubt.*peak="):
            function(source)
        assert_array_equal(function(source, peak=white), expected.astype(float) / white)
    assert np.array_equal(
        qa.io.read_video(path, peak=white, chunks=2).compute().vector[:, :, 1],
        x[1].astype(float) / white,
    )


def test_other_ranges_of_floats(path, rng):
    x = rng.normal(0.5, 0.2, (20, 20, 3))  # noise passes both ends
    tifffile.imwrite(path, x, photometric="rgb")
    assert_array_equal(read(path), x)
    x[0, 0] = 40, np.inf, np.nan  # a highlight
    tifffile.imwrite(path, x, photometric="rgb")
    with pytest.warns(UserWarning, match="kept as they are.*peak="):
        assert_array_equal(read(path), x)
    assert_array_equal(read(path, peak=1), x)
    tifffile.imwrite(path, 255 * np.eye(9, dtype="f4"), photometric="miniswhite")
    assert_array_equal(read(path, peak=255)[..., 0], 1 - np.eye(9))
    tifffile.imwrite(path, 255 * np.eye(9, dtype="f4"))
    assert_array_equal(qa.io.read_mask(path), np.eye(9))
    tifffile.imwrite(path, CLIP[0])
    with pytest.raises(ValueError, match="peak=: only for floating-point TIFF"):
        read(path, peak=255)


def numbered(path, pages):
    """Each page is its samples, its PageNumber and its NewSubfileType."""
    with tifffile.TiffWriter(path) as file:
        for x, number, kind in pages:
            tags = [] if number is None else [(297, "H", 2, (number, len(pages)), False)]
            file.write(x, photometric="rgb", metadata=None, subfiletype=kind, extratags=tags)


@pytest.mark.parametrize("kinds", [(0, 0, 0), (2, 2, 2), (0, 1, 1), (2, 3, 3)])
def test_numbered_pages_are_frames_in_that_order(path, kinds):
    numbered(path, [(CLIP[n], n + 1, kind) for n, kind in zip((2, 0, 1), kinds, strict=True)])
    assert_array_equal(clip(path), CLIP[:3] / 255)


def test_a_small_page_is_no_thumbnail_if_it_is_numbered(path):
    small = CLIP[1, ::2, ::2]
    for pages in [(CLIP[0], 0, 0), (small, 1, 0)], [(CLIP[0], None, 2), (small, None, 2)]:
        numbered(path, pages)
        with pytest.raises(ValueError, match="frame 1 has the size"):
            clip(path)
        assert_array_equal(clip(path, start=1), [small / 255])
    for number, kind in (1, 1), (0, 0), (None, 0):
        numbered(path, [(CLIP[0], 0, 0), (small, number, kind)])
        assert_array_equal(read(path), CLIP[0] / 255)


def test_a_predictor_has_no_effect_without_compression(path):
    save(path, page(CLIP[0], 2, tags={317: [2]}))
    assert_array_equal(read(path), CLIP[0] / 255)


def test_ycbcr(path):
    x, colour = np.full((4, 4, 3), [200, 100, 110], np.uint8), [185.5, 239.8, 157.8]
    studio = {532: [16, 1, 235, 1, 128, 1, 240, 1, 128, 1, 240, 1]}
    for planar in (False, True):
        save(path, page(x, 6, planar=planar, tags={530: [1, 1], **studio}))
        assert_allclose(read(path)[1, 2] * 255, colour, atol=0.5)
    luma = np.arange(100, 116, dtype=np.uint8).reshape(4, 4)
    units = luma.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    data = np.pad(units, [(0, 0), (0, 2)], constant_values=128).tobytes()
    save(path, (page(x, 6, deflate=True, tags={530: [2, 2]})[0], [zlib.compress(data)]))
    assert_array_equal(read(path)[..., 0], luma / 255)
    save(path, (page(x, 6, tags={530: [2, 2]})[0], [data]))
    with pytest.raises(ValueError, match=r"subsampling.*not supported"):
        read(path)


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_premultiplied_alpha(path, dtype, white):
    x = np.array([[[0.2, 0.4, 0, 0.4], [0, 0, 0, 0]]]) * white
    save(path, page(x.astype(dtype), 2, tags={338: [1]}))
    assert_allclose(read(path), [[[0.5, 1, 0], [0, 0, 0]]], atol=1 / 255)


def test_three_plain_bands(path):
    assert_array_equal(read(save(path, page(CLIP[0], 1, tags={338: [0, 0]}))), CLIP[0] / 255)


def test_thumbnails_and_pyramids(path):
    full, small = page(CLIP[0], 2), page(CLIP[0, ::2, ::2], 2)
    marked = page(CLIP[0, :5, :17], 2, tags={254: [1]})
    for pages in (full, marked), (marked, full), (full, small, page(CLIP[0, ::4, ::4], 2)):
        assert_array_equal(read(save(path, *pages)), CLIP[0] / 255)
    assert_array_equal(clip(save(path, full, marked, page(CLIP[1], 2), marked)), CLIP[:2] / 255)
    with pytest.raises(ValueError, match="frame 2 has the size"):
        clip(save(path, full, full, small))


def test_imagej_by_hand(path):
    planes = np.moveaxis(CLIP, 3, 1).reshape(15, 18, 21, 1)
    tags = {270: b"ImageJ=1.54f\nimages=15\nchannels=3\nframes=5\nhyperstack=true\n\0"}
    save(path, page(planes[0], 1, tags=tags), *(page(x, 1) for x in planes[1:]))
    assert_array_equal(clip(path), CLIP / 255)
    assert_array_equal(qa.io.read_video(path, chunks=2).compute(), qa.io.read_video(path))


@pytest.mark.parametrize(
    ("axes", "options"),
    [("TCYX", {"imagej": True}), ("TCYX", {"imagej": True, "truncate": True, "byteorder": ">"}),
     ("TCYX", {"ome": True}), ("CTYX", {"ome": True}), ("CZYX", {}), ("TCYX", {"truncate": True})],
)  # fmt: skip
def test_stacks_of_channels(path, axes, options):
    x = np.moveaxis(CLIP, 3, axes.index("C")) * np.uint16(257)
    tifffile.imwrite(path, x, photometric="minisblack", metadata={"axes": axes}, **options)
    assert_array_equal(clip(path, start=1), CLIP[1:] / 255)


def test_imagej_channel_colours(path):
    luts = [np.outer(x, np.arange(256)).astype(np.uint8) for x in np.eye(3)[[2, 0, 1]]]
    x = np.moveaxis(CLIP[..., [2, 0, 1]], 3, 1)
    tifffile.imwrite(path, x, imagej=True, metadata={"axes": "TCYX", "LUTs": luts})
    assert_array_equal(clip(path), CLIP / 255)
    tifffile.imwrite(path, x[:, :2], imagej=True, metadata={"axes": "TCYX"})
    with pytest.raises(ValueError, match="5 frames of 2 channels"):
        clip(path)


@pytest.mark.parametrize(
    ("dtype", "tags", "message"),
    [("i1", {}, "int8, whose range"), ("i2", {}, "int16, whose range"), ("u4", {}, "uint32, whose"),
     ("f8", {339: [6]}, "sample format"), ("u1", {262: [32803]}, "CFA"),
     ("u1", {317: [9]}, "predictor 9"), ("u4", {258: [24]}, "uint24"),
     ("u1", {259: [34661]}, "compression JBIG"), ("u1", {259: [60000]}, "compression 60000"),
     ("u1", {256: [10**6], 257: [10**6]}, "declares 1000000 x"),
     ("u1", {322: [2**20], 323: [2**20]}, "declares 1048576 x")],
)  # fmt: skip
def test_refusals_name_the_layout(path, dtype, tags, message):
    save(path, page(np.ones((2, 3, 1), dtype), 1, tags=tags))
    with pytest.raises(ValueError, match=message) as error:
        read(path, size=8)
    assert "damaged" not in str(error.value)


@pytest.mark.parametrize("deflate", [False, True])
def test_every_cut_is_noticed(path, deflate):
    whole = save(path, *(page(x[:, :2], 2, deflate=deflate) for x in CLIP[:2])).read_bytes()
    for length in range(4, len(whole), 7):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            clip(path)
