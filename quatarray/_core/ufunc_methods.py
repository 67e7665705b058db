"""``reduce``, ``accumulate``, ``reduceat``, ``outer`` and ``at``, for any elementwise ufunc.

Earlier elements are always the left operand. Sums and products go to the functions that are
fast for them; other ufuncs take one step along the axis at a time.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from .algebra import Storage
from .convert import operand, promote
from .dispatch import HANDLED, name_of, overload_for, refuse_argument
from .results import cast, deliver, shape_of, writable
from .ufunc_calls import call, select

Function: TypeAlias = Callable[..., Any]

_TOTALS: dict[Any, Any] = {np.add: np.sum, np.multiply: np.prod}
_RUNNING: dict[Any, Any] = {np.add: np.cumsum, np.multiply: np.cumprod}
_CLOSED = (np.add, np.subtract, np.multiply, np.divide, np.power, np.float_power)
_LOGICAL = (np.logical_and, np.logical_or, np.logical_xor)


def _folding(method: Function) -> Function:
    """What the three folding methods share: checks, ``dtype=`` and ``out=``."""
    summing = {"reduce": np.sum, "accumulate": np.cumsum}.get(method.__name__)

    @functools.wraps(method)
    def wrapper(ufunc: np.ufunc, function: Function, x: Any, *args: Any, **options: Any) -> Any:
        if summing and ufunc is np.add and not options and x.ndim and isinstance(x, Storage):
            return HANDLED[summing].function(x, 0)
        (out,), dtype = options.pop("out", (None,)), options.pop("dtype", None)
        if ufunc in _LOGICAL or not isinstance(x, Storage):
            plain = x.astype(bool) if ufunc in _LOGICAL else x
            result = getattr(ufunc, method.__name__)(plain, *args, **options)
        elif ufunc in _CLOSED:
            result = method(ufunc, function, x, *args, **options)
        else:
            raise TypeError(
                f"{name_of(ufunc)}.{method.__name__} cannot feed its results back in, "
                "because they are not quaternions; call the ufunc and reduce what it returns"
            )
        return deliver(cast(result, dtype), out)

    return wrapper


@_folding
def reduce(ufunc: np.ufunc, function: Function, x: Any, axis: Any = 0, **options: Any) -> Any:
    """See `numpy.ufunc.reduce`."""
    if x.ndim == 0 and axis in (0, -1):
        axis = None
    if ufunc in _TOTALS:
        return overload_for(_TOTALS[ufunc], type(x))(x, axis=axis, **options)
    if (where := options.get("where", True)) is not True:
        refuse_argument(f"{name_of(ufunc)}.reduce", "where", where, "; select the elements first")
    axes = normalize_axis_tuple(range(x.ndim) if axis is None else axis, x.ndim)
    if not axes:
        return x.copy()
    if len(axes) > 1:
        raise ValueError(f"{name_of(ufunc)} is not reorderable, so it reduces one axis at a time")
    items = np.moveaxis(x, axes[0], 0)
    if (initial := options.get("initial")) is not None:
        first = np.full_like(items, initial, shape=items.shape[1:])
    elif len(items):
        first, items = items[0].copy(), items[1:]
    else:
        raise ValueError(f"cannot reduce an empty axis by {name_of(ufunc)}, which has no identity")
    result = functools.reduce(function, items, first)
    return np.expand_dims(result, axes) if options.get("keepdims") else result


@_folding
def accumulate(ufunc: np.ufunc, function: Function, x: Any, axis: int = 0) -> Any:
    """See `numpy.ufunc.accumulate`."""
    axis = normalize_axis_index(axis, x.ndim)
    if ufunc in _RUNNING:
        return overload_for(_RUNNING[ufunc], type(x))(x, axis=axis)
    steps = list(itertools.accumulate(np.moveaxis(x, axis, 0), function))
    return np.stack(steps, axis=axis) if steps else x.copy()


@_folding
def reduceat(ufunc: np.ufunc, function: Function, x: Any, indices: Any, axis: int = 0) -> Any:
    """See `numpy.ufunc.reduceat`."""
    axis = normalize_axis_index(axis, x.ndim)
    if ufunc is np.add:
        return x._wrap(np.ascontiguousarray(np.add.reduceat(x._parts, indices, axis)))
    # NumPy validates the indices; the minimum over each run is its first position.
    starts = np.minimum.reduceat(np.arange(x.shape[axis]), indices)
    items, result = np.moveaxis(x, axis, 0), np.take(x, starts, axis)
    runs = itertools.pairwise([*starts, len(items)])
    for n, (start, stop) in enumerate(runs):
        np.moveaxis(result, axis, 0)[n] = reduce(
            ufunc, function, items[start : max(stop, start + 1)]
        )
    return result


def outer(ufunc: np.ufunc, function: Function, a: Any, b: Any, **options: Any) -> Any:
    """See `numpy.ufunc.outer`."""
    return call(ufunc, function, [a.reshape(a.shape + (1,) * b.ndim), b], options)


def at(ufunc: np.ufunc, function: Function, a: Any, key: Any, *others: Any) -> None:
    """See `numpy.ufunc.at`. An index that repeats is applied once for each time, in order."""
    if not isinstance(a, Storage):
        raise TypeError(f"cannot update an array of dtype {a.dtype} by quaternions in place")
    data, shape = writable(a)._parts[None], (1, *shape_of(a))
    grids = np.indices(shape, sparse=True)
    index = [np.asarray(np.broadcast_to(grid, shape)[0][key]) for grid in grids]
    values = [select(x, index[0].shape, ...).reshape(-1) for x in others]
    places, slots = np.unique(np.ravel_multi_index(index, shape).ravel(), return_inverse=True)
    targets = np.unravel_index(places, shape)
    work = data[targets]
    if ufunc in (np.add, np.subtract):
        ufunc.at(work, slots, promote(values[0], a._width))
    else:
        order = np.argsort(slots, kind="stable")
        counts = np.bincount(slots)
        firsts, active = np.cumsum(counts) - counts, np.arange(len(counts))
        for turn in range(counts.max(initial=0)):
            active = active[counts[active] > turn]
            picked = order[firsts[active] + turn]
            result = function(a._wrap(work[active]), *[x[picked] for x in values])
            work[active] = promote(operand(result), a._width)
    data[targets] = work
