"""The same kernels on real, complex and quaternion entries, against products by the definition."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.linalg import elimination
from quatarray._kernels.linalg.cholesky import upper_factor
from quatarray._kernels.linalg.norms import all_finite
from quatarray._kernels.runtime import headers, program
from quatarray._matrix import products, unitary
from tests import reference
from tests.small_thresholds import forget_programs, small_thresholds

every_algebra = pytest.mark.parametrize("parts", [1, 2, 4])


def widened(a):
    return np.concatenate([a, np.zeros((*a.shape[:-1], 4 - a.shape[-1]))], axis=-1)


def times(*factors):
    result = widened(factors[0])
    for factor in factors[1:]:
        result = reference.matmul(result, widened(factor))
    return result


def star(a):
    return reference.conj(widened(a)).swapaxes(0, 1)[..., : a.shape[-1]]


def diagonal(values):
    return np.diag(values)[..., None]


def close(actual, expected):
    scale = max(1.0, abs(expected).max())
    np.testing.assert_allclose(widened(actual), widened(expected), rtol=0, atol=1e-13 * scale)


@pytest.fixture(params=[1, 3])
def _threads(request):
    with small_thresholds(ENTRIES_PER_SHARE=3), qa.set_workers(request.param):
        yield


# Around the widths of a strip, which are from 4 to 32.
@pytest.mark.usefixtures("_threads")
@every_algebra
@pytest.mark.parametrize("shape", [(1, 1), (3, 2), (8, 8), (17, 16), (15, 33), (37, 35)], ids=str)
def test_rectangular_factorizations(rng, parts, shape):
    a = rng.standard_normal((*shape, parts))[::-1]
    identity = diagonal(np.ones(min(shape)))
    q, r = unitary.qr(a, complete=False)
    close(times(q, r), a)
    assert not np.tril(abs(r).sum(axis=-1), -1).any()
    u, values, vh = unitary.svd(a, full=False)
    close(times(u, diagonal(values), vh), a)
    for x in (q, u, star(vh)):
        assert x.shape[-1] == parts
        close(times(star(x), x), identity)
    upper = np.triu_indices(min(shape))
    gram = times(star(a), a) if shape[0] >= shape[1] else times(a, star(a))
    close(products.gram(a[None])[0][upper], gram[upper])


@pytest.mark.usefixtures("_threads")
@every_algebra
@pytest.mark.parametrize("n", [1, 2, 7, 8, 17, 32, 35])
def test_square_factorizations(rng, parts, n):
    a, b = rng.standard_normal((2, n, n, parts))
    definite = (times(star(a), a) + widened(diagonal(np.ones(n))))[..., :parts].copy()
    r = upper_factor(definite[None])[0]
    close(times(star(r), r), definite)
    a[np.arange(n), np.arange(n)[::-1], 0] += n  # well conditioned, but only with row swaps
    close(times(a, elimination.solve(a[None], b[None])[0][0]), b)
    close(times(a, elimination.invert(a[None])[0]), diagonal(np.ones(n)))
    one_triangle = np.where(np.tri(n, k=-1, dtype=bool)[..., None], np.nan, definite)
    values, vectors = unitary.eigh(one_triangle)
    close(times(vectors, diagonal(values), star(vectors)), definite)
    close(times(star(vectors), vectors), diagonal(np.ones(n)))


@pytest.mark.parametrize(("rows", "on_the_stack"), [(8, True), (200, False)])
def test_a_brief_run_needs_no_scratch_memory(monkeypatch, rng, rows, on_the_stack):
    lent, scratch = [], program.Scratch
    monkeypatch.setattr(program, "Scratch", lambda *sizes: lent.append(sizes) or scratch(*sizes))
    a = rng.standard_normal((rows, 3, 4))
    close(times(*unitary.qr(a, complete=False)), a)
    assert bool(lent) != on_the_stack


def test_programs_run_if_the_layout_of_an_ndarray_is_unknown(monkeypatch, rng):
    for module in (headers, program):
        monkeypatch.setattr(module, "layout_is_known", lambda: False)
    for module, name in ((headers, "_data_of"), (program, "_run_alone")):
        monkeypatch.setattr(module, name, None)
    forget_programs()
    a = rng.standard_normal((5, 5, 4))
    close(times(*unitary.qr(a, complete=False)), a)
    forget_programs()


@pytest.mark.parametrize("special", [np.nan, np.inf, -np.inf])
def test_a_special_value_is_found_at_every_place(special):
    for length in range(20):
        x = np.full(length + 2, special)
        x[1:-1] = np.finfo(float).max
        assert all_finite(x[1:-1])
        for place in range(length):
            y = x[1:-1].copy()
            y[place] = special
            assert not all_finite(y)
            assert not all_finite(y[::-1])
