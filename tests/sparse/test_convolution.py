"""The convolution operator, against its sum and against `scipy.ndimage`."""

import pickle

import numpy as np
import pytest
from scipy import ndimage

import quatarray as qa
from quatarray._kernels.runtime import thresholds
from quatarray.sparse import convolution
from tests import reference

each_mode = pytest.mark.parametrize("mode", ["wrap", "reflect", "constant"])


@pytest.fixture(params=["sums", "ffts"])
def _each_method(request, monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_SUMMED_TAPS", 10**6 * (request.param == "sums"))


def by_definition(kernel, x, mode):
    """Σ kernel[t] x[i + c - t], where NumPy extends x."""
    taps = kernel.shape[:-1]
    margins = [((n - 1) // 2, n // 2) for n in taps] + [(0, 0)]
    extended = np.pad(x, margins, "symmetric" if mode == "reflect" else mode)
    total = np.zeros(x.shape)
    for t in np.ndindex(taps):
        starts = np.subtract(taps, t) - 1
        window = tuple(map(slice, starts, starts + x.shape[:-1]))
        total += reference.hamilton(kernel[t], extended[window])
    return total


# Odd, even and length-1 axes; kernels that reach over several periods; a prime that gets margins.
SHAPES = [((3,), (8,)), ((4,), (5,)), ((17,), (3,)), ((3, 4), (6, 5)), ((1, 2), (4, 1))]
SHAPES += [((8, 9), (2, 3)), ((2, 3, 1), (3, 2, 4)), ((3, 2), (47, 2)), ((1, 1), (1, 1))]


@pytest.mark.usefixtures("_each_method")
@each_mode
@pytest.mark.parametrize(("taps", "shape"), SHAPES, ids=str)
def test_the_matrix_and_its_adjoint(rng, taps, shape, mode):
    kernel = rng.standard_normal((*taps, 4))
    A = convolution(qa.asarray(kernel), shape, mode=mode)
    identity = qa.eye(A.shape[0])
    columns = [by_definition(kernel, x.reshape(shape).components, mode) for x in identity]
    matrix = np.reshape(columns, (*A.shape, 4)).swapaxes(0, 1)
    x = rng.standard_normal((len(matrix), 2, 4))
    assert reference.error(A @ qa.asarray(x), reference.matmul(matrix, x)) < 1e-14
    adjoint = reference.conj(matrix.swapaxes(0, 1))
    assert reference.error(A.H @ qa.asarray(x), reference.matmul(adjoint, x)) < 1e-14


@pytest.mark.usefixtures("_each_method")
@each_mode
@pytest.mark.parametrize("taps", [(3, 3), (4, 5), (2, 6), (1, 7)])
def test_a_real_kernel_is_ndimage_on_each_colour(rng, taps, mode):
    kernel, rgb = rng.random(taps), rng.random((9, 10, 3))
    blurred = convolution(kernel, (9, 10), mode=mode) @ qa.from_vector(rgb).ravel()
    exact = ndimage.convolve(rgb, kernel[..., None], mode=mode)
    np.testing.assert_allclose(blurred.vector.reshape(rgb.shape), exact, rtol=1e-13)
    assert not blurred.w.any()


@each_mode
@pytest.mark.parametrize("more", [0, 1])
def test_both_sides_of_the_threshold(rng, mode, more):
    kernel = rng.standard_normal((thresholds.MOST_SUMMED_TAPS + more, 1, 4))
    x = rng.standard_normal((130, 97, 4))
    y = convolution(qa.asarray(kernel), (130, 97), mode=mode) @ qa.asarray(x).ravel()
    assert reference.error(y, by_definition(kernel, x, mode).reshape(-1, 4)) < 1e-14


@pytest.mark.usefixtures("_each_method")
@each_mode
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_special_values_reach_only_their_own_sums(rng, mode, value):
    A = convolution(qa.random.normal((3, 3), rng=rng), (8, 8), mode=mode)
    x = qa.random.normal((8, 8), rng=rng)
    spoiled = x.copy()
    spoiled[4, 4] = value
    near = np.zeros((8, 8), bool)
    near[3:6, 3:6] = True
    for B in (A, A.H):
        y = B @ spoiled.ravel()
        assert np.array_equal(~np.isfinite(y), near.ravel())
        assert np.allclose(y[~near.ravel()], (B @ x.ravel())[~near.ravel()])


@pytest.mark.usefixtures("_each_method")
def test_a_spectrum_may_overflow_where_the_result_does_not():
    y = convolution(np.full((3, 3), 1 / 9), (16, 16)) @ qa.full(256, 1e307 * qa.j)
    np.testing.assert_allclose(y.y, 1e307, rtol=1e-14)


def test_it_owns_its_kernel_and_pickles(rng):
    kernel, x = qa.random.normal((7, 7), rng=rng), qa.random.normal(80, rng=rng)
    exact = by_definition(kernel.components, x.reshape(8, 10).components, "reflect")
    A = convolution(kernel, (8, 10), mode="reflect")
    kernel[...] = 0
    for B in (A, pickle.loads(pickle.dumps(A))):
        assert reference.error(B @ x, exact.reshape(-1, 4)) < 1e-14


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((np.ones(3), (4, 4)), ValueError, r"an axis for each of shape \(4, 4\)"),
        ((np.ones((3, 3)), 16), ValueError, "the shape before raveling"),
        (([1], b"4"), TypeError, "shape must be an integer"),
        ((np.ones((0, 3)), (4, 4)), ValueError, "must not be empty"),
        (([1, np.inf], 4), np.linalg.LinAlgError, "kernel contains NaN or infinity"),
        (([1], (0,)), ValueError, "shape must"),
        ((1.0, ()), ValueError, "shape must"),
        (([1], 2.5), TypeError, "shape must be an integer"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        convolution(*arguments)


def test_bad_modes_and_vectors():
    with pytest.raises(ValueError, match='mode must be "wrap", "reflect" or "constant"'):
        convolution([1], 4, mode="nearest")
    with pytest.raises(ValueError, match=r"\(20, 20\) and \(4, 5\) do not fit"):
        convolution([[1]], (4, 5)) @ qa.ones((4, 5))
