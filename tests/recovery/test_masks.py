import numpy as np
import pytest

import quatarray as qa
from quatarray.recovery import complete
from quatarray.recovery._masks import known_parts


def test_every_spelling_of_a_mask(rng):
    flat, deep = rng.random((4, 5)) < 0.5, rng.random((4, 5, 2, 3)) < 0.5
    rgb = np.stack([flat] * 3, axis=-1)
    for mask in (flat, flat[..., None], 255 * rgb, qa.io.from_rgb(1.0 * rgb), qa.one * flat):
        for shape in ((4, 5), (4, 5, 2)):
            known = known_parts(mask, shape)
            assert known.shape == (*(*shape, 1)[:3], 1)
            assert (known == flat[..., None, None]).all()
    for mask in (deep, deep.swapaxes(2, 3), qa.from_vector(deep)):
        np.testing.assert_array_equal(known_parts(mask, (4, 5, 2))[..., 1:], deep)
    assert (known_parts(deep[:, :, 0], (4, 5, 2))[..., 1:] == deep[:, :, :1]).all()
    # For three frames, a mask of the data's shape speaks of frames.
    np.testing.assert_array_equal(known_parts(deep[:, :, 0], (4, 5, 3))[..., 0], deep[:, :, 0])


def test_masks_that_cannot_be_meant():
    for mask, message in [
        (np.ones((5, 4)), r"shape \(4, 5, 2\).*got \(5, 4\)"),
        (np.ones((4, 5, 4)), "3 channels"),
        (qa.ones((4, 5, 3)), "3 channels"),
        (np.linspace(0, 1, 20).reshape(4, 5), "read_mask"),
        (np.ones((4, 5, 3)) * [1, 0, 1], "G is never observed"),
    ]:
        with pytest.raises(ValueError, match=message):
            known_parts(mask, (4, 5, 2))


@pytest.mark.parametrize("model", ["gradient", "nuclear"])
def test_each_channel_keeps_what_is_known_of_it(rng, model):
    y, x = np.ogrid[:16, :18]
    rgb = ((1 + np.sin(y / 5)) * (2 + np.cos(x / 4)) / 6)[..., None] * [0.9, 0.5, 0.7]
    mask = rng.random(rgb.shape) < 0.6
    observed = qa.from_vector(np.where(mask, rgb, np.nan))
    result = complete(observed, mask, model=model, tol=1e-4 if model == "nuclear" else None).tensor
    np.testing.assert_array_equal(result.vector[mask], rgb[mask])
    assert not result.w.any()
    assert qa.recovery.psnr(qa.from_vector(rgb), result) > 35
