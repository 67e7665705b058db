import numpy as np
import pytest
from numpy.testing import assert_array_equal

import quatarray as qa


@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_scaling_and_round_trip(rng, dtype, white):
    rgb = (rng.random((4, 5, 3)) * white).astype(dtype)
    image = qa.io.from_rgb(rgb)
    assert_array_equal(image.vector, rgb.astype(float) / white)
    assert not image.w.any()
    assert_array_equal(qa.io.to_rgb(image, dtype=dtype), rgb, strict=True)


@pytest.mark.parametrize(
    ("order", "axes"), [((0, 1, 3, 2), {"channel_axis": 2}), ((2, 0, 1, 3), {"frame_axis": 0})]
)
def test_matlab_and_numpy_layouts(rng, order, axes):
    vectors = rng.random((4, 5, 6, 3))
    video = qa.io.from_rgb(vectors.transpose(order), **axes)
    assert_array_equal(video.vector, vectors)
    assert_array_equal(qa.io.to_rgb(video, **axes), vectors.transpose(order))


def test_bad_input():
    with pytest.raises(TypeError, match="int64, whose range is unknown"):
        qa.io.from_rgb(np.zeros((2, 2, 3), np.int64))
    with pytest.raises(ValueError, match="channel_axis"):
        qa.io.from_rgb(np.zeros((2, 3, 5)))
    with pytest.raises(TypeError, match="from_rgb"):
        qa.io.to_rgb(np.zeros((2, 2, 3)))
    with pytest.raises(ValueError, match="NaN"):
        qa.io.to_rgb(np.nan * qa.i, dtype=np.uint8)


def test_real_input_warns(rng):
    real = qa.asarray(rng.random((9, 9, 3, 1)) * [1, 0, 1e-17, 0])
    for A in (real, real[0, 0, 0]):
        with pytest.warns(UserWarning, match="all real.*from_rgb") as caught:
            qa.io.to_rgb(A)
        assert caught[0].filename == __file__
    for black in (0 * real, 1e-16 * real, real[:0]):
        assert not qa.io.to_rgb(black, dtype=np.uint8).any()
    real.x[1, 1, 1] = -0.5
    assert qa.io.to_rgb(real).min() == -0.5
