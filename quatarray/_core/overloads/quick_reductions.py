"""Reductions and scans by our kernels, for calls with one of our arrays and the usual options.

Each function has the signature of NumPy's, and returns None to leave a call to the general rule,
which also has the errors for bad arguments and the warnings for values that are not ordinary.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ..._kernels.elementwise.reductions import Layout, inner, scan, squares, total
from ..._kernels.elementwise.sums import PRODUCTS, VALUES
from ..._kernels.runtime.blas_threads import blas_beside
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..base import HypercomplexArray
from ..dispatch import Function
from ..quaternion import QuaternionArray
from ..results import deliver


def _layout(data: Floats, axis: object, keepdims: object) -> Layout | None:
    if axis is not None and type(axis) is not int:
        items = axis if type(axis) is tuple else (axis,)
        if not all(type(n) is int or isinstance(n, np.integer) for n in items):
            return None
    try:
        return Layout.of(data.shape, axis, keepdims) if type(keepdims) is bool else None
    except ValueError:
        return None


def _totalling(reduce: Callable[[Floats, Layout], Floats | None]) -> Function:
    def quick(
        a: Storage,
        axis: object = None,
        dtype: DTypeLike | None = None,
        out: object = None,
        keepdims: object = False,
        *more: object,
        **others: object,
    ) -> object:
        if more or others or (layout := _layout(a._parts, axis, keepdims)) is None:
            return None
        result = reduce(a._parts, layout)
        return None if result is None else deliver(a._wrap(result), out, dtype)

    return quick


def _spreading(root: bool) -> Function:
    def quick(
        a: Storage,
        axis: object = None,
        dtype: DTypeLike | None = None,
        out: object = None,
        ddof: float = 0,
        keepdims: object = False,
        **others: object,
    ) -> object:
        if others or a._width != 4 or (layout := _layout(a._parts, axis, keepdims)) is None:
            return None
        count = layout.terms
        if type(ddof) not in (int, float) or not ddof < count:
            return None
        means = total(a._parts, layout, float(count))
        if means is None or (sums := squares(a._parts, layout, means)) is None:
            return None
        variances = sums[()] / (count - ddof)
        return deliver(np.sqrt(variances) if root else variances, out, dtype)

    return quick


def _scanning(kind: int) -> Function:
    def quick(
        a: Storage, axis: object = None, dtype: DTypeLike | None = None, out: object = None
    ) -> object:
        data = a._parts
        if axis is None:
            data = data.reshape(-1, a._width)
            axis = 0
        if type(axis) is tuple or (layout := _layout(data, axis, False)) is None:
            return None
        result = scan(kind, data, layout)
        return None if result is None else deliver(a._wrap(result), out, dtype)

    return quick


def _diff(
    a: HypercomplexArray, n: int = 1, axis: int = -1, *more: object, **others: object
) -> object:
    ndim = a._parts.ndim - 1
    if more or others or not (type(n) is type(axis) is int and n == 1 and -ndim <= axis < ndim):
        return None
    front = (slice(None),) * (axis % ndim)
    return a[(*front, slice(1, None))] - a[(*front, slice(-1))]


def _average(
    a: Storage, axis: object = None, weights: object = None, *more: object, **others: object
) -> object:
    if more or others:
        return None
    if weights is None:
        return _QUICK[np.mean](a, axis)
    if axis is not None or type(weights) is not np.ndarray:
        return None
    if weights.dtype != float or weights.shape != a._parts.shape[:-1]:
        return None
    with np.errstate(all="ignore"), blas_beside(a._parts.size):
        weight = weights.sum()
        mean = weights.ravel() @ a._parts.reshape(-1, a._width) / weight
    return a._wrap(mean) if np.isfinite(mean).all() and np.isfinite(weight) else None


_QUICK: dict[Function, Function] = {
    np.sum: _totalling(total),
    np.mean: _totalling(lambda data, layout: total(data, layout, float(layout.terms))),
    np.prod: _totalling(lambda data, layout: scan(PRODUCTS, data, layout, last_only=True)),
    np.var: _spreading(root=False),
    np.std: _spreading(root=True),
    np.cumsum: _scanning(VALUES),
    np.cumprod: _scanning(PRODUCTS),
    np.diff: _diff,
    np.average: _average,
}
# A NaN sends these to the general rule anyway.
_QUICK[np.nansum] = _QUICK[np.sum]
_QUICK[np.nanmean] = _QUICK[np.mean]
_QUICK[np.nancumsum] = _QUICK[np.cumsum]


def quick_or(function: Function, general: Function) -> Function:
    """The overload of NumPy's `function` that tries the kernels, and otherwise calls `general`."""
    quick = _QUICK.get(function)
    if quick is None:
        return general

    @functools.wraps(general)
    def overload(*args: object, **kwargs: object) -> object:
        result = quick(*args, **kwargs) if args and isinstance(args[0], Storage) else None
        return general(*args, **kwargs) if result is None else result

    return overload


def euclidean_norm(x: object, axis: object, keepdims: object) -> Floats | None:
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
