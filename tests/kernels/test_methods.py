"""Every method, scheme and blocking of the T-product against the definition."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels import planes, scratch, thresholds
from quatarray._kernels import tprod as driver
from quatarray._kernels.plan import Plan, plan_product
from quatarray._kernels.schemes import count_planes
from tests import reference


def check(rng, m, n, s, p, batch=(), workers=None):
    a, b = rng.standard_normal((*batch, m, n, p, 4)), rng.standard_normal((*batch, n, s, p, 4))
    slices = None if p < 130 else [0, 1, 2, p // 2, p - 2, p - 1]
    c = qa.tprod(qa.asarray(a), qa.asarray(b), workers=workers).components
    c = c if slices is None else c[..., slices, :]
    assert reference.error(c, reference.tprod(a, b, slices)) < 1e-14


@pytest.fixture
def force(monkeypatch):
    return lambda *plan: monkeypatch.setattr(driver, "plan_product", lambda *_: Plan(*plan))


# Every radix, twiddled and not; primes on both sides of LARGEST_RADIX; uncached lengths.
LENGTHS = [*range(1, 19), 25, 32, 45, 49, 60, 77, 89, 97, 120, 194, 1009, 4096, 4100]


@pytest.mark.parametrize("scheme", [32, 24, 21])
@pytest.mark.parametrize("p", LENGTHS)
def test_tiled_lengths(rng, force, scheme, p):
    force("tiled", 2, 1, 3, 2, scheme)
    check(rng, 3, 5, 2, p)


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize(("rows", "columns"), [(11, 13), (4, 13), (11, 5), (3, 4), (1, 1)])
def test_tiled_blocks(rng, force, rows, columns, workers):
    force("tiled", workers, 1, rows, columns, 24)
    check(rng, 11, 9, 13, 6, batch=(2,))


@pytest.mark.parametrize("method", ["direct", "tubewise", "tiled"])
@pytest.mark.parametrize("items", [1, 2, 7])
@pytest.mark.parametrize(("n", "p"), [(3, 1), (3, 2), (128, 3), (129, 4), (300, 5)])
def test_batches(rng, force, method, items, n, p):
    force(method, 3, items, 2, 3)
    check(rng, 2, n, 3, p, batch=(7,))


# Every tile's height and width, exact and overlapping; and the sizes just outside its reach.
@pytest.mark.parametrize("m", [5, 6, 7, 10, 11, 13, 17])
@pytest.mark.parametrize("s", [31, 32, 33, 40, 47, 50, 61, 256, 257])
@pytest.mark.parametrize("wide_vectors", [True, False])
def test_microkernel_and_blas(rng, force, monkeypatch, m, s, wide_vectors):
    monkeypatch.setattr(planes, "has_wide_vectors", lambda: wide_vectors)
    assert planes.suits_microkernel(m, 7, s) == (wide_vectors and m > 5 and 31 < s < 257)
    force("tiled", 2, 2, m, s, [32, 24, 21][(m + s) % 3])
    check(rng, m, 7, s, 4, batch=(2,))


@pytest.mark.parametrize("cache_bytes", [0, 1 << 40])
def test_stores_past_the_cache_and_into_it(rng, monkeypatch, cache_bytes):
    monkeypatch.setattr(thresholds, "CACHE_BYTES", cache_bytes)
    check(rng, 17, 19, 23, 10)


@pytest.mark.parametrize(
    ("shape", "method", "scheme"),
    [
        ((2, 2, 2, 50), "direct", 32),
        ((2, 2, 2, 51), "tubewise", 32),
        ((6, 6, 6, 30), "tubewise", 32),
        ((6, 6, 7, 30), "tiled", 32),
        ((300, 300, 8, 1), "direct", 32),
        ((300, 300, 9, 1), "tiled", 32),
        ((31, 31, 31, 3), "tiled", 32),
        ((32, 32, 32, 3), "tiled", 24),
        ((199, 199, 199, 3), "tiled", 24),
        ((200, 200, 200, 3), "tiled", 21),
        ((1, 1, 1, 65536), "tubewise", 32),
    ],
)
def test_both_sides_of_each_threshold(rng, shape, method, scheme):
    plan = plan_product(1, *shape, 2)
    assert (plan.method, plan.scheme) == (method, scheme)
    check(rng, *shape)


@pytest.mark.parametrize(("p", "method"), [(4, "direct"), (5, "tubewise")])
def test_large_batches_of_tiny_tensors(rng, p, method):
    assert plan_product(500, 2, 2, 2, p, 2).method == method
    check(rng, 2, 2, 2, p, batch=(500,))


@pytest.mark.parametrize("shape", [(100, 100, 100, 100), (256, 256, 1, 64), (2, 300, 400, 32)])
def test_shapes_that_are_split_into_blocks(rng, shape):
    m, n, s, p = shape
    plan = plan_product(1, *shape, 2)
    assert plan.rows < m or plan.columns < s
    a, b = rng.standard_normal((m, n, p, 4)), rng.standard_normal((n, s, p, 4))
    c = qa.tprod(a, b).components[:, :, [0, 7]]
    assert reference.error(c, reference.tprod(a, b, [0, 7])) < 1e-14


@pytest.mark.parametrize(
    "shape",
    [(100, 100, 100, 100), (512, 512, 512, 16), (144, 176, 176, 120), (50, 9000, 50, 64),
     (2000, 2000, 3, 8), (3, 2000, 2000, 8), (2000, 3, 2000, 8), (4000, 4000, 4000, 1)],
)  # fmt: skip
def test_planned_blocks_fit_the_scratch_share(shape):
    m, n, s, p = shape
    plan = plan_product(1, *shape, 2)
    tubes = plan.rows * n + n * plan.columns + plan.rows * plan.columns
    planned = tubes * count_planes(plan.scheme, p)
    assert 0 < planned <= 1.2 * (m * n + n * s + m * s) * 4 * p


def test_long_sums_stay_accurate():
    tenths = qa.full((1, 10**5, 1), 0.1)
    total = qa.tprod(tenths, qa.ones((10**5, 1, 1)))
    assert total.w.item() == pytest.approx(1e4, rel=1e-13)


def test_scratch_is_kept_up_to_its_cap(rng, monkeypatch):
    check(rng, 20, 20, 20, 8)
    assert len(scratch._kept) == 1
    scratch._kept[0][:] = np.nan  # what one call leaves must not reach the next
    monkeypatch.setenv("QUATARRAY_SCRATCH_MIB", "0")
    check(rng, 19, 19, 19, 8)
    assert len(scratch._kept) == 0
    monkeypatch.setenv("QUATARRAY_SCRATCH_MIB", "lots")
    with pytest.raises(ValueError, match="QUATARRAY_SCRATCH_MIB"):
        check(rng, 20, 20, 20, 8)
