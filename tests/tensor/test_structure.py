import numpy as np
import pytest

import quatarray as qa
from tests import reference

SHAPES = [(2, 3, 1), (2, 3, 2), (3, 2, 5), (2, 2, 3, 4)]


@pytest.mark.parametrize("shape", SHAPES)
def test_blocks_are_where_the_definitions_put_them(shape):
    A = qa.random.normal(shape, rng=0)
    m, n, p = shape[-3:]
    circulant, diagonal, stacked = qa.bcirc(A), qa.block_diag(A), qa.unfold(A)
    for r, c in np.ndindex(p, p):
        block = np.s_[..., r * m : (r + 1) * m, c * n : (c + 1) * n]
        assert np.all(circulant[block] == A[..., (r - c) % p])
        assert np.all(diagonal[block] == (A[..., r] if r == c else 0))
    assert np.all(stacked == circulant[..., :n])
    assert np.all(qa.fold(stacked, p) == A)
    assert np.all(qa.unbcirc(circulant, p) == A)
    assert not np.shares_memory(stacked.components, A.components)


@pytest.mark.parametrize("shape", SHAPES)
def test_ttranspose_and_teye(shape):
    A = qa.random.normal(shape, rng=0)
    expected = reference.conj(qa.bcirc(A).components).swapaxes(-2, -3)
    np.testing.assert_array_equal(qa.bcirc(qa.ttranspose(A)).components, expected)
    n, p = shape[-2:]
    assert np.all(qa.bcirc(qa.teye(n, p)) == np.eye(n * p))


@pytest.mark.parametrize("function", [qa.bcirc, qa.block_diag])
def test_too_large_for_memory_fails_at_once(function):
    with pytest.raises(MemoryError, match=r"\(1000000, 1000000\) needs 32 TB"):
        function(qa.zeros((10, 10, 100_000)))


def test_bad_arguments():
    with pytest.raises(ValueError, match="not block circulant"):
        qa.unbcirc(qa.random.normal((4, 4), rng=0), 2)
    with pytest.raises(ValueError, match=r"\(4, 3\) do not divide"):
        qa.unbcirc(qa.ones((4, 3)), 2)
    with pytest.raises(ValueError, match=r"\(5, 2\) do not divide"):
        qa.fold(qa.ones((5, 2)), 2)
    with pytest.raises(ValueError, match="must be a matrix"):
        qa.fold(qa.ones(4), 2)
    with pytest.raises(ValueError, match="p must be at least 1"):
        qa.teye(2, 0)
    with pytest.raises(TypeError, match="p must be an integer"):
        qa.fold(qa.ones((4, 2)), 2.0)
