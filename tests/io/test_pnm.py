"""Netpbm files, written by hand."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import quatarray as qa


def read(tmp_path, data, reader=qa.io.read_image):
    (tmp_path / "a.PGM").write_bytes(data)
    return reader(tmp_path / "a.PGM").vector


@pytest.mark.parametrize("white", [1, 15, 100, 255, 256, 1023, 65535])
@pytest.mark.parametrize("kind", [2, 3, 5, 6])
def test_samples(tmp_path, rng, kind, white):
    x = rng.integers(0, white + 1, (3, 5, 3 if kind in (3, 6) else 1))
    x[0, 0, 0] = min(10, white)  # a line feed
    text = " # P2 7\n".join(" ".join(map(str, row.ravel())) for row in x).encode()
    data = text if kind < 4 else x.astype(">u2" if white > 255 else "u1").tobytes()
    for header in (b"P%d 5 3 %d ", b"P%d#a\n# 1 2\n5\t3#\n%d\n", b"P%d\r\n5 3\r\n%d\r\n"):
        for end in (b"", b"\n"):
            found = read(tmp_path, header % (kind, white) + data + end)
            assert_array_equal(found, np.broadcast_to(x / white, (3, 5, 3)))


def test_bitmaps_and_sequences(tmp_path):
    for data in (b"P1 3 2\n101\n0 1 1", b"P4 3 2\n\xa0\x60"):
        assert_array_equal(read(tmp_path, data)[..., 0], [[0, 1, 0], [1, 0, 0]])
    frames = read(tmp_path, b"P5 1 1 4\n\1P2 1 1 4 2\nP5 1 1 4\n\3", qa.io.read_video)
    assert_array_equal(frames[0, 0, :, 0], [0.25, 0.5, 0.75])


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"P5 2 2 255\nabc", "truncated"), (b"P2 2 2 9\n1 2 3", "3 of 4"), (b"P6 2", "header"),
     (b"P2 1 1 9\n ", "0 of 1"), (b"P2 1 1 9\n10", "above its maxval"), (b"P2 1 1 9\n-1", "among"),
     (b"P5 1 1 0\n\0", "maxval 0"), (b"P6 999999 999999 255\n", "declares 999999 x")],
)  # fmt: skip
def test_bad_files(tmp_path, data, message):
    with pytest.raises(ValueError, match=rf"a\.PGM: .*{message}"):
        read(tmp_path, data)
