"""Tensors as Dask arrays of plain components (m, n, p1, …, pd, 4), and their chunk sizes."""

import itertools
import math
import mmap
import uuid
from collections.abc import Callable
from functools import partial
from typing import TypeAlias, TypeGuard, cast

import dask
import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks, slices_from_chunks
from dask.utils import parse_bytes

from .._core.algebra import array_type_for
from .._core.convert import Operand
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats
from .._tensor.operands import as_tensor, tube_axes

Chunks: TypeAlias = tuple[int, ...]
Region: TypeAlias = tuple[slice, ...]


def no_components(tube_ndim: int) -> Floats:
    """The `meta` of lazy components."""
    return np.empty((0,) * (3 + tube_ndim))


def _whole_tubes(tube_ndim: int) -> tuple[int | str, ...]:
    """The chunks of components for which Dask chooses only the rows and columns."""
    return "auto", "auto", *[-1] * (tube_ndim + 1)


def chunk_bytes() -> int:
    """The size of chunk that Dask is configured to aim for."""
    return int(parse_bytes(dask.config.get("array.chunk-size")))


def _chunk_components(chunk: object, tube_ndim: int = 1) -> Floats:
    return as_tensor(chunk, "a chunk", tube_ndim=tube_ndim)


def from_regions(
    name: str,
    shape: tuple[int, ...],
    chunks: tuple[int | str | Chunks, ...],
    task_for: Callable[[Region], Callable[[], object]],
) -> da.Array:
    """Lazy components, each chunk of which comes from the task made for its region."""
    sizes = normalize_chunks(chunks if all(shape) else -1, shape, dtype=np.float64)
    name = f"{name}-{uuid.uuid4().hex}"  # new each time: the same source may hold other values
    keys = itertools.product([name], *(range(len(axis)) for axis in sizes))
    graph = {key: (task_for(x),) for key, x in zip(keys, slices_from_chunks(sizes), strict=True)}
    return da.Array(graph, name, sizes, meta=np.empty((0,) * len(shape)))


def is_mapped(value: object) -> bool:
    """Whether an array is a view of a memory-mapped file."""
    owner = value.components if isinstance(value, QuaternionArray) else value
    while owner is not None and not isinstance(owner, mmap.mmap):
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return owner is not None


def _is_tensor(value: object, ndim: int) -> TypeGuard[Operand]:
    """Whether `value` is an array whose first `ndim` axes are a tensor's, without converting it."""
    if type(value) not in (QuaternionArray, np.ndarray, np.memmap):
        return False
    x = cast(Operand, value)
    return x.ndim == ndim or (x.shape[ndim:] == (4,) and x.dtype.kind in "biuf")


def _from_memory(value: object, name: str, tube_ndim: int, copy: bool) -> da.Array:
    """Only the tasks convert, so that nothing larger than a chunk is made from a mapped file."""
    ndim = 2 + tube_ndim
    x = value if _is_tensor(value, ndim) else as_tensor(value, name, tube_ndim=tube_ndim)
    if x.ndim > ndim + 1:
        raise ValueError(f"the Dask path takes no batch axes, and {name} has shape {x.shape[:-1]}")
    as_tensor(x[(slice(1),) * ndim], name, tube_ndim=tube_ndim)  # refuses a wrong dtype now
    if copy and not is_mapped(x):
        x = x.copy()
    return from_regions(
        "tensor",
        (*x.shape[:ndim], 4),
        _whole_tubes(tube_ndim),
        lambda region: partial(_chunk_components, x[region[:2]], tube_ndim),
    )


def as_components(value: object, name: str, tube_ndim: int = 1, *, copy: bool = True) -> da.Array:
    """A tensor operand, lazy or not, as lazy float64 components.

    With `copy`, an array in memory may be changed afterwards. A mapped file is never copied.
    """
    if not isinstance(value, da.Array):
        return _from_memory(value, name, tube_ndim, copy)
    if any(math.isnan(side) for side in value.shape):
        raise ValueError(
            f"{name} has unknown chunk sizes; call `{name}.compute_chunk_sizes()` first"
        )
    quaternions = array_type_for(value.dtype) is QuaternionArray
    if not (quaternions or value.dtype.kind in "biufc") or hasattr(value._meta, "mask"):
        raise TypeError(f"{name} must hold quaternions or numbers, and no mask; got {value.dtype}")
    ndim = 2 + tube_ndim
    convert = partial(_chunk_components, tube_ndim=tube_ndim)
    meta = no_components(tube_ndim)
    if value.ndim == ndim:
        return value.map_blocks(convert, new_axis=ndim, chunks=(*value.chunks, (4,)), meta=meta)
    if value.shape[ndim:] == (4,) and value.dtype.kind in "biuf":
        return value.rechunk({ndim: 4}).map_blocks(convert, meta=meta)
    axes = f"m, n, {tube_axes(tube_ndim)}"
    raise ValueError(
        f"the Dask array {name} must be a tensor ({axes}) or real components ({axes}, 4), "
        f"with no batch axes; got shape {value.shape}. For more tube axes pass tube_ndim=, "
        "or where there is no such option, reshape them to one"
    )


def _chunk_quaternions(chunk: Floats) -> QuaternionArray:
    return QuaternionArray(chunk)


def as_quaternions(components: da.Array) -> da.Array:
    """Lazy components as a lazy array whose chunks are QuaternionArrays."""
    ndim = components.ndim - 1
    meta = QuaternionArray(np.empty((0,) * ndim + (4,)))
    return components.map_blocks(_chunk_quaternions, drop_axis=ndim, meta=meta)


def zeros(*shape: int) -> da.Array:
    """A lazy tensor of zeros."""
    chunks = _whole_tubes(len(shape) - 2) if all(shape) else -1
    return as_quaternions(da.zeros((*shape, 4), chunks=chunks))


def fitted(p: int, *axes: Chunks) -> list[Chunks]:
    """Split the chunks of these axes until any two, with whole tubes, keep to `chunk_bytes`."""
    limits = [max(chunks) for chunks in axes]
    tubes = chunk_bytes() // (32 * p)
    while max(x * y for x, y in itertools.combinations(limits, 2)) > max(tubes, 1):
        longest = limits.index(max(limits))
        limits[longest] = -(-limits[longest] // 2)

    def split(size: int, limit: int) -> list[int]:
        parts = -(-size // limit)
        return [(size + part) // parts for part in range(parts)]

    return [
        tuple(piece for size in chunks for piece in split(size, limit))
        for chunks, limit in zip(axes, limits, strict=True)
    ]
