"""`prox_tnn` and the truncated `tsvd`, on both sides of where the Gram matrix serves."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.linalg import bands, stacks
from quatarray._kernels.runtime import thresholds
from quatarray._matrix import truncation
from tests import reference

SPECTRA = {
    "flat": lambda k: np.linspace(1, 0.5, k),
    "graded": lambda k: np.geomspace(1, 1e-12, k),
    "one large": lambda k: np.r_[1, np.geomspace(3e-2, 3e-3, k - 1)],
    "clustered": lambda k: np.r_[1, 1.05e-2 * (1 + 1e-9 * np.arange(k - 1)[::-1])],
    "low rank": lambda k: np.r_[1, 0.5, 0.1, np.zeros(k - 3)],
}
PARTS = {"real": [1, 0, 0, 0], "quaternion": [1, 1, 1, 1]}


def with_values(m, n, p, parts="quaternion"):
    """The function from singular values to a tensor that has them at every frequency."""
    u, vh = (
        qa.tqr(
            qa.asarray(qa.random.normal((side, min(m, n), p), rng=side).components * PARTS[parts])
        )[0]
        for side in (m, n)
    )
    vh = qa.ttranspose(vh).components
    return lambda values: qa.asarray(reference.tprod(u.components * values[:, None, None], vh))


@pytest.fixture(autouse=True)
def _no_tensor_is_tiny(monkeypatch):
    """The other files test the way that those take."""
    monkeypatch.setattr(thresholds, "ENTRIES_FOR_ONE_SVD", -1)


@pytest.fixture
def grams(monkeypatch):
    """The shapes of the stacks whose Gram matrices have been formed."""
    seen, gram = [], truncation.gram
    monkeypatch.setattr(truncation, "gram", lambda a: seen.append(a.shape) or gram(a))
    return seen


def spectral_norm(A):
    return np.linalg.norm(qa.linalg.complex_adjoint(qa.bcirc(A)), 2)


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("shape", [(37, 33, 4), (12, 41, 3), (41, 12, 1)], ids=str)
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_prox_tnn_is_accurate_for_every_tau(spectrum, shape, parts):
    tensor, values = with_values(*shape, parts), SPECTRA[spectrum](min(shape[:2]))
    for tau in (0, 1e-13, 1e-7, 1e-4, 1e-3, 1.04e-2, 1.05e-2, 3e-2, 0.7, 1, 2, 1e300, np.inf):
        error = qa.prox_tnn(tensor(values), tau) - tensor(np.maximum(values - tau, 0))
        assert spectral_norm(error) < 3e-13, tau


@pytest.mark.parametrize(("tau", "by_gram"), [(0.99 / 100, False), (1.01 / 100, True)])
def test_the_gram_matrix_serves_from_a_certain_share_of_the_norm(grams, tau, by_gram):
    A = with_values(9, 7, 1)(np.r_[1.0, np.zeros(6)])
    assert spectral_norm(qa.prox_tnn(A, tau) - (1 - tau) * A) < 1e-14
    assert bool(grams) == by_gram


@pytest.mark.parametrize("constant", [0.55, 0.7, 0.9])
def test_rounding_errors_that_add_up_in_a_nearly_constant_matrix(grams, constant):
    n = 600
    A = np.full((n, n), constant) + constant * n / 95 * np.eye(n)
    tau = 0.9999 * (A[0, 0] - constant)
    error = qa.prox_tnn(A[..., None], tau).w[..., 0] - (A - tau * np.eye(n))
    assert np.linalg.norm(error, 2) < 6e-13 * constant * n
    assert grams


def test_a_frequency_that_is_small_beside_the_mean_takes_a_smaller_tau(monkeypatch, grams):
    monkeypatch.setattr(stacks, "TASK_FLOPS", 1)  # so that each frequency chooses for itself
    values = SPECTRA["flat"](7)
    motion = with_values(9, 7, 1)(values) * np.array([0.5, -0.5])
    for mean, by_gram in ((0, False), (100, True)):
        shrunk = qa.prox_tnn(motion + mean, 2e-3)
        expected = with_values(9, 7, 1)(values - 2e-3)
        assert spectral_norm(shrunk[..., :1] - shrunk[..., 1:] - expected) < 1e-12
        assert bool(grams) == by_gram


@pytest.mark.parametrize("shape", [(50, 44, 3), (90, 40, 2)], ids=str)
@pytest.mark.parametrize(("noise", "in_a_corner"), [(0, True), (0.9e-6, True), (1.05e-6, False)])
def test_a_low_rank_is_found_in_a_corner_of_the_band(monkeypatch, shape, noise, in_a_corner):
    sides, solve = set(), bands.bidiagonal_svd

    def noted(band, vectors):
        sides.add(band.shape[2] if vectors else 0)
        return solve(band, vectors)

    monkeypatch.setattr(bands, "bidiagonal_svd", noted)
    tensor = with_values(*shape)
    values = np.r_[1, 0.5, 0.1, noise * np.linspace(1, 0, min(shape[:2]) - 3)]
    error = qa.prox_tnn(tensor(values), 1e-6) - tensor(np.maximum(values - 1e-6, 0))
    assert spectral_norm(error) < 1e-14
    assert (max(sides) < 20) == in_a_corner


def test_a_value_that_hides_far_down_the_band_is_kept():
    values = np.r_[1.0, np.zeros(38), 1.5e-6]
    shrunk = qa.prox_tnn(np.diag(values)[..., None], 1e-6).w[..., 0]
    np.testing.assert_allclose(shrunk, np.diag(np.maximum(values - 1e-6, 0)), atol=1e-18)


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e-99, 1e99, 1e160, 1e300])
def test_no_square_overflows_or_underflows(scale):
    tensor, values = with_values(20, 19, 3), SPECTRA["flat"](19)
    A = tensor(values) * scale
    shrunk = qa.prox_tnn(A, 0.7 * scale) / scale
    assert spectral_norm(shrunk - tensor(np.maximum(values - 0.7, 0))) < 1e-13
    np.testing.assert_allclose(qa.tsvd(A, rank=2).S.w[[0, 1], [0, 1], 0] / scale, values[:2])


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("shape", [(37, 33, 4), (16, 41, 3)], ids=str)
@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("rank", [1, 3, 5, 12])
def test_the_truncated_tsvd_is_unitary_and_nearest(spectrum, shape, parts, rank):
    values = SPECTRA[spectrum](min(shape[:2]))
    A = with_values(*shape, parts)(values)
    U, S, Vh = qa.tsvd(A, rank=rank)
    identity = qa.teye(rank, shape[2])
    for x in (U, qa.ttranspose(Vh)):
        assert spectral_norm(qa.tprod(qa.ttranspose(x), x) - identity) < 2e-14
    assert spectral_norm(S - identity * values[:rank, None]) < 3e-13
    rest = A - qa.tprod(qa.tprod(U, S), Vh)
    assert abs(spectral_norm(rest) - values[rank]) < 3e-13
    assert spectral_norm(qa.tprod(qa.ttranspose(U), rest)) < 3e-13


@pytest.mark.parametrize(
    ("spectrum", "rank", "by_gram"), [("flat", 5, True), ("flat", 6, False), ("low rank", 4, False)]
)
def test_a_high_rank_or_a_steep_spectrum_forms_no_gram_matrix(grams, spectrum, rank, by_gram):
    qa.tsvd(with_values(20, 16, 1)(SPECTRA[spectrum](16)), rank=rank)
    assert bool(grams) == by_gram


def test_a_large_entry_that_the_sample_misses_is_noticed(grams):
    A = qa.random.normal((30, 30, 1), rng=0)
    A[29, 29] = 1e9
    expected = np.linalg.svdvals(qa.linalg.complex_adjoint(A[..., 0]))[:4:2]
    np.testing.assert_allclose(qa.tsvd(A, rank=2).S.w[[0, 1], [0, 1], 0], expected, rtol=1e-7)
    assert grams
