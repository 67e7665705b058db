"""``reduce``, ``accumulate``, ``reduceat``, ``outer`` and ``at``, for any elementwise ufunc.

Earlier elements are always the left operand. Sums and products go to the functions that are
fast for them; other ufuncs take one step along the axis at a time.
"""

import functools
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import DTypeLike, NDArray

from .algebra import Storage
from .convert import Operand, components, promote
from .dispatch import HANDLED, Function, name_of, overload_for, refuse_argument
from .hints import QuaternionLike
from .results import deliver, writable
from .ufunc_calls import call, select

if TYPE_CHECKING:
    from .base import HypercomplexArray

_TOTALS: dict[np.ufunc, Function] = {np.add: np.sum, np.multiply: np.prod}
_RUNNING: dict[np.ufunc, Function] = {np.add: np.cumsum, np.multiply: np.cumprod}
_CLOSED = (np.add, np.subtract, np.multiply, np.divide, np.power, np.float_power)
_LOGICAL = (np.logical_and, np.logical_or, np.logical_xor)


def _folding(method: Function) -> Function:
    """What the three folding methods share: checks, ``dtype=`` and ``out=``."""
    summing: dict[str, Function] = {"reduce": np.sum, "accumulate": np.cumsum}
    of_add = summing.get(method.__name__)

    @functools.wraps(method)
    def wrapper(
        ufunc: np.ufunc,
        function: Function,
        x: Operand,
        *args: object,
        out: tuple[object] = (None,),
        dtype: DTypeLike | None = None,
        **options: object,
    ) -> object:
        if of_add and ufunc is np.add and not options and x.ndim and isinstance(x, Storage):
            result = HANDLED[of_add].function(x, 0)
        elif ufunc in _LOGICAL or not isinstance(x, Storage):
            plain = x.astype(bool) if ufunc in _LOGICAL else x
            result = getattr(ufunc, method.__name__)(plain, *args, **options)
        elif ufunc in _CLOSED:
            result = method(ufunc, function, x, *args, **options)
        else:
            raise TypeError(
                f"{name_of(ufunc)}.{method.__name__} cannot feed its results back in, "
                "because they are not quaternions; call the ufunc and reduce what it returns"
            )
        return deliver(result, out[0], dtype)

    return wrapper


def _along(x: "HypercomplexArray", axis: int) -> "HypercomplexArray":
    """A view with this axis first."""
    return x._wrap(np.moveaxis(x._parts, axis, 0))


@_folding
def reduce(
    ufunc: np.ufunc,
    function: Callable[..., "HypercomplexArray"],
    x: "HypercomplexArray",
    axis: int | tuple[int, ...] | None = 0,
    **options: QuaternionLike,
) -> object:
    """See `numpy.ufunc.reduce`."""
    if x.ndim == 0 and axis in (0, -1):
        axis = None
    if ufunc in _TOTALS:
        return overload_for(_TOTALS[ufunc], type(x))(x, axis=axis, **options)
    if (where := options.get("where", True)) is not True:
        refuse_argument(f"{name_of(ufunc)}.reduce", "where", where, "; select the elements first")
    axes = normalize_axis_tuple(tuple(range(x.ndim)) if axis is None else axis, x.ndim)
    if not axes:
        return x.copy()
    if len(axes) > 1:
        raise ValueError(f"{name_of(ufunc)} is not reorderable, so it reduces one axis at a time")
    items = _along(x, axes[0])
    if (initial := options.get("initial")) is not None:
        first = x._wrap(np.empty(items._parts.shape[1:]))
        first[...] = initial
    elif len(items):
        first = items[0].copy()
        items = items[1:]
    else:
        raise ValueError(f"cannot reduce an empty axis by {name_of(ufunc)}, which has no identity")
    result = functools.reduce(function, items, first)
    return np.expand_dims(result, axes) if options.get("keepdims") else result


@_folding
def accumulate(
    ufunc: np.ufunc,
    function: Callable[..., "HypercomplexArray"],
    x: "HypercomplexArray",
    axis: int = 0,
) -> object:
    """See `numpy.ufunc.accumulate`."""
    axis = normalize_axis_index(axis, x.ndim)
    if ufunc in _RUNNING:
        return overload_for(_RUNNING[ufunc], type(x))(x, axis=axis)
    steps = list(itertools.accumulate(_along(x, axis), function))
    return np.stack(steps, axis=axis) if steps else x.copy()


@_folding
def reduceat(
    ufunc: np.ufunc,
    function: Function,
    x: "HypercomplexArray",
    indices: NDArray[np.intp],
    axis: int = 0,
) -> object:
    """See `numpy.ufunc.reduceat`."""
    axis = normalize_axis_index(axis, x.ndim)
    if ufunc is np.add:
        return x._wrap(np.ascontiguousarray(np.add.reduceat(x._parts, indices, axis)))
    # NumPy validates the indices; the minimum over each run is its first position.
    starts = np.minimum.reduceat(np.arange(x.shape[axis]), indices)
    result = x.take(starts, axis)
    items = _along(x, axis)
    totals = _along(result, axis)
    for n, (start, stop) in enumerate(itertools.pairwise([*starts, len(items)])):
        run = items[start : max(stop, start + 1)]
        totals[n] = cast(QuaternionLike, reduce(ufunc, function, run))
    return result


def outer(ufunc: np.ufunc, function: Function, a: Operand, b: Operand, **options: object) -> object:
    """See `numpy.ufunc.outer`."""
    with_options: Function = call
    return with_options(ufunc, function, a.reshape(a.shape + (1,) * b.ndim), b, **options)


def at(
    ufunc: np.ufunc, function: Function, a: Operand, key: NDArray[np.intp], *others: Operand
) -> None:
    """See `numpy.ufunc.at`. An index that repeats is applied once for each time, in order."""
    if not isinstance(a, Storage):
        raise TypeError(f"cannot update an array of dtype {a.dtype} by quaternions in place")
    writable(a)
    data = a._parts[None]  # a new axis, so that a scalar has an index too
    shape = data.shape[:-1]
    grids: tuple[NDArray[np.intp], ...] = np.indices(shape, sparse=True)
    index = [np.asarray(np.broadcast_to(grid, shape)[0][key]) for grid in grids]
    values = [select(x, index[0].shape, ...).reshape(-1) for x in others]
    # `work` has a slot for each element that is picked at all.
    places, slots = np.unique(np.ravel_multi_index(index, shape).ravel(), return_inverse=True)
    targets = np.unravel_index(places, shape)
    work = data[targets]
    if ufunc in (np.add, np.subtract):
        ufunc.at(work, slots, promote(values[0], a._width))
    else:  # turn n applies the nth value of every slot that has so many
        order = np.argsort(slots, kind="stable")
        counts = np.bincount(slots)
        firsts = np.cumsum(counts) - counts
        active = np.arange(len(counts))
        for turn in range(counts.max(initial=0)):
            active = active[counts[active] > turn]
            picked = order[firsts[active] + turn]
            result = function(a._wrap(work[active]), *[x[picked] for x in values])
            work[active] = components(result, a._width)
    data[targets] = work


METHODS: dict[str, Function] = {
    "__call__": call,
    "reduce": reduce,
    "accumulate": accumulate,
    "reduceat": reduceat,
    "outer": outer,
    "at": at,
}
