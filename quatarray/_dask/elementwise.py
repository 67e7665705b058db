"""The graph and the tasks of `map_chunks`."""

import math
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.utils import funcname

from .._core.algebra import Storage
from .._core.convert import Operand, operand
from .arrays import Chunks, from_regions, is_mapped

_Array: TypeAlias = "da.Array | Operand"


def _checked(value: object, name: str) -> "_Array | complex":
    """A Dask array or a Python number as it is, and anything else as an operand."""
    try:
        if not isinstance(value, da.Array):
            return value if isinstance(value, int | float | complex) else operand(value)
        operand(value._meta)
    except TypeError as error:
        raise TypeError(f"map_chunks cannot take {name}: {error}") from None
    if any(math.isnan(side) for side in value.shape):
        raise ValueError(f"{name} has unknown chunk sizes; call `.compute_chunk_sizes()` first")
    return value


def _common_chunks(values: Sequence[object]) -> tuple[Chunks, ...]:
    """One operand's chunks for each axis. Cutting at every operand's edges would leave slivers."""
    shapes = [getattr(x, "shape", ()) for x in values]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"the arrays do not broadcast: their shapes are {', '.join(map(str, shapes))}. A plain "
            "array has one number for each element; `qa.map_chunks(qa.from_components, w, x, y, z)`"
            " makes quaternions of components"
        ) from None
    if not all(shape):
        return tuple((side,) for side in shape)
    lazy = [x for x in values if isinstance(x, da.Array)]
    chunks = []
    for axis, side in enumerate(shape, -len(shape)):
        found = [x.chunks[axis] for x in lazy if x.ndim >= -axis and x.shape[axis] == side]
        chunks.append(tuple(filter(None, min(found, key=max))) if found else "auto")
    return tuple(normalize_chunks(tuple(chunks), shape, dtype=np.dtype("V32")))


def _itself(chunk: object) -> object:
    return chunk


def _in_chunks(x: _Array, common: tuple[Chunks, ...]) -> da.Array:
    axes = zip(x.shape, common[len(common) - x.ndim :], strict=True)
    chunks = tuple(sizes if sum(sizes) == side else (side,) for side, sizes in axes)
    if not x.size:
        x = _filled(x, x.shape)
    elif isinstance(x, da.Array):
        # A cluster's own way of regrouping is written for plain arrays.
        return x.rechunk(chunks, method="tasks" if x.dtype.names else None)
    x = x if is_mapped(x) else x.copy()
    return from_regions("operand", x.shape, chunks, lambda region: partial(_itself, x[region]))


def _filled(like: _Array, shape: tuple[int, ...]) -> Operand:
    """Ones of the type that f gets for this array."""
    x = operand(like._meta if isinstance(like, da.Array) else like)
    if isinstance(x, Storage):
        return x._wrap(np.ones((*shape, x._width)))
    return np.ones(shape, x.dtype)


def _call(f: Callable[..., object], scalars: dict[int, object], *chunks: object) -> Operand:
    """Broadcasting also makes the chunks read-only, which other tasks rely on."""
    arrays = [operand(x) for x in chunks]
    shape = np.broadcast_shapes(*(x.shape for x in arrays))
    values: list[object] = [np.broadcast_to(x, shape if x.ndim else ()) for x in arrays]
    for position, x in scalars.items():
        values.insert(position, x)
    returned = f(*values)
    if isinstance(returned, tuple) or returned is None:
        raise TypeError(
            f"f must return one array, got {type(returned).__name__}; "
            "call map_chunks once for each result"
        )
    result = operand(returned)
    if result.shape != shape:
        raise ValueError(
            f"f must be elementwise, but it turned chunks of shape {shape} into {result.shape}; "
            "reduce or reshape the result of map_chunks instead"
        )
    return result


def _task(call: Callable[..., Operand], dtype: np.dtype[np.generic], *chunks: object) -> Operand:
    result = call(*chunks)
    if result.dtype != dtype:
        raise TypeError(
            f"f must return one dtype whatever the values, but it gave {dtype} for a sample and "
            f"{result.dtype} for a chunk; convert its result with `.astype`"
        )
    return result


def _sample(call: Callable[..., Operand], arrays: list[_Array]) -> Operand:
    """The result for one element, or for none if f refuses the made-up value."""
    errors = []
    for side in (1, 0):
        try:
            with np.errstate(all="ignore"):
                return call(*(_filled(x, (side,) * x.ndim) for x in arrays))
        except Exception as error:
            errors.append(error)
    errors[0].add_note("map_chunks called f on a sample, to learn the dtype of its result")
    raise errors[0]


def graph_of(f: Callable[..., object], operands: Sequence[object]) -> da.Array:
    """The lazy result of `map_chunks`."""
    if not callable(f):
        raise TypeError(f"map_chunks takes the function first, got {type(f).__name__}")
    values = [_checked(x, f"arrays[{n}]") for n, x in enumerate(operands)]
    scalars: dict[int, object] = {}
    arrays: list[_Array] = []
    for n, x in enumerate(values):
        if isinstance(x, int | float | complex):
            scalars[n] = x
        elif isinstance(x, da.Array) or x.ndim:
            arrays.append(x)
        else:
            scalars[n] = np.broadcast_to(x.copy(), ())  # which is read-only
    if not arrays:
        raise TypeError("map_chunks needs at least one array after f; for scalars, call f itself")
    chunks = _common_chunks(values)
    call = partial(_call, f, scalars)
    sample = _sample(call, arrays)
    axes = tuple(range(len(chunks)))
    return da.blockwise(
        partial(_task, call, sample.dtype),
        axes,
        *(item for x in arrays for item in (_in_chunks(x, chunks), axes[len(axes) - x.ndim :])),
        name=f"{funcname(f)}-{uuid.uuid4().hex}",  # new each time: f may read values that change
        align_arrays=False,
        adjust_chunks=dict(enumerate(chunks)),
        meta=_filled(sample, (0,) * len(axes)),
    )
