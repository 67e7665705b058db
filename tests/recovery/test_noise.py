"""`denoise` without sigma, on pictures as they come."""

import io

import numpy as np
import pytest
import skimage.data
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import quatarray as qa
from quatarray.recovery import complete, denoise, psnr, robust_pca, ssim

from ..io.test_video import encode

GREY = np.ones(3)


@pytest.fixture(scope="module")
def photo():
    return skimage.data.astronaut()[40:168, 150:278] / 255


def noisy(x, levels=20, channels=3):
    noise = np.random.default_rng(0).normal(size=(*x.shape[:-1], channels))
    return x + noise * np.divide(levels, 255)


def in_bytes(x):
    return np.rint(x.clip(0, 1) * 255).astype(np.uint8)


def saved(x, kind="JPEG", **options):
    file = io.BytesIO()
    Image.fromarray(in_bytes(x)).save(file, kind, **options)
    return np.array(Image.open(file)) / 255


def gain(clean, observed, levels=None):
    """In dB."""
    reference, A = qa.from_vector(clean), qa.from_vector(observed)
    return psnr(reference, denoise(A, levels and levels / 255)) - psnr(reference, A)


def check_against_sigma(clean, observed, levels=20, least=2.0, slack=1.0):
    known = gain(clean, observed, levels)
    assert known > least
    assert gain(clean, observed) > known - slack


@pytest.mark.parametrize(
    ("levels", "options"),
    [
        (20, {"quality": 90}),
        (20, {"quality": 75}),
        (20, {"quality": 50}),
        (10, {"quality": 85, "subsampling": "4:2:2"}),
        (20, {"quality": 80, "kind": "WEBP"}),
    ],
    ids=str,
)
def test_compressed_pictures(photo, levels, options):
    check_against_sigma(photo, saved(noisy(photo, levels), **options), levels)


@pytest.mark.parametrize(
    ("codec", "options", "bars"),
    [("libx264", {}, 0), ("libx264", {"crf": "18"}, 16), ("mpeg4", {"qmin": "3", "qmax": "3"}, 0)],
)
def test_compressed_clips(sample_clip, tmp_path, codec, options, bars):
    clean = qa.io.to_rgb(qa.io.read_video(sample_clip, stop=4)[24:120, 40:136], frame_axis=0)
    clean, observed = (
        np.pad(x, [(0, 0), (bars, bars), (0, 0), (0, 0)]) for x in (clean, noisy(clean))
    )
    path = encode(tmp_path / "a.mp4", in_bytes(observed), codec, options=options)
    check_against_sigma(np.moveaxis(clean, 0, 2), qa.io.read_video(path).vector)


@pytest.mark.parametrize(
    ("margins", "colour", "store"),
    [((24, 0), 0, np.array), ((0, 100), 0, saved), ((9, 9), 1, np.array)],
)
def test_bars_and_borders(photo, margins, colour, store):
    widths = [(n, n) for n in (*margins, 0)]
    clean, observed = (np.pad(x, widths, constant_values=colour) for x in (photo, noisy(photo)))
    check_against_sigma(clean, store(observed), slack=0.3)


def test_a_banner_with_a_ramp(photo):
    clean, observed = photo.copy(), noisy(photo)
    clean[:30] = observed[:30] = np.linspace(0.2, 0.8, 128)[:, None]
    check_against_sigma(clean, in_bytes(observed) / 255, slack=0.3)


@pytest.mark.parametrize("exposed", [lambda x: 1.6 * x, lambda x: 1.5 * x - 0.5])
def test_clipped_regions(photo, exposed):
    check_against_sigma(exposed(photo).clip(0, 1), noisy(exposed(photo)).clip(0, 1))


@pytest.mark.parametrize("name", ["coffee", "chelsea"])
@pytest.mark.parametrize(("slope", "offset"), [(1.9, 0), (2, -0.8), (1.5, -0.5)])
@pytest.mark.parametrize(
    "degraded",
    [lambda x: noisy(x, 1.4).clip(0, 1), lambda x: saved(x, quality=92)],
    ids=["noise", "JPEG"],
)
def test_a_nearly_clean_picture_that_is_mostly_clipped_is_no_worse(name, slope, offset, degraded):
    whole = getattr(skimage.data, name)() / 255
    y, x = (n // 2 - 64 for n in whole.shape[:2])
    clean = (slope * whole[y : y + 128, x : x + 128] + offset).clip(0, 1)
    assert gain(clean, degraded(clean)) > -1e-9


def test_clipped_texture_is_not_taken_for_more_noise():
    clean = (1.9 / 255 * skimage.data.grass()[192:320, 192:320, None] * GREY).clip(0, 1)
    assert gain(clean, saved(noisy(clean), quality=90)) > 0


def test_noise_that_grows_with_brightness(photo, rng):
    check_against_sigma(photo, rng.poisson(100 * photo) / 100, 18)


@pytest.mark.parametrize("mark", [np.s_[5, 7], np.s_[4:16, 4:60], np.s_[::40]], ids=str)
@pytest.mark.parametrize("levels", [None, 20])
def test_a_grey_picture_with_a_coloured_mark(photo, mark, levels):
    clean = photo[..., 1:2] * GREY
    observed = noisy(clean, channels=1)
    unmarked = gain(clean, observed, 20)
    clean[mark] = observed[mark] = 1, 0, 0
    assert gain(clean, observed, levels) > unmarked - 1


def test_a_faint_picture_and_a_page_as_jpeg(photo):
    faint = 0.4 + 0.25 * photo
    check_against_sigma(faint, saved(noisy(faint), quality=50))
    page = np.pad(print_of(14), [(16, 16), (16, 16), (0, 0)], constant_values=1)
    check_against_sigma(page, saved(noisy(page), quality=90), least=0.5)


def test_a_grey_jpeg(photo):
    clean = photo[..., 1:2] * GREY
    check_against_sigma(clean, saved(noisy(clean, channels=1)))


@pytest.mark.parametrize(("luminance", "chrominance"), [(20, 5), (20, 0), (4, 20)])
def test_luminance_and_chrominance_have_their_own_levels(photo, luminance, chrominance):
    noise = noisy(0 * photo, 1)
    grey = noise.mean(axis=-1, keepdims=True)
    observed = photo + luminance * grey + chrominance * (noise - grey)
    assert gain(photo, observed) > max(gain(photo, observed, x) for x in (12, 20)) + 0.2


def test_each_channel_has_its_own_level(photo):
    observed = noisy(photo, [30, 10, 20])
    assert gain(photo, observed) > max(gain(photo, observed, x) for x in (20, 26)) + 0.5


def stars(share, blur=0.0, sky=0.05):
    rng = np.random.default_rng(1)
    x = (rng.random((96, 96, 1)) < share) * rng.uniform(0.2, 1, (96, 96, 3))
    x = ndimage.gaussian_filter(x, (blur, blur, 0))
    return sky + x * (1 - sky) / x.max()


def print_of(size, ink="black"):
    rng = np.random.default_rng(1)
    page = Image.new("RGB", (96, 96), "white")
    for y in range(0, 96, size + 1):
        line = "".join(rng.choice(list("abcdefghijklmnopqrstuvwxyzABC012    "), 40))
        ImageDraw.Draw(page).text((0, y), line, ink, ImageFont.load_default(size))
    return np.array(page) / 255


DETAIL = {
    "stars": lambda: stars(0.02),
    "dense stars": lambda: stars(0.1),
    "blurred stars": lambda: stars(0.02, 0.7, 0),
    "small print": lambda: print_of(8),
    "blue print": lambda: print_of(12, "navy"),
    "grass": lambda: skimage.data.grass()[:96, :96, None] / 255 * GREY,
    "tissue": lambda: skimage.data.immunohistochemistry()[200:296, 200:296] / 255,
    "cloth": lambda: 0.5 + 0.2 * np.sin(np.indices((96, 96, 3)).T @ [2.1, 1.7, 0.5]).T,
    "halftone": lambda: (np.random.default_rng(1).random((96, 96, 1)) < 0.3) * GREY,
}


@pytest.mark.parametrize("name", DETAIL)
@pytest.mark.parametrize(
    "degraded",
    [
        lambda x: noisy(x, 1.4),
        lambda x: in_bytes(noisy(x, 1.4, channels=1)) / 255,
        lambda x: saved(x, quality=92),
    ],
    ids=["noise", "grey noise", "JPEG"],
)
def test_nearly_clean_detail_is_no_worse(name, degraded):
    clean = DETAIL[name]()
    assert gain(clean, degraded(clean)) > -1e-9


@pytest.mark.parametrize("name", ["stars", "small print", "grass"])
def test_clean_detail_is_untouched_and_noisy_detail_is_mended(name):
    clean = DETAIL[name]()
    assert np.array_equal(denoise(qa.from_vector(clean)).vector, clean)
    check_against_sigma(clean, noisy(clean))


@pytest.mark.parametrize("side", [22, 24, 64, 80])
def test_white_noise_in_a_small_picture(photo, side):
    """These are too small for the tests of noise, and for learning their components, or not."""
    check_against_sigma(photo[:side, :side], noisy(photo[:side, :side]), slack=0.5)


def test_an_estimate_follows_scale_and_offset(photo):
    A = qa.from_vector(saved(noisy(photo[:80, :80])))
    qa.testing.assert_allclose((denoise(255 * A + qa.j) - qa.j) / 255, denoise(A), atol=1e-6)


@pytest.mark.parametrize("shape", [(12, 10, 3), (8, 8, 4), (3, 9, 9)])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: denoise(x, 0.1),
        lambda x: complete(x, np.ones(x.shape[:2], bool)),
        lambda x: robust_pca(x, tol=0.01),
    ],
)
def test_plain_colours_warn(rng, function, shape):
    x = rng.random(shape)
    with pytest.warns(UserWarning, match=rf"{shape[2]} grey frames.*qa\.io\.from_rgb"):
        function(x)
    function(qa.from_components(x))
    with pytest.raises(TypeError, match="from_rgb"):
        function(rng.random((*shape, 3)))


@pytest.mark.parametrize("measure", [psnr, ssim])
@pytest.mark.parametrize("white", [100, 255, 65535])
def test_levels_without_a_peak_warn(photo, measure, white):
    a, b = qa.from_vector(photo), qa.from_vector(noisy(photo, 100))
    with pytest.warns(UserWarning, match=r"takes white as 1.*peak=255"):
        unscaled = measure(white * a, white * b)
    assert measure(white * a, white * b, peak=1) == unscaled
    assert measure(white * a, white * b, peak=white) == pytest.approx(measure(b, a))
