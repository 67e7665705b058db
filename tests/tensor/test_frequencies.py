import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.runtime import thresholds


def by_definition(A):
    p = A.shape[-1]
    k = np.arange(p // 2 + 1)
    dft = np.exp(-2j * np.pi * (np.outer(k, np.arange(p)) % p) / p)
    z1, z2 = A.to_complex()
    blocks = np.array([[z1, z2], [-z2.conj(), z1.conj()]])
    X = np.einsum("kt,ab...ijt->...kiajb", dft, blocks)
    return X.reshape(*X.shape[:-4], 2 * A.shape[-3], 2 * A.shape[-2])


@pytest.mark.parametrize("lanes", [True, False])
@pytest.mark.parametrize(
    "shape",
    [(1, 1, 1), (3, 5, 2), (7, 9, 6), (2, 3, 4, 5, 7), (9, 40, 53), (2, 2, 94), (70, 70, 24)],
)
def test_both_ways_by_the_definition(monkeypatch, shape, lanes):
    monkeypatch.setattr(thresholds, "TUBES_FOR_PAIRS", 1 if lanes else 10**9)
    monkeypatch.setattr(thresholds, "ENTRIES_FOR_PAIRS", 1)
    whole = qa.random.normal(shape, rng=0)
    for A in (whole, np.swapaxes(whole, -3, -2)[..., ::-1]):
        X = by_definition(A)
        np.testing.assert_allclose(qa.frequency_pairs(A), X, atol=1e-12)
        for stored in (X, np.asfortranarray(X)):
            qa.testing.assert_allclose(qa.from_frequency_pairs(stored, shape[-1]), A, atol=1e-13)


@pytest.mark.parametrize("shape", [(0, 3, 4), (3, 0, 4), (0, 2, 2, 3)])
def test_empty(shape):
    assert qa.from_frequency_pairs(qa.frequency_pairs(qa.zeros(shape)), shape[-1]).shape == shape


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize(
    ("p", "k", "free"), [(4, 0, False), (4, 1, True), (4, 2, False), (5, 2, True)]
)
def test_only_adjoints_map_back(p, k, free, scale):
    X = qa.frequency_pairs(qa.random.normal((2, 3, 3, p), rng=0) * scale)
    X[1, k, 0, 0] += 1e-5 * scale
    if free:
        np.testing.assert_allclose(qa.frequency_pairs(qa.from_frequency_pairs(X, p)), X)
    else:
        with pytest.raises(
            ValueError, match=rf"frequency {k} of item \(1,\) is no complex adjoint"
        ):
            qa.from_frequency_pairs(X, p)


def test_rounding_errors_and_nan_pass(rng):
    A = qa.random.normal((3, 3, 6), rng=0)
    A = A - A.mean(axis=-1, keepdims=True)  # frequency 0 is rounding errors alone
    X = qa.frequency_pairs(A)
    for noisy in (X + 1e-15 * rng.random(X.shape), (X + 1e-7 * rng.random(X.shape)).astype("c8")):
        qa.testing.assert_allclose(qa.from_frequency_pairs(noisy, 6), A, atol=1e-6)
    X[0, 0, 0] = np.nan
    assert np.argwhere(np.isnan(qa.from_frequency_pairs(X, 6)).any(axis=-1)).tolist() == [[0, 0]]


def test_bad_input():
    for X, p in [(np.ones((3, 2, 2)), 6), (np.ones((3, 2, 3)), 4), (np.ones((2, 2)), 1)]:
        with pytest.raises(ValueError, match="X must have shape"):
            qa.from_frequency_pairs(X, p)
    with pytest.raises(TypeError, match="complex matrices"):
        qa.from_frequency_pairs(qa.ones((1, 2, 2)), 1)
    with pytest.raises(ValueError, match="at least one slice"):
        qa.frequency_pairs(qa.ones((2, 2, 0)))
