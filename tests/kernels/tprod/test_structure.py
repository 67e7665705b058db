"""Real, complex and pure operands: less work, the same values, and exact zeros."""

import logging
import re

import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.tprod.structure import guess_parts
from tests import reference

PARTS = {"real": "w", "complex": "wx", "pure": "xyz", "red": "x", "blue": "z", "general": "wxyz"}
PLANS = [("direct", 1), ("tubewise", 1), ("planes", 2, 1, (5, 9, 7), 0, "tiles")]
PLANS += [("planes", 1, 1, (2, 9, 7), 1, "dots"), ("planes", 2, 1, (5, 4, 7), 1, "blas")]


def tensor(rng, kind, *shape):
    return rng.standard_normal((*shape, 4)) * [part in PARTS[kind] for part in "wxyz"]


def absent(left, right):
    """Which parts of the product vanish by structure."""
    if "real" in (left, right):
        present = PARTS[right if left == "real" else left]
    else:
        present = "wx" if {left, right} <= {"complex", "red"} else "wxyz"
    return [part not in present for part in "wxyz"]


@pytest.mark.parametrize("plan", PLANS, ids=str)
@pytest.mark.parametrize("left", PARTS)
@pytest.mark.parametrize("right", PARTS)
def test_every_pair_of_kinds(rng, force, plan, left, right):
    force(*plan)
    for p in (1, 2, 7, 12):
        a, b = tensor(rng, left, 5, 9, p), tensor(rng, right, 9, 7, p)
        c = qa.tprod(a, b).components
        assert reference.error(c, reference.tprod(a, b)) < 1e-14
        assert not c[..., absent(left, right)].any()


@pytest.mark.parametrize("plan", PLANS, ids=str)
@pytest.mark.parametrize("dtype", [float, complex, np.float32, np.complex64, ">f8", np.int16, bool])
def test_plain_arrays_on_either_side(rng, force, plan, dtype):
    force(*plan)
    for shape, other in [((5, 9, 6), (9, 7, 6)), ((9, 7, 6), (5, 9, 6))]:
        values = rng.integers(-2, 3, (2, *shape[::-1]))
        x = (values[0] + 1j * values[1] if np.dtype(dtype).kind == "c" else values[0]).T
        x = x.astype(dtype)[::-1]
        wide = np.stack([x.real, x.imag, 0 * x.real, 0 * x.real], axis=-1).astype(float)
        y, step = tensor(rng, "general", *other), 1 if shape[0] == 5 else -1
        assert (
            reference.error(qa.tprod(*[x, y][::step]), reference.tprod(*[wide, y][::step])) < 1e-14
        )


@pytest.mark.parametrize(
    ("left", "right", "products"),
    [("real", "real", 3), ("complex", "complex", 6), ("real", "complex", 6), ("real", "pure", 9),
     ("pure", "real", 9), ("real", "general", 12), ("general", "real", 12),
     ("complex", "general", 12), ("pure", "complex", 12), ("pure", "general", 24)],
)  # fmt: skip
def test_real_products_for_a_pair(rng, caplog, left, right, products):
    with caplog.at_level(logging.DEBUG, "quatarray"):
        qa.tprod(tensor(rng, left, 40, 40, 5), tensor(rng, right, 40, 40, 5))
    assert re.findall(r"(\d+) real products", caplog.text) == [str(products)]


@pytest.mark.parametrize("plan", PLANS, ids=str)
@pytest.mark.parametrize("value", [1.0, 1e-30, np.nan])
@pytest.mark.parametrize(("kind", "part"), [("real", 1), ("real", 2), ("complex", 3), ("pure", 0)])
def test_one_stray_part_that_the_sample_misses(rng, force, plan, kind, part, value):
    force(*plan)
    a, b = tensor(rng, kind, 5, 9, 12), tensor(rng, "real", 9, 7, 12)
    guess = guess_parts(a[None])
    a[-1, -1, -2, part] = value
    assert guess_parts(a[None]) == guess
    c, exact = qa.tprod(a, b).components, reference.tprod(a, b)
    assert c[-1, ..., part].any()
    if np.isnan(value):
        assert np.isnan(c[-1, ..., part]).all()
        c, exact = c[:-1], exact[:-1]
    assert reference.error(c, exact) < 1e-14


@pytest.mark.parametrize("plan", PLANS, ids=str)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_real_spoils_only_the_real_part_of_its_row(rng, force, plan, bad):
    force(*plan)
    a, b = tensor(rng, "real", 5, 9, 6), tensor(rng, "real", 9, 7, 6)
    a[1, 2, 3, 0] = bad
    C = qa.tprod(a, b)
    assert not C.vector.any()
    assert np.array_equal(np.isfinite(C.w).any(axis=(1, 2)), np.arange(5) != 1)
    assert np.isfinite(C.w[[0, 2, 3, 4]]).all()


def test_zero_times_nan_is_nan(rng):
    b = tensor(rng, "general", 20, 20, 6)
    b[0, 3, 0] = np.nan
    C = qa.tprod(qa.zeros((20, 20, 6)), b)
    assert np.isnan(C[:, 3]).all()
    assert not np.delete(C.components, 3, axis=1).any()


@pytest.mark.parametrize("shape", [(3, 4, 5), (60, 50, 40), (300, 300, 1), (1, 300, 300)])
def test_matrix_products_with_plain_arrays(rng, shape):
    m, n, s = shape
    a, b = tensor(rng, "real", m, n), tensor(rng, "complex", n, s)
    A, B = tensor(rng, "general", m, n), tensor(rng, "general", n, s)
    assert reference.error(a[..., 0] @ qa.asarray(B), reference.matmul(a, B)) < 1e-14
    assert reference.error(qa.asarray(A) @ b.view(complex)[..., 0], reference.matmul(A, b)) < 1e-14
