"""Every method, formula and blocking of the T-product against the definition."""

import logging
import pickle

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.codegen.processor import LANES, PROCESSOR
from quatarray._kernels.fft import lane_dft
from quatarray._kernels.runtime import program, scratch, thresholds
from quatarray._kernels.tprod import driver, gemm, plan
from quatarray._kernels.tprod.formula_tables import formula_tables
from quatarray._kernels.tprod.stages import Stages
from quatarray._kernels.tprod.structure import GENERAL
from tests import reference

ROWS, COLUMNS = PROCESSOR.tile


def check(rng, m, n, s, p, batch=(), workers=None):
    a, b = rng.standard_normal((*batch, m, n, p, 4)), rng.standard_normal((*batch, n, s, p, 4))
    slices = None if p < 130 else [0, 1, 2, p // 2, p - 2, p - 1]
    c = qa.tprod(qa.asarray(a), qa.asarray(b), workers=workers).components
    c = c if slices is None else c[..., slices, :]
    assert reference.error(c, reference.tprod(a, b, slices)) < 1e-14


def planned(*shape, batch=1):
    return plan.plan_product(batch, shape[:3], shape[3:], (4, 4), GENERAL.kinds, 2)


# Every radix, twiddled and not; Rader's and Bluestein's methods; uncached lengths.
LENGTHS = [*range(1, 21), 25, 32, 36, 45, 49, 60, 64, 77, 83, 97, 100, 120, 143, 194, 1009, 1019]
LENGTHS += [526, 4096, 8192, 8200]


def test_the_lengths_reach_every_kind_of_dft():
    assert {lane_dft.choose_method(p) for p in LENGTHS} == {"radices", "rader", "bluestein"}
    stages = [lane_dft._radices(p) for p in LENGTHS if lane_dft.choose_method(p) == "radices"]
    assert {radix for radices in stages for radix in radices[:-1]} >= {2, 3, 4, 5, 6, 7, 8, 10, 11}
    assert {lane_dft.fast_length(p, 2 * p - 1) == p for p in LENGTHS} == {True, False}


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("p", LENGTHS)
def test_lengths_on_planes(rng, force, level, p):
    force("planes", 2, 1, (3, 5, 2), level)
    check(rng, 3, 5, 2, p)


@pytest.mark.parametrize("p", [*LENGTHS, 4099])
def test_lengths_tube_by_tube(rng, force, p):
    force("tubewise", 2)
    check(rng, 1, 3, 2, p)


def check_levels(rng, m, n, s, lengths, batch=()):
    a, b = (rng.standard_normal((*batch, *x, *lengths, 4)) for x in ((m, n), (n, s)))
    c = qa.tprod(qa.asarray(a), qa.asarray(b), tube_ndim=len(lengths)).components
    c = c.reshape(*batch, m, s, -1, 4)
    slices = np.unique(np.linspace(0, c.shape[-2] - 1, 12).astype(int))
    exact = reference.tprod(a, b, slices, len(lengths))
    assert reference.error(c[..., slices, :], exact) < 1e-14


# Each kind of DFT on a first, a middle and a last axis, and tubes whose tables are not kept.
LEVELS = [x for p in (2, 7, 60, 64, 77, 143, 83, 97) for x in ((p, 3), (4, p), (2, p, 3))]
LEVELS += [(2, 2), (2, 2, 2, 2, 2), (6, 1, 10), (97, 83), (128, 96)]


@pytest.mark.parametrize("method", ["tubewise", "planes"])
@pytest.mark.parametrize("lengths", LEVELS, ids=str)
def test_tubes_with_several_axes(rng, force, method, lengths):
    force(method, 2, 1, (3, 2, 2), sum(lengths) % 3)
    check_levels(rng, 3, 2, 2, lengths)


@pytest.mark.parametrize("multiplier", ["tiles", "dots", "blas"])
@pytest.mark.parametrize("block", [(11, 9, 13), (4, 9, 13), (11, 2, 13)])
def test_blocks_with_several_tube_axes(rng, force, monkeypatch, block, multiplier):
    monkeypatch.setattr(program, "SHORTEST_TASK", 1)
    force("planes", 5, 1, block, 1, multiplier)
    check_levels(rng, 11, 9, 13, (4, 3, 2), batch=(2,))


@pytest.mark.parametrize("multiplier", ["tiles", "dots", "blas"])
@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("block", [(11, 9, 13), (4, 9, 13), (11, 9, 5), (11, 2, 13), (1, 9, 13)])
def test_blocks(rng, force, block, workers, multiplier):
    force("planes", workers, 1, block, 1, multiplier)
    check(rng, 11, 9, 13, 6, batch=(2,))


@pytest.mark.parametrize("method", ["direct", "tubewise", "planes"])
@pytest.mark.parametrize("items", [1, 2, 7])
@pytest.mark.parametrize(("n", "p"), [(3, 1), (3, 2), (2, 5), (128, 3), (129, 4), (300, 5)])
def test_batches(rng, force, method, items, n, p):
    force(method, 3, items, (2, n, 3))
    check(rng, 2, n, 3, p, batch=(7,))


@pytest.mark.parametrize("method", ["direct", "tubewise", "planes"])
@pytest.mark.parametrize("batches", [((), (5,)), ((5,), ()), ((3, 1), (2,)), ((3, 2), (2,))])
def test_broadcast_batches(rng, force, monkeypatch, method, batches):
    force(method, 2, 2, (4, 3, 5))
    monkeypatch.setattr(thresholds, "COPIED_BYTES", 40_000)
    a = rng.standard_normal((*batches[0], 8, 3, 6, 4))[..., ::2, :, :, :]
    b = rng.standard_normal((*batches[1], 3, 5, 6, 4))
    assert reference.error(qa.tprod(qa.asarray(a), qa.asarray(b)), reference.tprod(a, b)) < 1e-14


@pytest.mark.parametrize("s", range(1, 2 * COLUMNS + 2))
def test_every_tile(rng, force, s):
    """Each width, with 23 = 2 * 8 + 4 + 2 + 1 rows and other sums of the heights."""
    for m in (7, 23, 29):
        force("planes", 1, 2, (m, 7, s), (m + s) % 3, "tiles")
        check(rng, m, 7, s, 4, batch=(2,))


@pytest.mark.parametrize("n", [*range(1, LANES + 2), 4 * LANES, 9 * LANES + 1])
def test_every_dot_product(rng, force, n):
    force("planes", 1, 1, (7, n, 3), n % 3, "dots")
    check(rng, 7, n, 3, 5)


@pytest.mark.parametrize("multiplier", ["tiles", "dots", "blas"])
@pytest.mark.parametrize("large", [0, 1 << 40])
def test_panels_bands_and_strips(rng, force, monkeypatch, large, multiplier):
    for name, value in {"PANEL_DEPTH": 8, "BAND_BYTES": 1, "LARGE_PLANES": large}.items():
        monkeypatch.setattr(thresholds, name, value)
    monkeypatch.setattr(program, "SHORTEST_TASK", 1)
    force("planes", 3, 1, (101, 19, 45), 1, multiplier)
    check(rng, 101, 19, 45, 1)


@pytest.mark.parametrize("n", [127, 128, 129])
def test_planes_of_about_a_whole_number_of_pages(rng, n):
    check(rng, 128, n, 64, 3)


@pytest.mark.parametrize("bypass_cache", [False, True])
@pytest.mark.parametrize("group_bytes", [1, 1 << 12, 1 << 40])
@pytest.mark.parametrize("small_bytes", [0, 1 << 40])
def test_groups_and_stores_past_the_cache(
    rng, force, monkeypatch, bypass_cache, group_bytes, small_bytes
):
    monkeypatch.setattr(thresholds, "GROUP_BYTES", group_bytes)
    monkeypatch.setattr(thresholds, "SMALL_GROUP_BYTES", min(small_bytes, group_bytes))
    force("planes", 2, 1, (17, 19, 23), 0, "tiles", bypass_cache)
    check(rng, 17, 19, 23, 10)


@pytest.mark.parametrize(
    ("shape", "method"),
    [
        ((1, 1, 1, 89), "direct"),
        ((3, 9, 9, 1), "direct"),
        ((4, 9, 9, 1), "strips"),
        ((39, 40, 37, 1), "strips"),
        ((81, 40, 37, 1), "planes"),
        ((1, 1, 1, 90), "tubewise"),
        ((300, 300, 5, 1), "direct"),
        ((300, 300, 6, 1), "planes"),
        ((200, 200, 1, 5), "direct"),
        ((200, 200, 1, 6), "planes"),
        ((4, 4, 6, 30), "tubewise"),
        ((4, 4, 7, 30), "planes"),
        ((1, 1, 1, 65536), "tubewise"),
    ],
)
def test_both_sides_of_each_method(rng, shape, method):
    assert planned(*shape).method == method
    check(rng, *shape)


@pytest.mark.parametrize(
    ("shape", "lengths", "method"),
    [
        ((1, 1, 1), (2, 2), "tubewise"),
        ((4, 4, 6), (6, 5), "tubewise"),
        ((4, 4, 7), (6, 5), "planes"),
        ((1, 32, 1), (64, 128), "planes"),
        ((1, 32, 1), (64, 129), "tubewise"),
        ((2, 31, 2), (64, 129), "tubewise"),
        ((1, 64, 1), (64, 129), "planes"),
    ],
)
def test_both_sides_of_each_method_with_several_axes(rng, shape, lengths, method):
    assert planned(*shape, *lengths).method == method
    check_levels(rng, *shape, lengths)


@pytest.mark.parametrize("level", [1, 2])
def test_both_sides_of_each_formula(rng, level):
    side = thresholds.SIDES_FOR_LEVELS[PROCESSOR.name][level - 1]
    for n, expected in [(side - 1, level - 1), (side, level)]:
        assert planned(n, n, n, 3).level == expected
        check(rng, n, n, n, 3)


def test_choice_of_multiplier(monkeypatch):
    monkeypatch.setitem(thresholds.SIDE_FOR_BLAS, PROCESSOR.name, 40)
    shapes = [(1, 500, 1), (500, 2, 2), (39, 50, 50), (40, 50, 50)]
    assert [plan.choose_multiplier(*x) for x in shapes] == ["dots", "tiles", "tiles", "blas"]


@pytest.mark.parametrize(("p", "method"), [(3, "direct"), (4, "planes")])
def test_large_batches_of_tiny_tensors(rng, p, method):
    assert planned(2, 2, 2, p, batch=500).method == method
    check(rng, 2, 2, 2, p, batch=(500,))


@pytest.mark.parametrize(
    ("shape", "cut"), [((100, 100, 100, 100), 0), ((2, 400, 300, 32), 1), ((900, 2, 200, 16), 0),
                       ((90, 30, 900, 100), 2)],
)  # fmt: skip
def test_shapes_that_are_split_into_blocks(rng, shape, cut):
    m, n, s, p = shape
    assert [axis for axis in range(3) if planned(*shape).block[axis] < shape[axis]] == [cut]
    a, b = rng.standard_normal((m, n, p, 4)), rng.standard_normal((n, s, p, 4))
    c = qa.tprod(a, b).components[:, :, [7]]
    assert reference.error(c, reference.tprod(a, b, [7])) < 1e-14


@pytest.mark.parametrize(
    "shape",
    [(100, 100, 100, 100), (512, 512, 512, 16), (144, 176, 176, 120), (50, 9000, 50, 64),
     (2000, 2000, 3, 8), (3, 2000, 2000, 8), (2000, 3, 2000, 8), (4000, 4000, 4000, 1)],
)  # fmt: skip
def test_planned_blocks_fit_the_scratch_share(shape):
    m, n, s, p = shape
    rows, depth, columns = planned(*shape).block
    planes = formula_tables(GENERAL.kinds, planned(*shape).level).left.count((p,))
    floats = (rows * depth + depth * columns + rows * columns) * planes
    assert 0 < floats <= 1.2 * (m * n + n * s + m * s) * 4 * p


@pytest.mark.parametrize("p", [1, 6])
def test_long_sums_stay_accurate(p):
    total = qa.tprod(qa.full((1, 10**5, p), 0.1), qa.ones((10**5, 1, p)))
    np.testing.assert_allclose(total.w, 1e4 * p, rtol=1e-13)


def test_planes_from_a_processor_with_another_tile(rng, monkeypatch):
    a, b = rng.standard_normal((9, 7, 5, 4)), rng.standard_normal((7, 45, 5, 4))
    stages = Stages(5, 1, "tiles", 1)
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(gemm, "PANEL", 20)
        right = pickle.loads(pickle.dumps(stages.transform(b, left=False)))
    assert right.panel == 20
    c = stages.transform_back(stages.multiply(stages.transform(a, left=True), right))
    assert reference.error(c, reference.tprod(a, b)) < 1e-14


def test_the_log_names_the_kernel(rng, caplog):
    with caplog.at_level(logging.DEBUG, "quatarray"):
        check(rng, 15, 15, 15, 8)
        check(rng, 2, 2, 2, 2)
    assert f"{PROCESSOR.name} microkernel with {ROWS} x {COLUMNS} tiles" in caplog.messages[0]
    assert "the definition" in caplog.messages[1]


def test_ctrl_c_stops_a_long_product_between_tasks(rng, force, monkeypatch):
    force("planes", 1, 1, (20, 20, 20))
    monkeypatch.setattr(program, "LONGEST_TASK", 1000)
    check(rng, 20, 20, 20, 8)
    work, calls = program._work.call, []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return work(*arguments)

    monkeypatch.setattr(program._work, "call", interrupted)
    A, out = qa.random.normal((20, 20, 8), rng=rng), qa.zeros((20, 20, 8))
    with pytest.raises(KeyboardInterrupt):
        qa.tprod(A, A, out=out)
    assert not out.any()
    assert driver._prepared.cache_info().hits == 1


def test_scratch_is_kept_up_to_its_cap(rng, monkeypatch):
    check(rng, 20, 20, 20, 8)
    assert len(scratch._kept) == 1
    scratch._kept[0][0][:] = np.nan  # what one call leaves must not reach the next
    check(rng, 1, 299, 1, 8)
    scratch._kept[0][0][:] = np.nan
    monkeypatch.setenv("QUATARRAY_SCRATCH_MIB", "0")
    check(rng, 19, 19, 19, 8)
    assert len(scratch._kept) == 0
    monkeypatch.setenv("QUATARRAY_SCRATCH_MIB", "lots")
    with pytest.raises(ValueError, match="QUATARRAY_SCRATCH_MIB"):
        check(rng, 20, 20, 20, 8)
