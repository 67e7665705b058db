import functools
import itertools

import numpy as np
import pytest
import scipy.signal

import quatarray as qa
from quatarray.fft import _convolution
from tests.reference import error, hamilton

METHODS = ["direct", "fft"]


def values(shape, width, seed):
    """An operand with so many components, and all four of them."""
    parts = np.random.default_rng(seed).normal(size=(*shape, 4))
    parts[..., width:] = 0
    return {1: parts[..., 0], 2: parts.view(complex)[..., 0], 4: qa.array(parts)}[width], parts


def by_sums(a, b, mode="full", method="direct"):
    product = functools.partial(scipy.signal.convolve, mode=mode, method=method)
    return hamilton(a, b, product)


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize(
    "shapes",
    [((), ()), ((1,), (1,)), ((1100,), (4,)), ((6, 17), (3, 4)), ((5, 4), (5, 4)), ((5, 4), (1, 1)),
     ((7, 4, 3), (2, 3, 1)), ((3, 2, 4, 2), (2, 2, 3, 1))],
)  # fmt: skip
def test_against_the_sums(shapes, mode):
    for (m, n), widths in itertools.product(
        [shapes, shapes[::-1]], itertools.product([1, 2, 4], repeat=2)
    ):
        (a, x), (b, y) = values(m, widths[0], 0), values(n, widths[1], 1)
        expected = by_sums(x, y, mode) if m else hamilton(x, y)
        for method in METHODS:
            assert error(qa.fft.convolve(a, b, mode, method=method), expected) < 1e-14


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("mode", ["full", "same"])
@pytest.mark.parametrize("shapes", [((6, 1), (1, 5)), ((2, 9), (7, 3)), ((1, 4, 2), (4, 2, 5))])
def test_neither_operand_covers_the_other(shapes, mode, method):
    (a, x), (b, y) = values(shapes[0], 4, 0), values(shapes[1], 4, 1)
    assert error(qa.fft.convolve(a, b, mode, method=method), by_sums(x, y, mode)) < 1e-14


@pytest.mark.parametrize(("side", "unused"), [(3, "_by_fft"), (40, "_by_sum")])
def test_a_large_strided_image_takes_the_faster_way(side, unused, monkeypatch):
    monkeypatch.delattr(_convolution, unused)
    a, b = qa.random.normal((220, 500), rng=0)[::-1, ::2], qa.random.normal((side, side), rng=1).T
    expected = by_sums(a.components, b.components, "same", "fft")
    with qa.set_workers(2):
        assert error(qa.fft.convolve(a, b, "same"), expected) < 1e-14


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("where", [slice(20, 21), slice(10, 30)])
def test_nan_and_infinity_stay_in_their_sums(method, value, where):
    (_, x), (b, y) = values((50,), 4, 0), values((5,), 4, 1)
    x[where, 2] = value
    with np.errstate(invalid="ignore"):
        cases = [(qa.array(x), b, by_sums(x, y)), (b, qa.array(x), by_sums(y, x))]
    for left, right, expected in cases:
        result = qa.fft.convolve(left, right, method=method)
        np.testing.assert_allclose(result.components, expected, atol=1e-13)


def test_huge_values_do_not_overflow_in_the_spectrum():
    result = qa.fft.convolve(qa.full(500, 1e307 * qa.j), [1e-3] * 9, "valid", method="fft")
    assert np.allclose(result / 9e304, qa.j)


def test_integers_do_not_wrap():
    pixels = np.full(3, 200, np.uint8)
    assert qa.fft.convolve(pixels, pixels, "valid").tolist() == [120_000]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((3,), {}, "same number of dimensions"),
        ((0, 2), {}, "empty"),
        ((2, 5), {"mode": "valid"}, "at least as large"),
        ((2, 2), {"mode": "wrap"}, "mode must be"),
        ((2, 2), {"method": "fast"}, "method must be"),
    ],
)
def test_bad_arguments(shape, options, message):
    with pytest.raises(ValueError, match=message):
        qa.fft.convolve(qa.ones((3, 4)), qa.ones(shape), **options)
