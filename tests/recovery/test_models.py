import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import quatarray as qa
from quatarray.recovery import complete, psnr, robust_pca
from tests import reference
from tests.reference import error


def low_rank(m, n, p, rank):
    left, right = (qa.random.normal(shape, rng=shape[0]) for shape in [(m, rank, p), (rank, n, p)])
    return qa.asarray(reference.tprod(left.components, right.components))


@pytest.fixture(scope="module")
def clip(sample_clip):
    video = qa.io.read_video(sample_clip, stop=10)[40:80, 60:105]
    return video, np.random.default_rng(0).random(video.shape) < 0.3


@pytest.mark.parametrize("p", [1, 4, 5])
def test_low_tubal_rank_is_recovered_from_half_its_entries(rng, p):
    A = low_rank(40, 36, p, 2)
    mask = rng.random(A.shape) < 0.5
    result = complete(A * mask, mask, model="nuclear")
    assert error(result.tensor, A) < 1e-6
    assert result.converged
    assert len(result.residuals) == result.iterations
    assert result.residuals[-1] <= 1e-8 < result.residuals[-2]


@pytest.mark.parametrize("p", [1, 4, 5])
@pytest.mark.parametrize("scale", [1e-100, 255])
def test_low_tubal_rank_is_recovered_from_gross_errors(rng, p, scale):
    A = low_rank(40, 36, p, 2) * scale
    errors = qa.random.normal(A.shape, rng=rng) * (rng.random(A.shape) < 0.05) * abs(A).max()
    result = robust_pca(A + errors)
    assert error(result.low_rank, A) < 1e-6
    assert error(result.sparse, errors) < 1e-6
    assert result.converged


def test_the_gradient_model_beats_a_gaussian_fill(clip):
    video, mask = clip
    sigma = (0.7, 0.7, 1.5)
    smooth = gaussian_filter((video * mask).vector, (*sigma, 0))
    fill = np.where(mask, video, qa.from_vector(smooth) / gaussian_filter(mask * 1.0, sigma))
    assert psnr(video, complete(video * mask, mask).tensor) > psnr(video, fill) + 1


@pytest.mark.parametrize("model", ["gradient", "nuclear"])
def test_scale_holes_and_purity(clip, model):
    video, mask = clip
    observed = np.where(mask, video, np.nan)
    result = complete(observed, mask, model=model, tol=1e-2).tensor
    assert np.array_equal(result[mask], video[mask])
    assert not result.w.any()
    assert np.isnan(observed[~mask]).all()
    scaled = complete(np.where(mask, 255 * video, 7 * qa.k), mask * 255, model=model, tol=1e-2)
    assert error(scaled.tensor / 255, result) < 1e-10


def test_single_images_and_real_data(clip):
    image, mask = (x[:, :, 0] for x in clip)
    result = complete(image * mask, mask).tensor
    assert psnr(image, result) > 22
    grey = complete(image.y * mask, mask).tensor
    assert not grey.vector.any()
    assert abs(grey.w - image.y).mean() < 0.05
    parts = robust_pca(image)
    assert error(parts.low_rank + parts.sparse, image) < 1e-7
    assert not parts.low_rank.w.any()


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (3, 4, 2)])
@pytest.mark.parametrize("value", [0, qa.j], ids=str)
def test_flat_data(shape, value):
    A, mask = qa.full(shape, value), np.arange(np.prod(shape)).reshape(shape) % 3 == 0
    qa.testing.assert_allclose(complete(A, mask).tensor, A, atol=1e-12)
    parts = robust_pca(A)
    qa.testing.assert_allclose(parts.low_rank + parts.sparse, A, atol=1e-6)


def test_not_converging_warns_and_progress_shows(clip, capsys):
    video, mask = clip
    for function, arguments in [(complete, (video, mask)), (robust_pca, (video,))]:
        with pytest.warns(RuntimeWarning, match="did not converge in 2 iterations") as caught:
            result = function(*arguments, max_iter=2, progress=True)
        assert caught[0].filename == __file__
        assert (result.converged, result.iterations) == (False, 2)
        assert f"{function.__name__}: 2it" in capsys.readouterr().err


def test_bad_input(clip):
    video, mask = clip
    for message, attempt in [
        (r"shape \(40, 45, 10\).*got \(45, 10\)", lambda: complete(video, mask[0])),
        ("nothing is observed", lambda: complete(video, mask & False)),
        ("must be boolean", lambda: complete(video, video.x)),
        ("NaN", lambda: complete(video * np.nan, mask)),
        ("NaN", lambda: robust_pca(video * np.nan)),
        ("model must be", lambda: complete(video, mask, model="tv")),
        ("max_iter", lambda: complete(video, mask, max_iter=0)),
        ("weight must be", lambda: robust_pca(video, weight=0)),
        ("one image or clip", lambda: robust_pca(video[None])),
        ("one shape", lambda: psnr(video, video[0])),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
    with pytest.raises(TypeError, match="from_rgb"):
        robust_pca(np.zeros((4, 4, 3), np.uint8))


def test_psnr():
    black = qa.zeros((2, 2))
    assert psnr(black, black) == np.inf
    assert psnr(black, black + 25.5 * qa.j, peak=255) == pytest.approx(20 + 10 * np.log10(3))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_psnr_at_any_scale_names_a_difference_in_the_real_part(scale):
    black, red = qa.zeros((2, 2)), qa.full((2, 2), scale * qa.i)
    expected = 10 * np.log10(3) - 20 * np.log10(scale)
    assert psnr(black, red + 0.5 * scale) == pytest.approx(expected)
    assert psnr(red, red + 1e-16 * scale) == np.inf
    with pytest.warns(UserWarning, match="most of the difference is in the real part"):
        assert psnr(black, red + 2 * scale) == pytest.approx(expected)
    for real in (scale, np.nan, np.inf):
        with pytest.warns(UserWarning, match="all of the difference is in the real part"):
            assert psnr(black + real, black) == np.inf
