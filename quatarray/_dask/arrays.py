"""Tensors as Dask arrays of plain components (m, n, p, 4), and their chunk sizes."""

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
from .._tensor.operands import as_tensor

Chunks: TypeAlias = tuple[int, ...]
Region: TypeAlias = tuple[slice, ...]

NO_COMPONENTS = np.empty((0, 0, 0, 0))


def chunk_bytes() -> int:
    """The size of chunk that Dask is configured to aim for."""
    return int(parse_bytes(dask.config.get("array.chunk-size")))


def _chunk_components(chunk: object) -> Floats:
    return as_tensor(chunk, "a chunk")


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
    return da.Array(graph, name, sizes, meta=NO_COMPONENTS)


def is_mapped(value: object) -> bool:
    """Whether an array is a view of a memory-mapped file."""
    owner = value.components if isinstance(value, QuaternionArray) else value
    while owner is not None and not isinstance(owner, mmap.mmap):
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return owner is not None


def _is_tensor(value: object) -> TypeGuard[Operand]:
    """Whether `value` is an array whose first three axes are a tensor's, without converting it."""
    if type(value) not in (QuaternionArray, np.ndarray, np.memmap):
        return False
    x = cast(Operand, value)
    return x.ndim == 3 or (x.shape[3:] == (4,) and x.dtype.kind in "biuf")


def _from_memory(value: object, name: str, copy: bool) -> da.Array:
    """Only the tasks convert, so that nothing larger than a chunk is made from a mapped file."""
    x = value if _is_tensor(value) else as_tensor(value, name)
    if x.ndim > 4:
        raise ValueError(f"the Dask path takes no batch axes, and {name} has shape {x.shape[:-1]}")
    as_tensor(x[:1, :1, :1], name)  # refuses a wrong dtype now
    if copy and not is_mapped(x):
        x = x.copy()
    return from_regions(
        "tensor",
        (*x.shape[:3], 4),
        ("auto", "auto", -1, -1),
        lambda region: partial(_chunk_components, x[region[:2]]),
    )


def as_components(value: object, name: str, *, copy: bool = True) -> da.Array:
    """A tensor operand, lazy or not, as lazy float64 components.

    With `copy`, an array in memory may be changed afterwards. A mapped file is never copied.
    """
    if not isinstance(value, da.Array):
        return _from_memory(value, name, copy)
    if any(math.isnan(side) for side in value.shape):
        raise ValueError(
            f"{name} has unknown chunk sizes; call `{name}.compute_chunk_sizes()` first"
        )
    quaternions = array_type_for(value.dtype) is QuaternionArray
    if not (quaternions or value.dtype.kind in "biufc") or hasattr(value._meta, "mask"):
        raise TypeError(f"{name} must hold quaternions or numbers, and no mask; got {value.dtype}")
    if value.ndim == 3:
        chunks = (*value.chunks, (4,))
        return value.map_blocks(_chunk_components, new_axis=3, chunks=chunks, meta=NO_COMPONENTS)
    if value.ndim == 4 and value.shape[3] == 4 and value.dtype.kind in "biuf":
        return value.rechunk({3: 4}).map_blocks(_chunk_components, meta=NO_COMPONENTS)
    raise ValueError(
        f"the Dask array {name} must be a tensor (m, n, p) or real components (m, n, p, 4), "
        f"with no batch axes; got shape {value.shape}"
    )


def _chunk_quaternions(chunk: Floats) -> QuaternionArray:
    return QuaternionArray(chunk)


def as_quaternions(components: da.Array) -> da.Array:
    """Lazy components as a lazy array whose chunks are QuaternionArrays."""
    meta = QuaternionArray(np.empty((0, 0, 0, 4)))
    return components.map_blocks(_chunk_quaternions, drop_axis=3, meta=meta)


def zeros(*shape: int) -> da.Array:
    """A lazy tensor of zeros."""
    return as_quaternions(
        da.zeros((*shape, 4), chunks=("auto", "auto", -1, -1) if all(shape) else -1)
    )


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
