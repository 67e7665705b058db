"""Real tensors under a matrix transform, against mprod-package."""

import numpy as np
import pytest

import quatarray as qa

mprod = pytest.importorskip("mprod")
decompositions = pytest.importorskip("mprod.decompositions")

pytestmark = [
    pytest.mark.parametrize("kind", ["dct", "orthogonal", "scaled", "invertible"]),
    pytest.mark.parametrize("shape", [(4, 3, 1), (3, 5, 4), (21, 18, 7)], ids=str),
]


def transforms(kind, p):
    """Our argument, and their pair of functions."""
    if kind == "dct":
        return "dct", mprod.generate_dct(p)
    M = np.random.default_rng(p).normal(size=(p, p)) + 3 * np.eye(p)
    M = {"orthogonal": np.linalg.qr(M).Q, "scaled": 5 * np.linalg.qr(M).Q}.get(kind, M)
    return M, (mprod.x_m3(M), mprod.x_m3(np.linalg.inv(M)))


def agree(ours, theirs):
    assert ours.shape == theirs.shape
    qa.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11 * abs(theirs).max())


def test_product_and_transpose(rng, kind, shape):
    M, maps = transforms(kind, shape[2])
    A, B = rng.normal(size=shape), rng.normal(size=(shape[1], 6, shape[2]))
    agree(qa.tprod(A, B, transform=M), mprod.m_prod(A, B, *maps))
    agree(qa.ttranspose(A, transform=M), mprod.tensor_mtranspose(A, *maps))


def test_singular_values_and_truncation(rng, kind, shape):
    M, maps = transforms(kind, shape[2])
    A = rng.normal(size=shape)
    u, s, v = decompositions.svdm(A, *maps)
    diagonal = np.eye(len(s))[..., None] * s
    agree(qa.tsvd(A, transform=M).S, diagonal)
    for r in (1, 2):
        U, S, Vh = qa.tsvd(A, rank=r, transform=M)
        left = mprod.m_prod(u[:, :r], diagonal[:r, :r], *maps)
        theirs = mprod.m_prod(left, mprod.tensor_mtranspose(v[:, :r], *maps), *maps)
        agree(qa.tprod(qa.tprod(U, S, transform=M), Vh, transform=M), theirs)
        assert qa.tubal_rank(theirs, tol=1e-9, transform=M) == r
