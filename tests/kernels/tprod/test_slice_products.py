"""The paper's plain kernel against the definition, and every tuned method against that kernel."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.tprod.formulas import DEFINITION, GAUSS, STRASSEN
from quatarray._kernels.tprod.slice_products import as_in_the_paper
from tests import reference


def fft(x, function=np.fft.fft):
    return np.ascontiguousarray(function(np.ascontiguousarray(x).view(complex), axis=-2)).view(
        float
    )


def algorithm_5_1(a, b):
    c_hat = np.empty((max(len(a), len(b)), a.shape[1], *b.shape[2:]))
    as_in_the_paper(
        fft(reference.conj(a)), fft(reference.conj(b)), c_hat, a.shape[-2:-1], workers=2
    )
    return fft(reference.conj(c_hat), np.fft.ifft)


@pytest.mark.parametrize("p", [1, 2, 3, 8, 11])
@pytest.mark.parametrize("items", [(1, 1), (3, 1), (1, 3), (2, 2)])
def test_against_the_definition(rng, p, items):
    a = rng.standard_normal((items[0], 2, 3, p, 4))
    b = rng.standard_normal((items[1], 3, 4, p, 4))
    assert reference.error(algorithm_5_1(a, b), reference.tprod(a, b)) < 1e-14


@pytest.mark.parametrize("p", [1, 2, 7, 12])
@pytest.mark.parametrize(
    "plan",
    [
        ("direct", 2),
        ("tubewise", 2),
        *[("planes", 2, 1, (9, 10, 11), level) for level in (DEFINITION, GAUSS, STRASSEN)],
    ],
)
def test_each_method_computes_the_papers_product(rng, force, plan, p):
    force(*plan)
    a = rng.standard_normal((1, 9, 10, p, 4))
    b = rng.standard_normal((1, 10, 11, p, 4))
    assert reference.error(qa.tprod(qa.asarray(a), qa.asarray(b)), algorithm_5_1(a, b)) < 1e-14


def test_batches_that_broadcast_and_empty_sums():
    A, B = qa.random.normal((2, 1, 2, 3, 5), rng=0), qa.random.normal((3, 3, 2, 5), rng=1)
    C_hat = qa.permuted_slice_product(qa.block_diagonalize(A), qa.block_diagonalize(B))
    expected = reference.tprod(A.components, B.components)
    assert reference.error(qa.fft.ifft(C_hat.conj()), expected) < 1e-14
    nothing = qa.permuted_slice_product(qa.ones((2, 0, 3)), qa.ones((0, 4, 3)))
    assert np.array_equal(nothing, qa.zeros((2, 4, 3)))
