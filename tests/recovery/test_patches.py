"""Completion and denoising by groups of patches, and their engine against its definition."""

import itertools

import numpy as np
import pytest
import skimage.data

import quatarray as qa
from quatarray._kernels.patches.groups import Settings, filter_groups
from quatarray._kernels.patches.matching import Box
from quatarray.recovery import _patches, _trial, complete, denoise, psnr


def by_definition(clip, oracle, guide, tau, s):
    """Every position is a reference, and the window holds the whole clip."""
    sums, weights = np.zeros(clip.shape), np.zeros(guide.shape)
    corners = itertools.product(
        *(range(n - k + 1) for n, k in zip(guide.shape, s.patch, strict=True))
    )
    boxes = [tuple(slice(a, a + k) for a, k in zip(x, s.patch, strict=True)) for x in corners]
    picture = np.rint((guide - guide.min()) * (1000 * np.pi / np.ptp(guide)))
    for box in boxes:
        group = sorted(boxes, key=lambda x, box=box: np.sum((picture[x] - picture[box]) ** 2))
        group = group[: s.members]
        for c in [slice(None)] if s.joint else range(len(clip)):
            x, z = (np.array([y[(c, *g)].ravel() for g in group]) for y in (clip, oracle))
            mean, z = x.mean(axis=0), z - z.mean(axis=0)
            z = z if s.over_pixels else z.T
            values, vectors = np.linalg.eigh(z.T @ z / len(z))
            kept = share = values / (values + tau)
            for _ in range(s.sharpenings):
                kept = 3 * kept**2 - 2 * kept**3
            w = vectors * (kept * (1 - s.slope * (1 - share))) @ vectors.T
            energy, noise = (
                np.sum((mean - mean.mean()) ** 2),
                s.flatness * tau * len(mean) / s.members,
            )
            flat = mean.mean() + (mean - mean.mean()) * max(0, 1 - noise / energy)
            filtered = flat + ((x - mean) @ w if s.over_pixels else w @ (x - mean))
            for g, patch in zip(group, filtered, strict=True):
                sums[(c, *g)] += patch.reshape(sums[(c, *g)].shape)
        for g in group:
            weights[g] += 1
    return sums / weights


@pytest.mark.parametrize(
    ("joint", "over_pixels", "own", "more"),
    [
        (True, False, True, {}),
        (False, True, True, {"sharpenings": 2, "slope": 0.3, "flatness": 1.0}),
        (True, True, False, {}),
    ],
)
def test_the_engine(rng, joint, over_pixels, own, more):
    clip, other = rng.random((2, 2, 4, 5, 21))
    oracle = clip if own else other
    s = Settings(Box(2, 2, 3), Box(9, 9, 32), Box(1, 1, 1), 11, np.inf, joint, over_pixels, **more)
    expected = by_definition(clip, oracle, other[0], 0.05, s)
    np.testing.assert_allclose(filter_groups(clip, oracle, other[0], 0.05, s), expected, atol=1e-12)


@pytest.mark.parametrize("width", range(1, 9))
def test_the_engine_at_each_width(rng, width):
    clip = rng.random((1, 1, 4, 17))
    s = Settings(Box(1, 2, width), Box(1, 9, 32), Box(1, 1, 1), 9, np.inf, True, width % 2 == 0)
    expected = by_definition(clip, clip, clip[0], 0.05, s)
    np.testing.assert_allclose(filter_groups(clip, clip, clip[0], 0.05, s), expected, atol=1e-12)


def noisy(clean, sigma=0.1):
    return clean + qa.from_vector(np.random.default_rng(0).normal(0, sigma, (*clean.shape, 3)))


def patches(observed, mask, **options):
    return complete(observed, mask, model="patches", **options).tensor


@pytest.mark.parametrize(("frames", "least"), [(0, 26), (slice(None), 29.5)])
def test_completion(video, rng, frames, least):
    clean = video[:, :, frames]
    mask = rng.random(clean.shape) < 0.3
    result = patches(np.where(mask, clean, np.nan), mask)
    assert np.array_equal(result[mask], clean[mask])
    assert not result.w.any()
    assert psnr(clean, result) > least


@pytest.mark.parametrize(
    ("moves", "better"), [(range(8), "deep"), ([0, 3] * 4, "flat")], ids=["pan", "jitter"]
)
def test_the_shape_of_patches_suits_the_motion(rng, monkeypatch, moves, better):
    scene = qa.io.from_rgb(skimage.data.stereo_motorcycle()[0][100::3, 300::3])
    pan = np.stack([scene[:48, x : x + 64] for x in moves], axis=2)
    mask = rng.random(pan.shape) < 0.2
    chosen, fixed = psnr(pan, patches(pan, mask)), {}
    flat, deep = _patches.FLAT, _patches.DEEP
    for name, shape in {"flat": flat, "deep": deep}.items():
        monkeypatch.setattr(_patches, "FLAT", shape)
        monkeypatch.setattr(_patches, "DEEP", shape)
        fixed[name] = psnr(pan, patches(pan, mask))
    assert fixed[better] > min(fixed.values()) + 1
    assert chosen > fixed[better] - 0.2


def test_a_lead_counts_as_far_as_it_can_be_trusted(rng):
    flat = rng.uniform(0.5, 1.5, (4, 32, 32))

    def lead(factors):
        """If the deep patches' squared errors are these multiples of the flat ones'."""
        return _trial.lead_of_deep_patches(flat * factors, flat)

    scattered = rng.uniform(0.4, 0.6, flat.shape)
    assert lead(scattered) == pytest.approx(10 * np.log10(2), rel=0.2)
    assert 0 < lead(scattered[:, ::8, ::8].repeat(8, 1).repeat(8, 2)) < 0.3
    flat[0, 0, 0], scattered[:] = flat.sum(), 1.0
    scattered[0, 0, 0] = 0.0  # one pixel makes a lead of 3 dB
    assert lead(scattered) < 0
    flat[1:] = 0.0  # too little was hidden
    assert lead(0.5) == -np.inf


def test_scratches_holes_and_single_channels(video, rng):
    clean, mask = video[:, :, 0], np.ones(video.shape[:2], bool)
    mask[20:38, 30:48] = mask[::9] = False
    assert psnr(clean, patches(clean * mask, mask)) > 25
    channels = rng.random((*clean.shape, 3)) < 0.4
    result = patches(qa.from_vector(clean.vector * channels), channels)
    np.testing.assert_array_equal(result.vector[channels], clean.vector[channels])
    assert psnr(clean, result) > 30


@pytest.mark.parametrize(("frames", "least"), [(0, 29), (slice(None), 31)])
def test_denoising(video, frames, least):
    clean = video[:, :, frames]
    known, estimated = (psnr(clean, denoise(noisy(clean), sigma)) for sigma in (0.1, None))
    assert known > least
    assert estimated > known - 0.2


def test_grey_noise_counts_once(video, rng):
    grey = video[:, :, 0].y
    observed, unit = grey + rng.normal(0, 0.1, grey.shape), qa.i + qa.j + qa.k
    qa.testing.assert_allclose(
        denoise(observed * unit, 0.1), denoise(observed, 0.1) * unit, atol=1e-9
    )


@pytest.mark.parametrize("task", ["complete", "denoise"])
def test_threads_scale_and_offset_change_nothing(video, rng, task):
    clean = video[:, :, :2]
    mask = rng.random(clean.shape) < 0.4
    data, run = (
        (noisy(clean), denoise) if task == "denoise" else (clean, lambda x: patches(x, mask))
    )
    with qa.set_workers(1):
        expected = run(data)
    with qa.set_workers(3):
        assert np.array_equal(run(data), expected)
        for scale, offset in ((255, 1000 * qa.j), (3e-200, 0)):
            qa.testing.assert_allclose(
                (run(data * scale + offset) - offset) / scale, expected, atol=1e-8
            )


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (3, 2), (2, 2, 7), (40, 1, 2)])
def test_tiny_and_constant_pictures(rng, shape):
    A, constant = qa.from_vector(rng.random((*shape, 3))), qa.full(shape, 0.3 * qa.j)
    mask = np.arange(A.size).reshape(shape) % 2 == 0
    for result in (patches(A, mask), denoise(A, 0.1)):
        assert -0.5 < result.vector.min() <= result.vector.max() < 1.5
    assert np.array_equal(patches(A, mask | True), A)
    assert np.array_equal(patches(constant * mask, mask), constant)
    assert np.array_equal(denoise(constant), constant)
    assert np.array_equal(denoise(A, 0), A)


def test_bad_input_and_progress(video, capsys):
    image, mask = video[:12, :12, 0], np.eye(12)
    for message, attempt in [
        ("nothing is observed", lambda: patches(image, 0 * mask)),
        ("neither transform= nor tol=", lambda: patches(image, mask, tol=0.1)),
        ("NaN", lambda: patches(image * np.nan, mask)),
        ("NaN", lambda: denoise(image * np.nan)),
        ("sigma must be", lambda: denoise(image, -1)),
        ("divide a number of levels by 255", lambda: denoise(image, 25)),
        ("too small to estimate sigma", lambda: denoise(image[:2, :2])),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
    with pytest.warns(RuntimeWarning, match="did not converge in 3 of"):
        assert not complete(image, mask, model="patches", max_iter=3, progress=True).converged
    denoise(image, 0.01, progress=True)
    assert {"complete:", "denoise:", "100%"} <= set(
        capsys.readouterr().err.replace("|", " ").split()
    )
