import numpy as np
import pytest

import quatarray as qa
from tests.reference import error, hamilton

AXES = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1], [3**-0.5] * 3, [0.6, 0, -0.8]]


def by_definition(a, axis, mu, side, sign):
    a = np.moveaxis(a, axis, -2)[..., None, :, :]
    n = a.shape[-2]
    angle = sign * 2 * np.pi * np.outer(np.arange(n), np.arange(n))[..., None] / n
    kernel = np.concatenate([np.cos(angle), np.sin(angle) * mu], axis=-1)
    terms = hamilton(kernel, a) if side == "left" else hamilton(a, kernel)
    return np.moveaxis(terms.sum(axis=-2) / (n if sign > 0 else 1), -2, axis)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("mu", AXES)
@pytest.mark.parametrize(("suffix", "axes"), [("", [2]), ("2", [1, 2]), ("n", [0, 1, 2])])
def test_against_the_definition(side, mu, suffix, axes):
    A = qa.random.normal((3, 4, 5), rng=0)
    options = {"mu": qa.from_vector(mu), "side": side}
    forward, backward = (getattr(qa.fft, name + suffix) for name in ("fft", "ifft"))
    for function, sign in [(forward, -1), (backward, 1)]:
        expected = A.components
        for axis in axes:
            expected = by_definition(expected, axis, np.array(mu), side, sign)
        assert error(function(A, **options), expected) < 1e-14
    assert error(backward(forward(A, **options), **options), A) < 1e-15


def test_length_norm_and_out():
    A, out = qa.random.normal((3, 2), rng=0), qa.empty((5, 2))
    assert qa.fft.fft(A, 5, 0, "ortho", out, mu=qa.j) is out
    padded = np.pad(A.components, [(0, 2), (0, 0), (0, 0)])
    assert error(out, by_definition(padded, 0, np.eye(3)[1], "left", -1) / 5**0.5) < 1e-14
    assert qa.fft.fft(np.ones(4)).tolist() == [4, 0, 0, 0]


@pytest.mark.parametrize("mu", [qa.one, 2 * qa.i, qa.array([qa.i, qa.j]), [0, 0, 1], np.nan * qa.i])
def test_bad_mu(mu):
    with pytest.raises(ValueError, match="pure quaternion of modulus 1"):
        qa.fft.fft(qa.ones(3), mu=mu)


def test_bad_side_and_axis():
    with pytest.raises(ValueError, match="side must be"):
        qa.fft.fft(qa.ones(3), side="both")
    with pytest.raises(np.exceptions.AxisError):
        qa.fft.fft(qa.ones(3), axis=1)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("mu", [AXES[0], AXES[-1]])
def test_a_large_strided_image_is_left_alone(side, mu):
    A = qa.random.normal((3000, 100), rng=0)[::-1, ::2]
    before = A.copy()
    spectrum = qa.fft.fft(A, mu=qa.from_vector(mu), side=side)
    expected = by_definition(A.components[::599], 1, np.array(mu), side, -1)
    assert error(spectrum[::599], expected) < 1e-13
    shorter = qa.fft.fft(A, 7, mu=qa.from_vector(mu), side=side)
    assert (
        error(shorter[:2], by_definition(A.components[:2, :7], 1, np.array(mu), side, -1)) < 1e-14
    )
    assert np.array_equal(A, before)


def test_values_that_are_not_ordinary():
    grey = qa.from_vector(AXES[4])
    for value, kind in [(1.5e308, "overflow"), (np.inf, "invalid")]:
        with np.errstate(all="raise"), pytest.raises(FloatingPointError, match=kind):
            qa.fft.fft(qa.from_vector([[value] * 3]), mu=grey)
    spectrum = qa.fft.fft(qa.array([qa.quaternion(1, 2, np.nan, 0)]), side="right")
    assert spectrum.components[0, :2].tolist() == [1, 2]


@pytest.mark.parametrize("norm", [None, "ortho", "forward"])
@pytest.mark.parametrize(
    ("shape", "axes"),
    [((300, 210), (0, 1)), ((40, 30, 50), (2, 1)), ((40, 30, 50), (0, 2)), ((150, 130, 3), (0, 1)),
     ((2, 70_000), (1,)), ((200, 300), (0,))],
)  # fmt: skip
def test_blocks_agree_with_cosine_and_sine_sums(shape, axes, norm):
    A, mu = qa.random.normal(shape, rng=0), np.array([0, *AXES[-1]])
    sums = np.fft.fftn(A.components, axes=axes, norm=norm)
    spectrum = qa.fft.fftn(A, axes=axes, norm=norm, mu=qa.array(mu))
    assert error(spectrum, sums.real + hamilton(mu, sums.imag)) < 1e-14
    assert error(qa.fft.ifftn(spectrum, axes=axes, norm=norm, mu=qa.array(mu)), A) < 1e-14


def near(mu, gap):
    moved = np.add(mu, [0, gap, 0])
    return moved / np.linalg.norm(moved)


PAIRS = [(AXES[0], AXES[2]), (AXES[4], AXES[5]), (AXES[0], AXES[0]), (AXES[0], AXES[1])] + [
    (AXES[5], sign * near(AXES[5], gap)) for sign in (1, -1) for gap in (0, 1e-15, 1e-8, 1e-3)
]


def two_sided(a, axes, pair, sign):
    left = by_definition(a, axes[0], np.array(pair[0]), "left", sign)
    return by_definition(left, axes[1], np.array(pair[1]), "right", sign)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("axes", [(1, 2), (2, 0)])
def test_two_sided_against_the_definition(pair, axes):
    A, mu = qa.random.normal((3, 4, 5), rng=0), tuple(map(qa.from_vector, pair))
    before = A.copy()
    for function, sign in [(qa.fft.fft2, -1), (qa.fft.ifft2, 1)]:
        result = function(A, axes=axes, mu=mu, side="both")
        assert error(result, two_sided(A.components, axes, pair, sign)) < 1e-14
    assert np.array_equal(A, before)


@pytest.mark.parametrize(("norm", "scale"), [(None, 1), ("ortho", 18**-0.5), ("forward", 1 / 18)])
def test_two_sided_lengths_norm_and_out(norm, scale):
    A, out = qa.random.normal((4, 5), rng=0), qa.empty((6, 3))
    options = {"norm": norm, "mu": qa.from_vector(PAIRS[1]), "side": "both"}
    padded = np.pad(A.components[:, :3], [(0, 2), (0, 0), (0, 0)])
    assert qa.fft.fft2(A, (6, 3), out=out, **options) is out
    assert error(out, scale * two_sided(padded, (0, 1), PAIRS[1], -1)) < 1e-14
    assert error(qa.fft.ifft2(out, out=out, **options), padded) < 1e-14


def test_two_sided_in_blocks():
    A = qa.random.normal((300, 9, 20), rng=0)[::-1]
    spectrum = qa.fft.fft2(A, mu=qa.from_vector(PAIRS[1]), side="both")
    assert error(spectrum[::23], two_sided(A.components[::23], (1, 2), PAIRS[1], -1)) < 1e-14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu": qa.i}, r"needs mu=\(mu1, mu2\)"),
        ({"mu": (qa.i, 2 * qa.j)}, "modulus 1"),
        ({"side": "left"}, 'A pair is for fft2 and ifft2 with side="both"'),
        ({"axes": (0, 1, 2)}, "two axes"),
        ({"s": (3,)}, "two lengths"),
        ({"axes": (1, 1)}, "repeated axis"),
    ],
)
def test_bad_two_sided_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        qa.fft.fft2(qa.ones((2, 3, 4)), **{"mu": (qa.i, qa.j), "side": "both"} | options)
