"""The short way of reductions and scans, for calls with one of our arrays and the usual options.

Each function has the signature of NumPy's, and returns None to leave a call to the general rule,
which also has the errors for bad arguments and the warnings for values that are not ordinary.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.elementwise.reductions import Layout, inner, scan, squares, total
from ..._kernels.elementwise.sums import PRODUCTS, VALUES
from ..._kernels.runtime.blas_threads import blas_beside
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..quaternion import QuaternionArray
from ..results import cast, deliver

Function = Callable[..., Any]


def before(short: Function, general: Function) -> Function:
    """The overload that tries `short`, and otherwise calls `general`."""

    @functools.wraps(general)
    def overload(*args: Any, **kwargs: Any) -> Any:
        result = short(*args, **kwargs) if args and isinstance(args[0], Storage) else None
        return general(*args, **kwargs) if result is None else result

    return overload


def _layout(data: Floats, axis: Any, keepdims: Any) -> Layout | None:
    if axis is not None and type(axis) is not int:
        items = axis if type(axis) is tuple else (axis,)
        if not all(type(n) is int or isinstance(n, np.integer) for n in items):
            return None
    try:
        return Layout.of(data.shape, axis, keepdims) if type(keepdims) is bool else None
    except ValueError:
        return None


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
        sums = total(a._parts, layout, float(layout.terms) if averages else 1.0)
        return None if sums is None else _finish(a._wrap(sums), dtype, out)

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
        count = layout.terms
        if type(ddof) not in (int, float) or not ddof < count:
            return None
        means = total(a._parts, layout, float(count))
        if means is None or (sums := squares(a._parts, layout, means)) is None:
            return None
        variances = sums[()] / (count - ddof)
        return _finish(np.sqrt(variances) if root else variances, dtype, out)

    return short


def _scanning(kind: int) -> Function:
    def short(a: Storage, axis: Any = None, dtype: Any = None, out: Any = None) -> Any:
        data = a._parts
        if axis is None:
            data, axis = data.reshape(-1, a._width), 0
        if type(axis) is tuple or (layout := _layout(data, axis, False)) is None:
            return None
        result = scan(kind, data, layout)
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
    if more or others or (layout := _layout(data, axis, keepdims)) is None:
        return None
    result = scan(PRODUCTS, data, layout, last_only=True)
    return None if result is None else _finish(a._wrap(result), dtype, out)


def _diff(a: Storage, n: Any = 1, axis: Any = -1, *more: Any, **others: Any) -> Any:
    ndim = a._parts.ndim - 1
    if more or others or not (type(n) is type(axis) is int and n == 1 and -ndim <= axis < ndim):
        return None
    x: Any = a
    front = (slice(None),) * (axis % ndim)
    return x[(*front, slice(1, None))] - x[(*front, slice(-1))]


def _average(a: Storage, axis: Any = None, weights: Any = None, *more: Any, **others: Any) -> Any:
    if more or others:
        return None
    if weights is None:
        return SHORT[np.mean](a, axis)
    fits = (
        type(weights) is np.ndarray
        and weights.dtype == float
        and weights.shape == a._parts.shape[:-1]
    )
    if axis is not None or not fits:
        return None
    with np.errstate(all="ignore"), blas_beside(a._parts.size):
        mean = weights.ravel() @ a._parts.reshape(-1, a._width) / (weight := weights.sum())
    return a._wrap(mean) if np.isfinite(mean).all() and np.isfinite(weight) else None


SHORT: dict[Function, Function] = {
    np.sum: _summing(averages=False),
    np.mean: _summing(averages=True),
    np.var: _spreading(root=False),
    np.std: _spreading(root=True),
    np.cumsum: _scanning(VALUES),
    np.cumprod: _scanning(PRODUCTS),
    np.prod: _prod,
    np.diff: _diff,
    np.average: _average,
}
# A NaN sends these to the general rule anyway.
SHORT |= {np.nansum: SHORT[np.sum], np.nanmean: SHORT[np.mean], np.nancumsum: SHORT[np.cumsum]}


def euclidean_norm(x: object, axis: Any, keepdims: Any) -> Any:
    """The root of the sum of squared moduli."""
    if not isinstance(x, QuaternionArray) or (layout := _layout(x._parts, axis, keepdims)) is None:
        return None
    sums = squares(x._parts, layout)
    return None if sums is None else np.sqrt(sums)


def inner_product(a: object, b: object, conjugate: bool) -> QuaternionArray | None:
    """Σ a b of two vectors, or Σ conj(a) b of all the elements of two arrays."""
    if not (isinstance(a, QuaternionArray) and isinstance(b, QuaternionArray)):
        return None
    x, y = a._parts, b._parts
    if conjugate:
        x, y = x.reshape(-1, 4), y.reshape(-1, 4)
    result = inner(x, y, conjugate) if x.ndim == 2 and x.shape == y.shape else None
    return None if result is None else QuaternionArray._wrap(result)
