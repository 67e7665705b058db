"""SSIM against scikit-image, and figures for each frame."""

import tracemalloc

import numpy as np
import pytest

import quatarray as qa
from quatarray.recovery import psnr, ssim

metrics = pytest.importorskip("skimage.metrics")


def pictures(*shape):
    rng = np.random.default_rng(0)
    a = rng.random((*shape, 3))
    return a, 0.8 * a + 0.2 * rng.random((*shape[2:], 3)) * rng.normal(size=a.shape)


def pure(rgb):
    return rgb[..., 0] * qa.i + rgb[..., 1] * qa.j + rgb[..., 2] * qa.k


def expected(a, b):
    options = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    return metrics.structural_similarity(a, b, channel_axis=2, data_range=1, **options)


@pytest.mark.parametrize("shape", [(11, 11), (11, 40), (74, 11), (75, 12), (150, 33)])
@pytest.mark.parametrize("peak", [1, 255, 1e-200, 1e200])
def test_ssim_of_an_image(shape, peak):
    a, b = pictures(*shape)
    assert ssim(pure(a) * peak, pure(b) * peak, peak=peak) == pytest.approx(expected(a, b), 1e-12)
    assert ssim(pure(a), pure(a)) == 1


@pytest.mark.parametrize("workers", [1, 3])
def test_figures_of_a_clip(workers):
    a, b = pictures(150, 160, 6)
    frames = [(a[:, :, t], b[:, :, t]) for t in range(6)]
    each = [expected(x, y) for x, y in frames]
    with qa.set_workers(workers):
        assert ssim(pure(a), pure(b), per_frame=True) == pytest.approx(each, 1e-12)
        assert ssim(pure(a)[::-1], pure(b)[::-1]) == pytest.approx(np.mean(each), 1e-12)
    each = [metrics.peak_signal_noise_ratio(x, y, data_range=2) for x, y in frames]
    assert psnr(pure(a), pure(b), peak=2, per_frame=True) == pytest.approx(each, 1e-12)


@pytest.mark.parametrize(("measure", "best"), [(psnr, np.inf), (ssim, 1)])
def test_frames_are_apart_and_real_parts_are_named(measure, best):
    a, b = map(pure, pictures(12, 13, 3))
    image = a[:, :, 2], b[:, :, 2]
    assert measure(*image, per_frame=True).tolist() == [measure(*image)]
    b[:, :, 0], b[0, 0, 1] = a[:, :, 0], np.nan * qa.j
    np.testing.assert_allclose(measure(a, b, per_frame=True), [best, np.nan, measure(*image)])
    assert measure(a, a + 1e-16) == best
    for real in (0.5, np.nan, np.inf):
        with pytest.warns(UserWarning, match="all of the difference is in the real part"):
            assert measure(a, a + real) == best


def test_ssim_needs_less_memory_than_a_few_frames():
    a = qa.zeros((64, 64, 100))
    with qa.set_workers(1):
        tracemalloc.start()
        ssim(a, a)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < a.components.nbytes / 10


def test_refusals():
    a = qa.zeros((12, 12))
    for small in (a[:10], a[:, :10]):
        with pytest.raises(ValueError, match="at least 11 × 11"):
            ssim(small, small)
    with pytest.raises(ValueError, match="one shape"):
        ssim(a, a[1:])
    with pytest.raises(TypeError, match="from_rgb"):
        ssim(*pictures(12, 12))
    for peak in (0, np.nan, np.inf):
        with pytest.raises(ValueError, match="peak must be"):
            ssim(a, a, peak=peak)
    for measure in (psnr, ssim):
        for x in (a[0], a[:, :, None, None]):
            with pytest.raises(ValueError, match="needs an image"):
                measure(x, x, per_frame=True)
