"""Removing impulse noise, beside the best median filter."""

import numpy as np
import pytest
import skimage.data
from scipy.ndimage import median_filter

import quatarray as qa
from benchmarks import damage
from quatarray.recovery import _outliers, denoise, psnr, remove_impulses


@pytest.fixture(scope="module")
def photo():
    return skimage.data.stereo_motorcycle()[0][180:244, 330:394] / 255


def quality(clean, rgb):
    return psnr(qa.from_vector(clean), qa.from_vector(rgb))


def repaired(rgb, *sigma):
    return remove_impulses(qa.from_vector(rgb), *sigma).vector


def lead_over_medians(clean, speckled, *sigma):
    medians = (median_filter(speckled, side, axes=(0, 1)) for side in (3, 5))
    return quality(clean, repaired(speckled, *sigma)) - max(quality(clean, x) for x in medians)


@pytest.mark.parametrize(("share", "lead"), [(0.01, 9), (0.4, 5)])
@pytest.mark.parametrize("salt_and_pepper", [False, True])
@pytest.mark.parametrize("per_channel", [False, True])
def test_each_kind(photo, rng, share, lead, salt_and_pepper, per_channel):
    speckled = damage.add_impulses(photo, share, rng, salt_and_pepper, per_channel)
    assert lead_over_medians(photo, speckled) > lead


@pytest.mark.parametrize("salt", [1, 255])
def test_dense_salt_in_a_dark_picture(photo, rng, salt):
    dark = 0.1 * photo
    assert quality(dark, repaired(np.where(rng.random((64, 64, 1)) < 0.4, salt, dark))) > 48


def test_thin_print_is_kept_or_warned_of():
    page = skimage.data.page()[:96, 150:246, None].repeat(3, axis=2) / 255
    assert quality(page, repaired(page)) > 40
    with pytest.warns(UserWarning, match="lies in strokes"):
        repaired(np.rint(page))


def test_grey_impulses_in_a_colour_picture(photo, rng):
    hit, greys = rng.random((2, 64, 64, 1))
    assert lead_over_medians(photo, np.where(hit < 0.3, greys, photo)) > 5


def test_grey_pictures_and_regions(photo, rng):
    grey = photo[..., 1:2]
    speckled = damage.add_impulses(grey, 0.2, rng).repeat(3, axis=2)
    assert np.ptp(repaired(speckled), axis=2).max() < 1e-12
    assert lead_over_medians(grey.repeat(3, axis=2), speckled) > 2
    half = np.where(np.arange(64)[:, None] < 32, grey, photo)
    assert lead_over_medians(half, damage.add_impulses(half, 0.3, rng)) > 7


def test_a_clip(video, rng):
    clean = video[:40, :40].vector
    assert lead_over_medians(clean, damage.add_impulses(clean, 0.2, rng)) > 8


@pytest.mark.parametrize("sigma", [15 / 255, None])
def test_with_gaussian_noise(photo, rng, sigma):
    noisy = damage.add_noise(photo, 15, rng)
    without_impulses = quality(photo, denoise(qa.from_vector(noisy), 15 / 255).vector)
    result = repaired(damage.add_impulses(noisy, 0.1, rng), sigma)
    assert quality(photo, result) > without_impulses - 2.5


def test_with_strong_noise_that_was_clipped(photo, rng):
    noisy = damage.add_noise(photo, 25, rng).clip(0, 1)
    speckled = damage.add_impulses(noisy, 0.4, rng, per_channel=True)
    assert lead_over_medians(photo, speckled, 25 / 255) > 2.5


def test_sound_values_are_returned_unchanged(photo, rng):
    assert quality(photo, repaired(photo)) > 45
    speckled = damage.add_impulses(photo, 0.1, rng, per_channel=True)
    assert (repaired(speckled) == photo)[speckled == photo].mean() > 0.95


def test_impulses_of_any_size(photo, rng):
    hit = rng.random((64, 64, 1)) < 0.05
    assert quality(photo, repaired(np.where(hit, 1e300, photo))) > 35


def test_threads_chunks_scale_and_offset_change_nothing(photo, rng, monkeypatch):
    speckled = qa.from_vector(damage.add_impulses(photo[:32, :32], 0.1, rng))
    before = speckled.copy()
    with qa.set_workers(1):
        expected = remove_impulses(speckled)
    with qa.set_workers(3):
        assert np.array_equal(remove_impulses(speckled), expected)
    monkeypatch.setattr(_outliers, "_CHUNK", 100)
    for scale, offset in ((255, 1000 * qa.j + 2), (3e-200, 0)):
        assert psnr(expected, (remove_impulses(speckled * scale + offset) - offset) / scale) > 60
    assert np.array_equal(speckled, before)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 8), (40, 1, 2)])
def test_tiny_and_constant_pictures(rng, shape):
    ramp = np.linspace(0, 1, 3 * np.prod(shape)).reshape(*shape, 3)
    np.testing.assert_allclose(repaired(ramp), ramp, atol=0.02)
    constant = qa.full(shape, 0.3 * qa.j)
    assert np.array_equal(remove_impulses(constant), constant)


@pytest.mark.parametrize("sigma", [0, 0.02])
def test_specks_on_a_blank_page(rng, sigma):
    page = np.ones((32, 32, 3))
    assert quality(page, repaired(damage.add_impulses(page, 0.02, rng), sigma)) > 50


def test_bad_input(photo):
    for message, rgb, sigma in [
        ("NaN", photo * np.nan, 0),
        ("sigma must be", photo, -1),
        ("divide a number of levels by 255", photo, 25),
    ]:
        with pytest.raises(ValueError, match=message):
            repaired(rgb, sigma)
