"""Deblurring: its least-squares step against dense matrices, and its results against the truth."""

import io

import numpy as np
import pytest
import skimage.data
import skimage.restoration
from PIL import Image
from scipy.ndimage import convolve, gaussian_filter

import quatarray as qa
from benchmarks import damage
from quatarray.recovery import _blur, deblur, denoise, psnr

SHAKE = damage.shake_kernel()
STREAK = np.array([[3, 2, 1, 1, 0, 0], [0, 0, 1, 2, 2, 3]]) / 15  # with no middle and no symmetry
# Its two sides turn colours in opposite ways, about axes that do not commute.
FRINGE = np.exp(0.3 * qa.from_vector(np.moveaxis(np.mgrid[-2:3, -2:3, :1][..., 0], 0, 2))) / 20


def blurred(clean, kernel, sigma=0.0):
    """By the definition: a sum of shifted copies, each with its tap on the left."""
    axes = tuple(range(kernel.ndim))
    centre = np.array(kernel.shape) // 2
    total = sum(
        kernel[t] * np.roll(clean, tuple(t - centre), axes) for t in np.ndindex(kernel.shape)
    )
    return total + qa.from_vector(np.random.default_rng(0).normal(0, sigma, (*clean.shape, 3)))


@pytest.fixture(scope="module")
def photo():
    return qa.io.from_rgb(skimage.data.stereo_motorcycle()[0][180:276, 330:426])


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    ("sides", "components", "real_part_lost"),
    [((3, 2, 1), 1, False), ((2, 1, 2), 1, False), ((2, 3, 1), 4, False), ((2, 2, 1), 4, True)],
)
def test_the_least_squares_step(rng, monkeypatch, periodic, sides, components, real_part_lost):
    monkeypatch.setattr(_blur, "_TOL", 1e-12)
    monkeypatch.setattr(_blur, "_MOST_STEPS", 1000)
    taps = rng.normal(size=(*sides, 4)) * (np.arange(4) < components)
    blur = _blur.Blur(taps, (4, 3, 2), periodic)
    y = rng.normal(size=(4, 2, 4, 3))
    z = rng.normal(size=blur.first_guess(y).shape)

    def observe(x):
        picture = blurred(qa.asarray(x.transpose(2, 3, 1, 0)), qa.asarray(taps / blur.gain))
        return picture.components.transpose(3, 2, 0, 1)[int(real_part_lost) :, *blur.inside].ravel()

    K = np.column_stack([observe(x.reshape(z.shape)) for x in np.eye(z.size)])
    right = K.T @ y[int(real_part_lost) :].ravel() + 0.1 * z.ravel()
    expected = np.linalg.solve(K.T @ K + 0.1 * np.eye(z.size), right)
    blur.fit(z, y, 0.1, real_part_lost)
    np.testing.assert_allclose(z.ravel(), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("kernel", "sigma", "lead"), [(SHAKE, 0.03, 2.5), (damage.gaussian_kernel(1.6), 0.01, 1.2)]
)
def test_periodic_blur_beside_wiener(photo, kernel, sigma, lead):
    observed = blurred(photo, kernel, sigma)

    def wiener(balance):
        planes = np.moveaxis(observed.vector, 2, 0)
        return np.dstack([skimage.restoration.wiener(x, kernel, balance) for x in planes])

    best = max(psnr(photo, qa.from_vector(wiener(x))) for x in np.geomspace(1e-4, 1, 13))
    known, estimated = (deblur(observed, kernel, x, boundary="wrap") for x in (sigma, None))
    assert psnr(photo, known) > best + lead
    assert psnr(photo, estimated) > psnr(photo, known) - 0.2
    assert not known.w.any()


def test_a_crop_does_not_ring(photo):
    observed, inside = blurred(photo, SHAKE, 0.02), np.s_[8:-8, 8:-8]
    periodic = deblur(observed, SHAKE, 0.02, boundary="wrap")[inside]
    clean, crop = photo[inside], observed[inside]
    result = deblur(crop, SHAKE, 0.02)
    assert psnr(clean[inside], result[inside]) > psnr(clean[inside], periodic[inside]) - 1
    assert psnr(clean, result) > psnr(clean, crop) + 6
    assert psnr(clean, deblur(crop, SHAKE, 0.02, boundary="wrap")) < psnr(clean, result) - 6


@pytest.mark.parametrize("kernel", [STREAK, np.array([[[0.5, 0.1]], [[0.1, 0.3]]])])
def test_clips(video, kernel):
    clean = video[:40, :40]
    observed = blurred(clean, kernel, 0.02)
    result = deblur(observed, kernel, 0.02, boundary="wrap")
    assert psnr(clean, result) > psnr(clean, observed) + 6


@pytest.mark.parametrize("real_part", ["kept", "lost", "the picture's own"])
@pytest.mark.parametrize("sigma", [0.005, None])
def test_a_kernel_that_mixes_colours(video, real_part, sigma):
    clean = video[:48, :48, 0]
    if real_part == "the picture's own":
        clean = clean + clean.y.T
    observed = blurred(clean, FRINGE, 0.005)
    if real_part == "lost":
        observed = qa.from_vector(observed.vector)
    result = deblur(observed, FRINGE, sigma, boundary="wrap")
    assert np.sqrt(np.mean(abs(result - clean) ** 2)) < 0.04
    assert result.w.any() == clean.w.any()


def test_compression_counts_as_noise(photo):
    file = io.BytesIO()
    Image.fromarray(qa.io.to_rgb(blurred(photo, SHAKE), dtype=np.uint8)).save(file, "JPEG")
    observed = qa.io.from_rgb(np.array(Image.open(file)))
    estimated, clean = (psnr(photo, deblur(observed, SHAKE, x)) for x in (None, 0.003))
    assert estimated > max(clean + 1, psnr(photo, observed) + 3)


def test_straight_lines_are_not_noise():
    clean = skimage.data.text()[:128, -128:] / 255 * (qa.i + qa.j + qa.k)
    kernel = np.full((9, 1), 1 / 9)
    observed = qa.from_vector(blurred(clean, kernel, 0.004).y[..., None] * np.ones(3))
    known, estimated = (deblur(observed, kernel, x, boundary="wrap") for x in (0.004, None))
    assert psnr(clean, estimated) > psnr(clean, known) - 0.5


def test_no_noise_at_all(video):
    clean = video[:32, :32, 0]
    assert psnr(clean, deblur(blurred(clean, STREAK), STREAK, 0, boundary="wrap")) > 45


@pytest.mark.parametrize("white", [1, 255])
def test_rounding_is_the_least_noise(photo, white):
    clean, kernel = photo[:48, :48], np.full((5, 5), 1 / 25)
    stored = qa.from_vector(np.rint(255 * blurred(clean, kernel).vector) * (white / 255))
    zero, estimated = (deblur(stored, kernel, x, boundary="wrap") / white for x in (0, None))
    assert psnr(clean, zero) > psnr(clean, estimated) - 1


def test_threads_scales_and_offset_change_nothing(video):
    observed = blurred(video[:24, :24, 0], STREAK, 0.02)
    before = observed.copy()
    with qa.set_workers(1):
        expected = deblur(observed, STREAK, 0.02)
    with qa.set_workers(3):
        assert np.array_equal(deblur(observed, STREAK, 0.02), expected)
    for scale, gain, offset in ((255, 1, 1000 * qa.j), (3e-200, 1, 0), (1, -40, 0)):
        result = deblur(gain * (observed * scale + offset), gain * STREAK, 0.02 * scale * abs(gain))
        assert psnr(expected, (result - offset) / scale) > 60
    assert np.array_equal(observed, before)


def test_grey_stays_grey(video, rng):
    grey = convolve(video[:32, :32, 0].y, STREAK, mode="wrap") + rng.normal(0, 0.02, (32, 32))
    unit = qa.i + qa.j + qa.k
    coloured, real = (deblur(x, STREAK, 0.02, boundary="wrap") for x in (grey * unit, grey))
    assert psnr(real * unit, coloured) > 50


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (5, 6), (2, 2, 7)])
@pytest.mark.parametrize("boundary", ["unknown", "wrap"])
def test_tiny_and_constant_pictures(rng, shape, boundary):
    A, constant = qa.from_vector(rng.random((*shape, 3))), qa.full(shape, 0.3 * qa.j)
    qa.testing.assert_allclose(deblur(2 * A, [[2.0]], 0, boundary=boundary), A, atol=1e-2)
    box = np.ones(shape[:2])
    qa.testing.assert_allclose(deblur(constant, box, 0.1, boundary=boundary), constant / box.size)


def test_a_denoiser_of_ones_own(video):
    clean, sigmas = 255 * video[:40, :40, 0], []
    observed = blurred(clean, STREAK, 5)

    def own(X, sigma):
        assert X.shape == clean.shape
        assert X.vector.mean() == pytest.approx(clean.vector.mean(), abs=2)
        sigmas.append(sigma)
        return denoise(X, sigma)

    result = deblur(observed, STREAK, 5, boundary="wrap", denoiser=own)
    assert psnr(clean, result, peak=255) > psnr(clean, observed, peak=255) + 6
    assert sigmas == sorted(sigmas, reverse=True)
    assert 5 <= sigmas[-1] < 7

    def smooth(X, _):
        return qa.from_vector(gaussian_filter(X.vector, (3, 3, 0)))

    assert psnr(clean, deblur(observed, STREAK, 5, denoiser=smooth), peak=255) < 25


def test_a_denoiser_gets_a_sigma_that_suits_the_picture(video):
    grey, unit = video[:24, :24, 0].y, qa.i + qa.j + qa.k

    def sigmas(A, sigma):
        seen = []
        deblur(A, STREAK, sigma, denoiser=lambda X, s: seen.append(s) or denoise(X, s))
        return seen

    assert sigmas(grey * unit, 0.02)[-1] == pytest.approx(sigmas(grey, 0.02)[-1])
    faint = blurred(0.3 + 0.02 * grey * unit, STREAK, 0.03)
    assert len(sigmas(faint, 0.03)) == 24


def test_a_kernel_that_erases_the_mean(video):
    clean, kernel = video[:24, :24, 0], np.array([[1, -0.995]])
    with pytest.warns(UserWarning, match="erases a picture's mean"):
        result = deblur(blurred(clean, kernel), kernel, 0, boundary="wrap")
    assert psnr(clean - clean.mean(), result - result.mean()) > 35


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"kernel": np.ones((13, 3))}, ValueError, r"\(13, 3\) is larger than A"),
        ({"kernel": np.ones((3, 3, 3))}, ValueError, "third axis is time, not colour"),
        ({"kernel": np.ones(3)}, ValueError, r"kernel\[None, :\]"),
        ({"kernel": np.ones((0, 3))}, ValueError, "not be empty"),
        ({"kernel": np.zeros((3, 3))}, ValueError, "all zero"),
        ({"kernel": [[1, np.nan]]}, ValueError, "kernel.*NaN"),
        ({"kernel": [[1, np.inf]]}, ValueError, "kernel.*inf"),
        ({"kernel": [[1e308, 1e308]]}, ValueError, "gain would overflow"),
        ({"A": qa.full((12, 12), np.nan)}, ValueError, "A.*NaN"),
        ({"sigma": -1}, ValueError, "sigma must be"),
        ({"sigma": 7.65}, ValueError, "divide a number of levels by 255"),
        ({"boundary": "reflect"}, ValueError, "boundary must be"),
        ({"denoiser": "bm3d"}, TypeError, "denoiser must be a function"),
        ({"denoiser": lambda X, _: X[1:]}, ValueError, "must return the shape"),
        ({"denoiser": lambda X, _: X * np.nan}, ValueError, "denoiser's result.*NaN"),
    ],
)
def test_bad_input(video, options, error, message):
    with pytest.raises(error, match=message):
        deblur(**{"A": video[:12, :12, 0], "kernel": STREAK, "sigma": 0.01} | options)


def test_kernels_that_look_like_mistakes(video):
    with pytest.warns(UserWarning, match="third axis is time"):
        deblur(video[:12, :12], np.dstack([STREAK] * 3), 0.01)
    with pytest.warns(UserWarning, match="looks like a grey picture"):
        deblur(video[:12, :12, 0], STREAK * (qa.i + qa.j + qa.k), 0.01)
