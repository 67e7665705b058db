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
