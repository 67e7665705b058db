import itertools
import runpy
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pytest

import quatarray as qa
from tests.reference import error, hamilton

A, B = qa.random.normal((7, 5, 4), rng=0), qa.random.normal((7, 5, 4), rng=1)
LAZY = da.from_array(A, chunks=((3, 1, 3), (2, 3), (4,)))
EXAMPLE = Path(__file__).parents[1] / "examples/dask_robust_pca.py"
REALS = B.components[..., 0]


@pytest.mark.parametrize("chunks", [None, -1, 2])
@pytest.mark.parametrize(
    "other",
    [B, B[:1, :, :1], B[0, 0], B[0, 0, 0], np.stack([A, B]), REALS, REALS[0, 0], REALS > 0,
     REALS[:, :1] * 1j, np.array(2.5)],
)  # fmt: skip
def test_operands_broadcast_and_keep_their_order(other, chunks):
    given = other if chunks is None else da.from_array(other, chunks=chunks)
    parts = (other * qa.one).components
    for operands, expected in [
        ((LAZY, given), hamilton(A.components, parts)),
        ((given, LAZY), hamilton(parts, A.components)),
    ]:
        result = qa.map_chunks(np.multiply, *operands)
        assert (result.shape, result.dtype) == (expected.shape[:-1], A.dtype)
        assert type(value := result.compute()) is qa.QuaternionArray
        assert error(value, expected) < 1e-15


def test_chunks_are_aligned_without_slivers():
    other = da.from_array(B, chunks=((4, 3), (2, 2, 1), (2, 2)))
    assert qa.map_chunks(np.add, LAZY, other).chunks == ((3, 1, 3), (2, 2, 1), (2, 2))


@pytest.mark.parametrize(
    "f", [abs, lambda a: a.w > 0, lambda a: a.to_complex()[0], lambda a: (a.x > 0).astype("u1")]
)
def test_plain_results(f):
    result, expected = qa.map_chunks(f, LAZY), f(A)
    assert result.dtype == expected.dtype
    assert np.array_equal(result.compute(), expected)
    assert np.isclose(result.sum().compute(), expected.sum())


def test_scalars_lists_and_no_lazy_operand():
    result = qa.map_chunks(lambda s, a, q, t: s * a * q + t, 2, A, qa.j, [1, 2, 3, qa.k])
    assert error(result.compute(), 2 * A * qa.j + [1, 2, 3, qa.k]) < 1e-15


@pytest.mark.parametrize("index", [np.s_[:0], np.s_[:, 2:2], np.s_[1, 2, 3]])
def test_empty_and_single(index):
    assert np.array_equal(qa.map_chunks(np.add, LAZY[index], A[index]).compute(), 2 * A[index])


def test_nothing_is_computed_or_shared(tmp_path):
    shapes, other, scalar = [], B.copy(), qa.quaternion(2, 0, 0, 0)
    mapped = np.memmap(tmp_path / "x", float, "w+", shape=A.shape)

    def f(a, b, s, m):
        shapes.append(a.shape)
        return a + b * s + m

    result = qa.map_chunks(f, LAZY, other, scalar, mapped)
    assert shapes == [(1, 1, 1)]
    other[...], mapped[...] = 0, 1
    assert error(result.compute(), A + 2 * B + 1) < 1e-15


def test_f_may_refuse_the_sample():
    def f(t):
        if (t >= 1).any():
            raise ValueError("out of range")
        return t * qa.i

    assert qa.map_chunks(f, da.zeros(3) + 0.5).compute().tolist() == [qa.i / 2] * 3


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ((LAZY, abs), TypeError, "function first"),
        ((abs,), TypeError, "at least one array"),
        ((np.add, LAZY, B[:3]), ValueError, r"do not broadcast.*\(3, 5, 4\)"),
        ((np.add, LAZY, "x"), TypeError, r"arrays\[1\]"),
        ((abs, da.ma.masked_less(da.ones(3), 0)), TypeError, "mask"),
        ((abs, da.ones(3)[da.ones(3) > 0]), ValueError, "unknown chunk sizes"),
        ((np.sum, LAZY), ValueError, "elementwise"),
        ((lambda a: a.components, LAZY), ValueError, "elementwise"),
        ((lambda a: a[:1], LAZY), ValueError, "elementwise"),
        ((lambda a: (a, a), LAZY), TypeError, "one array"),
        ((lambda a: None, LAZY), TypeError, "one array"),
        ((np.emath.sqrt, -REALS), TypeError, "one dtype"),
        ((lambda a: np.negative(a, out=a), LAZY), ValueError, "read-only"),
    ],
)
def test_errors(arguments, kind, message):
    with pytest.raises(kind, match=message):
        qa.map_chunks(*arguments).compute()


def test_the_example_agrees_with_robust_pca_and_its_graph_does_not_grow(tmp_path):
    example = runpy.run_path(str(EXAMPLE))
    data = example["problem"](24, 3, 24)[1].compute()
    steps = example["robust_pca"](da.from_array(data, chunks=(12, 24, 3)), tmp_path)
    sizes = set()
    for L, S, residual, tasks in itertools.islice(steps, 60):  # noqa: B007
        sizes.add(tasks)
        if residual < 1e-6:
            break
    expected = qa.recovery.robust_pca(data)
    assert error(L.compute(), expected.low_rank) < 1e-5
    assert error(S.compute(), expected.sparse) < 1e-5
    assert len(sizes) == 1


def test_the_example_runs_on_its_cluster(tmp_path):
    command = [sys.executable, EXAMPLE, "-n", "16", "-p", "2", "--steps", "1", "--folder", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) < 0.9  # the low-rank part's error, which starts at 1
    assert not any(tmp_path.iterdir())
