"""Image files as people have them. The tests write them with Pillow, tifffile or by hand."""

import struct
import sys
import zlib

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import quatarray as qa

RGB = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
DEEP = np.random.default_rng(1).integers(0, 65536, (5, 7, 4), np.uint16)
SMOOTH = (np.indices((17, 23, 3)).T @ [3, 4, 50]).T.astype(np.uint8)


def read(path, **options):
    return qa.io.read_image(path, **options).vector


@pytest.mark.parametrize(
    ("name", "mode"),
    [*[("a.png", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")],
     *[("é b.TIF", mode) for mode in ("L", "P", "RGB", "RGBA", "CMYK")],
     ("a.bmp", "RGB"), ("a.gif", "P")],
)  # fmt: skip
def test_modes(tmp_path, name, mode):
    image = Image.fromarray(RGB).convert(mode)
    expected = RGB if mode in ("RGB", "RGBA", "CMYK") else np.asarray(image.convert("RGB"))
    if mode.endswith("A"):
        image.putalpha(100)
    image.save(tmp_path / name)
    assert_array_equal(read(tmp_path / name), expected / 255)


def test_palette_with_transparency(tmp_path):
    image = Image.fromarray(RGB).quantize(64)
    image.save(tmp_path / "a.png", transparency=bytes([0, 128]))
    assert_array_equal(read(tmp_path / "a.png"), np.asarray(image.convert("RGB")) / 255)


@pytest.mark.parametrize("mode", ["RGB", "CMYK", "L"])
@pytest.mark.parametrize("name", ["a.JPG", "misnamed.png"])
def test_jpeg(tmp_path, mode, name):
    image = Image.fromarray(SMOOTH).convert(mode)
    image.save(tmp_path / name, "JPEG", quality=98, subsampling=0)
    assert_allclose(read(tmp_path / name), np.asarray(image.convert("RGB")) / 255, atol=0.02)


def png16(path, pixels, exif=None):
    def chunk(name, data):
        return (
            struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        )

    height, width, channels = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 16, [0, 4, 2, 6][channels - 1], 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels)
    chunks = [
        (b"IHDR", header),
        *([(b"eXIf", exif)] if exif else []),
        (b"IDAT", zlib.compress(rows)),
        (b"IEND", b""),
    ]
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*x) for x in chunks))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png(tmp_path, channels):
    png16(tmp_path / "a.png", DEEP[..., :channels])
    expected = DEEP[..., [0, 1, 2] if channels > 2 else [0, 0, 0]]
    assert_array_equal(read(tmp_path / "a.png"), expected / 65535)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kind", ["grey", "rgb", "rgba", "planar"])
def test_16_bit_tiff(tmp_path, order, compression, kind):
    pixels = {
        "grey": DEEP[..., 0],
        "rgb": DEEP[..., :3],
        "rgba": DEEP,
        "planar": DEEP.transpose(2, 0, 1)[:3],
    }
    tifffile.imwrite(
        tmp_path / "a.tif",
        pixels[kind],
        byteorder=order,
        compression=compression,
        photometric="minisblack" if kind == "grey" else "rgb",
        planarconfig="separate" if kind == "planar" else None,
    )
    assert_array_equal(
        read(tmp_path / "a.tif"), DEEP[..., [0] * 3 if kind == "grey" else [0, 1, 2]] / 65535
    )


def test_other_tiff_samples(tmp_path):
    values = np.linspace(0, 1, 6, dtype=np.float32).reshape(2, 3)
    tifffile.imwrite(tmp_path / "a.tif", values)
    assert_array_equal(read(tmp_path / "a.tif")[..., 1], values)
    tifffile.imwrite(tmp_path / "a.tif", values.astype(np.int32))
    with pytest.raises(ValueError, match="range is unknown"):
        read(tmp_path / "a.tif")
    paper = 1 - DEEP / 65535
    for order in "<>":
        tifffile.imwrite(tmp_path / "a.tif", DEEP, photometric="separated", byteorder=order)
        assert_allclose(read(tmp_path / "a.tif"), paper[..., :3] * paper[..., 3:], atol=3 / 65535)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("kind", ["png", "tif", "png 16", "tif 16"])
def test_orientation(tmp_path, orientation, kind):
    image, path = Image.fromarray(RGB), tmp_path / f"a.{kind[:3]}"
    exif = image.getexif()
    exif[0x0112] = orientation
    if kind == "png 16":
        png16(path, RGB * np.uint16(257), exif.tobytes()[6:])
    elif kind == "tif 16":
        tags = [(0x0112, "H", 1, orientation)]
        tifffile.imwrite(path, RGB * np.uint16(257), photometric="rgb", extratags=tags)
    else:
        image.save(path, exif=exif)
    assert_allclose(read(path), np.asarray(ImageOps.exif_transpose(image)) / 255)


@pytest.mark.parametrize("name", ["a.png", "é b.TIFF", "a.bmp", "a.webp"])
def test_lossless_write(tmp_path, name):
    qa.io.write_image(tmp_path / name, qa.io.from_rgb(RGB))
    with Image.open(tmp_path / name) as image:
        assert_array_equal(image, RGB)
    assert_array_equal(read(tmp_path / name), RGB / 255)


def test_16_bits_are_written_when_the_data_has_them(tmp_path):
    image = qa.io.from_rgb(DEEP[..., :3])
    for name in ("a.png", "a.tif"):
        qa.io.write_image(tmp_path / name, image)
        assert np.array_equal(qa.io.read_image(tmp_path / name), image)
    qa.io.write_image(tmp_path / "a.png", image / 3, dtype=np.uint16)
    assert_allclose(read(tmp_path / "a.png"), image.vector / 3, atol=1e-5)
    with pytest.raises(ValueError, match="JPEG has no 16 bits"):
        qa.io.write_image(tmp_path / "a.jpg", image)
    qa.io.write_image(tmp_path / "a.jpg", qa.io.from_rgb(SMOOTH), dtype=np.uint8)
    assert_allclose(read(tmp_path / "a.jpg"), SMOOTH / 255, atol=0.05)


def test_size_and_limit(tmp_path):
    Image.new("RGB", (40, 30), (255, 0, 51)).save(tmp_path / "a.png")
    assert_allclose(read(tmp_path / "a.png", size=8), np.broadcast_to([1, 0, 0.2], (6, 8, 3)))
    assert read(tmp_path / "a.png", size=80).shape == (30, 40, 3)
    with pytest.raises(MemoryError, match=r"38.4 kB.*size="):
        read(tmp_path / "a.png", max_bytes=1000)


@pytest.mark.filterwarnings("ignore::UserWarning")  # Pillow's, on a cut TIFF directory
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.gif", "16.png", "16.tif"])
@pytest.mark.parametrize("share", [0.05, 0.6])
def test_truncated_files(tmp_path, rng, name, share):
    path, pixels = tmp_path / name, rng.integers(0, 256, (40, 40, 3), np.uint8)
    if name == "16.png":
        png16(path, pixels * np.uint16(257))
    elif name == "16.tif":
        tifffile.imwrite(path, pixels * np.uint16(257))
    else:
        Image.fromarray(pixels).save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=f"{name}: .*(truncated|damaged)"):
        read(path)


def test_other_bad_input(tmp_path, monkeypatch):
    path = tmp_path / "a.png"
    with pytest.raises(FileNotFoundError, match=r"a\.png"):
        read(path)
    path.write_text("hello")
    with pytest.raises(ValueError, match=r"a\.png: it is not an image"):
        read(path)
    for message, image in [
        (r"\(height, width\), got \(2, 2, 2\)", qa.zeros((2, 2, 2))),
        ("divide 0-255 data", qa.io.from_rgb(RGB) * 255),
        ("NaN", qa.full((2, 2), np.nan * qa.i)),
    ]:
        with pytest.raises(ValueError, match=message):
            qa.io.write_image(path, image)
    with pytest.raises(ValueError, match="must end in"):
        qa.io.write_image(tmp_path / "a.xyz", qa.zeros((2, 2)))
    monkeypatch.setitem(sys.modules, "PIL.Image", None)
    with pytest.raises(ImportError, match="'video' extra"):
        qa.io.write_image(path, qa.zeros((2, 2)))
    assert path.read_text() == "hello"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("blend", [0, 1])
def test_the_fallback_picture_of_an_apng_is_left_out(tmp_path, blend):
    frames = [np.dstack([x, np.full((5, 7), 255, np.uint8)]) for x in (RGB, 255 - RGB)]
    frames[0][0, 0] = 0  # the fallback must not show through
    Image.new("RGBA", (7, 5), "red").save(
        tmp_path / "a.png",
        save_all=True,
        default_image=True,
        append_images=[Image.fromarray(x) for x in frames],
        blend=blend,
    )
    expected = np.stack(frames, axis=2)[..., :3] / 255
    for start in (0, 1):
        video = qa.io.read_video(tmp_path / "a.png", start=start)
        assert_array_equal(video.vector, expected[:, :, start:])
