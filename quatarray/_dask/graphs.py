"""Task graphs for the T-functions.

Tubes transform independently, so chunks are first made to hold whole tubes. A product then stays
in those chunks. The other functions need whole matrices, so they regroup by frequency and back.
"""

import itertools
import math
from functools import partial

import dask.array as da
import numpy as np
from dask import delayed
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from .._core.hints import Seed
from .._kernels.fft.frequencies import Lengths, count_matrices
from .._kernels.runtime.workers import count_workers
from .._kernels.tprod.stages import Stages
from .._matrix.results import LazySVDResult
from .._tensor.circulant import BlockCirculant
from .._tensor.factorizations import check_method, checked_rank, checked_tau
from .._tensor.operands import product_shape
from .._tensor.solvers import solution_shape
from .._tensor.spectral import require_slices
from .._tensor.transforms import Fourier
from .._util.hamilton import CONJUGATE
from . import tasks
from .arrays import Chunks, as_components, as_quaternions, chunk_bytes, fitted, no_components, zeros

_NO_PAIRS = np.empty((0, 0, 0), complex)
_FEWEST_RUNS = 16  # of frequencies, so that a small problem still spreads over the workers


def _lengths(a: da.Array) -> Lengths:
    """Those of the tubes of lazy components."""
    return tuple(a.shape[2:-1])


def _factor(value: object, name: str, tube_ndim: int) -> da.Array:
    if isinstance(value, BlockCirculant):
        value._require_levels(tube_ndim, name)
        value = value._tensor()
    return as_components(value, name, tube_ndim)


def tprod(
    A: object, B: object, *, tube_ndim: int, out: object = None, workers: int | None = None
) -> da.Array:
    """Each chunk is transformed once. Each chunk of the result is a chain of products and sums."""
    if out is not None:
        raise TypeError("a lazy product cannot honour out=; store it with `qa.io.write_zarr`")
    a, b = _factor(A, "A", tube_ndim), _factor(B, "B", tube_ndim)
    shape = product_shape(a.shape[:-1], b.shape[:-1], tube_ndim)
    threads = count_workers(1 if workers is None else workers)
    if a.size == 0 or b.size == 0:
        return zeros(*shape)
    lengths = _lengths(a)
    finer = max(a.chunks[1], b.chunks[0], key=len)
    rows, inner, columns = fitted(math.prod(lengths), a.chunks[0], finer, b.chunks[1])
    a = a.rechunk((rows, inner, *lengths, 4))
    b = b.rechunk((inner, columns, *lengths, 4))
    stages = Stages.for_blocks(max(rows), max(inner), max(columns), lengths, threads)

    token = tokenize(a, b, stages)
    lefts, rights, sums, name = (f"tprod-{x}-{token}" for x in ("left", "right", "sum", "result"))
    graph: dict[tuple[str | int, ...], tuple[object, ...]] = {}
    whole = (0,) * (tube_ndim + 1)  # the only chunk of the tube axes and the components
    for x, planes in ((a, lefts), (b, rights)):
        for (i, height), (j, width) in itertools.product(*map(enumerate, x.chunks[:2])):
            task = partial(tasks.transform, stages, planes == lefts, (height, width))
            graph[planes, i, j] = task, (x.name, i, j, *whole)
    for i, j in itertools.product(range(len(rows)), range(len(columns))):
        for k in range(len(inner)):
            earlier = [(sums, i, j, k - 1)] if k else []
            graph[sums, i, j, k] = stages.multiply, (lefts, i, k), (rights, k, j), *earlier
        last = sums, i, j, len(inner) - 1
        graph[name, i, j, *whole] = stages.transform_back, last
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[a, b])
    chunks = rows, columns, *a.chunks[2:]
    return as_quaternions(da.Array(layers, name, chunks, meta=no_components(tube_ndim)))


def ttranspose(A: object, *, tube_ndim: int) -> da.Array:
    """Needs no regrouping: chunks are only reordered."""
    a = as_components(A, "A", tube_ndim).swapaxes(0, 1)
    for axis in range(2, 2 + tube_ndim):
        if a.shape[axis] > 1:
            before = (slice(None),) * axis
            a = da.concatenate([a[*before, :1], a[*before, :0:-1]], axis=axis)
    return as_quaternions(a * CONJUGATE)


def _tube_indices(lengths: Lengths) -> list[str]:
    """Their names in `da.blockwise`."""
    return [f"p{axis}" for axis in range(len(lengths))]


def _doubled(chunks: Chunks) -> Chunks:
    return tuple(2 * size for size in chunks)


def _by_frequency(a: da.Array, name: str, run: int) -> tuple[da.Array, list[Chunks]]:
    """The pairs of lazy components, `run` whole matrices in a chunk, and the tensor's chunks."""
    lengths = _lengths(a)
    rows, columns = fitted(math.prod(lengths), *a.chunks[:2])
    pairs = da.blockwise(
        partial(tasks.to_pairs, name=name),
        "kmn",
        a.rechunk((rows, columns, *lengths, 4)),
        ("m", "n", *_tube_indices(lengths), "c"),
        new_axes={"k": count_matrices(lengths)},
        adjust_chunks={"m": _doubled(rows), "n": _doubled(columns)},
        concatenate=True,
        meta=_NO_PAIRS,
    )
    return pairs.rechunk((run, -1, -1)), [rows, columns]


def _by_tube(
    pairs: da.Array, rows: Chunks, columns: Chunks, lengths: Lengths, real: Delayed | bool = False
) -> da.Array:
    """The way back from `_by_frequency`, to quaternions in these chunks."""
    rows, columns = fitted(math.prod(lengths), rows, columns)
    tube = _tube_indices(lengths)
    components = da.blockwise(
        tasks.from_pairs,
        ("m", "n", *tube, "c"),
        *(pairs.rechunk((-1, _doubled(rows), _doubled(columns))), "kmn"),
        *(lengths, None, real, None),
        new_axes=dict(zip(tube, lengths, strict=True), c=4),
        adjust_chunks={"m": rows, "n": columns},
        concatenate=True,
        meta=no_components(len(lengths)),
    )
    return as_quaternions(components)


def _run_length(*tensors: da.Array) -> int:
    """How many frequencies one task takes."""
    matrix_bytes = 64 * sum(x.shape[0] * x.shape[1] for x in tensors)
    pairs = math.prod(_lengths(tensors[0])) // 2
    return int(max(1, min(chunk_bytes() // matrix_bytes, pairs // _FEWEST_RUNS)))


def _runs(lengths: Lengths, run: int, *stacks: da.Array) -> list[tuple[object, ...]]:
    """For each run of frequencies, its chunk of every stack and which are self-conjugate."""
    marks = np.split(Fourier(lengths).self_conjugate, range(run, count_matrices(lengths), run))
    chunks = [x.to_delayed(optimize_graph=False).ravel() for x in stacks]
    return list(zip(*chunks, marks, strict=True))


def _stack(parts: list[Delayed], like: da.Array, rows: int, columns: int) -> da.Array:
    """Delayed runs of matrices as one array, with the runs of `like`."""
    shapes = [(count, 2 * rows, 2 * columns) for count in like.chunks[0]]
    return da.concatenate(
        [da.from_delayed(*x, meta=_NO_PAIRS) for x in zip(parts, shapes, strict=True)]
    )


def prox_tnn(A: object, tau: float, *, tube_ndim: int) -> da.Array:
    """Each frequency's matrix must fit a worker."""
    a = as_components(A, "A", tube_ndim)
    tau = checked_tau(tau)
    require_slices(a.shape[:-1], tube_ndim, "A")
    if a.size == 0:
        return zeros(*a.shape[:-1])
    pairs, (rows, columns) = _by_frequency(a, "A", _run_length(a))
    return _by_tube(pairs.map_blocks(tasks.shrink, tau, meta=_NO_PAIRS), rows, columns, _lengths(a))


def tsolve(A: object, B: object, *, tube_ndim: int) -> da.Array:
    """No part of the result appears before the condition of all frequencies is checked."""
    a, b = as_components(A, "A", tube_ndim), as_components(B, "B", tube_ndim)
    n, s = solution_shape(a.shape[:-1], b.shape[:-1], tube_ndim)[:2]
    require_slices(a.shape[:-1], tube_ndim, "A")
    lengths = _lengths(a)
    if b.size == 0:
        return zeros(n, s, *lengths)
    run = _run_length(a, b)
    left = _by_frequency(a, "A", run)[0]
    right, (rows, columns) = _by_frequency(b, "B", run)
    solve = delayed(tasks.solve, pure=True, nout=2)
    solved = [solve(*x) for x in _runs(lengths, run, left, right)]
    verdict = delayed(tasks.check, pure=True)([norms for _, norms in solved], lengths)
    parts = [delayed(tasks.after, pure=True)(x, verdict) for x, _ in solved]
    return _by_tube(_stack(parts, right, n, s), rows, columns, lengths)


def tsvd(
    A: object,
    *,
    tube_ndim: int,
    rank: int | None = None,
    full_matrices: bool = False,
    method: str = "exact",
    rng: Seed = None,
) -> LazySVDResult:
    """The factors share their tasks, so they are best computed together."""
    check_method(method, rank)
    if method == "randomized":
        raise TypeError(
            "the randomized tsvd has no Dask path; leave out method=, or pass `A.compute()`"
        )
    if rank is None:
        raise TypeError("only the truncated tsvd has a Dask path; pass rank=, or `A.compute()`")
    a = as_components(A, "A", tube_ndim)
    m, n = a.shape[:2]
    lengths = _lengths(a)
    rank = checked_rank(rank, a.shape[:-1], tube_ndim, full_matrices)
    require_slices(a.shape[:-1], tube_ndim, "A")
    if rank == 0:
        return LazySVDResult(zeros(m, 0, *lengths), zeros(0, 0, *lengths), zeros(0, n, *lengths))
    run = _run_length(a)
    real = (~a[..., 1:].any()).to_delayed(optimize_graph=False).item()
    pairs, (rows, columns) = _by_frequency(a, "A", run)
    svd = delayed(tasks.svd, pure=True, nout=3)
    factors = [svd(*x, real, rank) for x in _runs(lengths, run, pairs)]
    u, s, vh = map(list, zip(*factors, strict=True))
    diagonal = delayed(tasks.diagonal, pure=True)(s, lengths, real, rank)
    shape = rank, rank, *lengths, 4
    return LazySVDResult(
        _by_tube(_stack(u, pairs, m, rank), rows, (rank,), lengths, real),
        as_quaternions(da.from_delayed(diagonal, shape, meta=no_components(tube_ndim))),
        _by_tube(_stack(vh, pairs, rank, n), (rank,), columns, lengths, real),
    )
