"""Folders of frames as people name them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import quatarray as qa


def read(folder, names):
    for level, name in enumerate(names.split()):
        Image.new("L", (3, 2), level).save(folder / name)
    return qa.io.read_video(folder).vector[0, 0, :, 0]


@pytest.mark.parametrize(
    "names",
    ["f2.png F7.PNG f010.Png f100.bmp", "t0.25.png t0.5.png t0.75.png t1.png t1.125.png",
     "t-1.5.png t-0.25.png t0.png t0.5.png", "f-1.png f-2.png f-10.png", "1.pgm 2.PPM 10.pgm",
     "v1.1.png v1.9.png v1.10.png v1.11.png", "0.0.tif 0.05.tif 0.1.tif", "f.9.png f.10.png",
     "2024.1.9.png 2024.1.15.png 2024.2.1.png", "\u00e91.png e\u03012.png"],
)  # fmt: skip
def test_order(tmp_path, names):
    for stray in (".DS_Store", "._f1.png", "Thumbs.db"):
        (tmp_path / stray).write_bytes(b"stray")
    assert_array_equal(read(tmp_path, names), np.arange(len(names.split())) / 255)


@pytest.mark.parametrize(
    ("names", "message"),
    [("f1.png f1.bmp f2.png f2.bmp", "f1.bmp and f1.png"), ("1.png 01.png", "01.png and 1.png"),
     ("a1.png a2.png b1.png b2.png", "a1.png and b1.png")],
)  # fmt: skip
def test_two_series(tmp_path, names, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, names)


def test_a_netpbm_mask_beside_the_frames(tmp_path):
    assert_array_equal(read(tmp_path, "1.png 2.png mask.pgm"), [0, 1 / 255])
