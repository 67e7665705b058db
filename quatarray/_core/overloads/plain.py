"""The short way of reductions and scans, for calls with one of our arrays and the usual options.

Each function has the signature of NumPy's, and returns None to leave a call to the general rule,
which also has the errors for bad arguments and the warnings for values that are not ordinary.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..._kernels.elementwise.folds import PRODUCTS, VALUES
from ..._kernels.elementwise.reductions import inner, reduced, scan, squares, total
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..quaternion import QuaternionArray
from ..results import cast, deliver

Function = Callable[..., Any]
_Layout = tuple[tuple[int, ...], tuple[int, ...], int]


def before(short: Function, general: Function) -> Function:
    """The overload that tries `short`, and otherwise calls `general`."""

    @functools.wraps(general)
    def overload(*args: Any, **kwargs: Any) -> Any:
        result = short(*args, **kwargs) if args and isinstance(args[0], Storage) else None
        return general(*args, **kwargs) if result is None else result

    return overload


@functools.lru_cache(256)
def _known_layout(
    shape: tuple[int, ...], axis: int | tuple[int, ...] | None, keepdims: bool
) -> _Layout | None:
    ndim = len(shape) - 1
    try:
        axes = tuple(sorted(normalize_axis_tuple(range(ndim) if axis is None else axis, ndim)))
    except ValueError:
        return None
    count = int(np.prod([shape[n] for n in axes]))
    return (axes, reduced(shape, axes, keepdims), count) if axes else None


def _layout(data: Floats, axis: Any, keepdims: Any) -> _Layout | None:
    """The ascending axes, the shape of the result's components, and the terms in each sum."""
    if axis is not None and type(axis) is not int:
        items = axis if type(axis) is tuple else (axis,)
        if not all(type(n) is int or isinstance(n, np.integer) for n in items):
            return None
    return _known_layout(data.shape, axis, keepdims) if type(keepdims) is bool else None


def _finish(result: Any, dtype: Any, out: Any) -> Any:
    return result if dtype is None and out is None else deliver(cast(result, dtype), out)


def _summing(averages: bool) -> Function:
    def short(
        a: Storage,
        axis: Any = None,
        dtype: Any = None,
        out: Any = None,
        keepdims: Any = False,
        *more: Any,
        **others: Any,
    ) -> Any:
        if more or others or (layout := _layout(a._parts, axis, keepdims)) is None:
            return None
        axes, shape, count = layout
        sums = total(a._parts, axes, float(count) if averages else 1.0)
        return None if sums is None else _finish(a._wrap(sums.reshape(shape)), dtype, out)

    return short


def _spreading(root: bool) -> Function:
    def short(
        a: Storage,
        axis: Any = None,
        dtype: Any = None,
        out: Any = None,
        ddof: Any = 0,
        keepdims: Any = False,
        **others: Any,
    ) -> Any:
        if others or a._width != 4 or (layout := _layout(a._parts, axis, keepdims)) is None:
            return None
        axes, shape, count = layout
        if type(ddof) not in (int, float) or not ddof < count:
            return None
        means = total(a._parts, axes, float(count))
        if means is None or (sums := squares(a._parts, axes, means)) is None:
            return None
        variances = sums.reshape(shape[:-1])[()] / (count - ddof)
        return _finish(np.sqrt(variances) if root else variances, dtype, out)

    return short


def _scanning(kind: int) -> Function:
    def short(a: Storage, axis: Any = None, dtype: Any = None, out: Any = None) -> Any:
        data = a._parts
        if axis is None:
            data, axis = data.reshape(-1, a._width), 0
        if type(axis) is tuple or (layout := _layout(data, axis, False)) is None:
            return None
        result = scan(kind, data, layout[0][0])
        return None if result is None else _finish(a._wrap(result), dtype, out)

    return short


def _prod(
    a: Storage,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: Any = False,
    *more: Any,
    **others: Any,
) -> Any:
    data = a._parts
    if more or others or not data.size or (layout := _layout(data, axis, keepdims)) is None:
        return None
    axes, shape, count = layout
    if axes[-1] - axes[0] >= len(axes):
        return None
    if len(axes) > 1:
        data = data.reshape(*data.shape[: axes[0]], count, -1, 4)
    result = scan(PRODUCTS, data, axes[0], last_only=True)
    return None if result is None else _finish(a._wrap(result.reshape(shape)), dtype, out)


SHORT: dict[Function, Function] = {
    np.sum: _summing(averages=False),
    np.mean: _summing(averages=True),
    np.var: _spreading(root=False),
    np.std: _spreading(root=True),
    np.cumsum: _scanning(VALUES),
    np.cumprod: _scanning(PRODUCTS),
    np.prod: _prod,
}


def euclidean_norm(x: object, axis: Any, keepdims: Any) -> Any:
    """The root of the sum of squared moduli."""
    if not isinstance(x, QuaternionArray) or (layout := _layout(x._parts, axis, keepdims)) is None:
        return None
    sums = squares(x._parts, layout[0])
    return None if sums is None else np.sqrt(sums.reshape(layout[1][:-1]))


def inner_product(a: object, b: object, conjugate: bool) -> QuaternionArray | None:
    """Σ a b of two vectors, or Σ conj(a) b of all the elements of two arrays."""
    if not (isinstance(a, QuaternionArray) and isinstance(b, QuaternionArray)):
        return None
    x, y = a._parts, b._parts
    if conjugate:
        x, y = x.reshape(-1, 4), y.reshape(-1, 4)
    result = inner(x, y, conjugate) if x.ndim == 2 and x.shape == y.shape else None
    return None if result is None else QuaternionArray._wrap(result)
