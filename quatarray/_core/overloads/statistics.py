"""Reductions that are not linear: ordered products, variances and covariances."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from ..._kernels.elementwise.careful import running_products
from ..._kernels.elementwise.errors import report
from ..._kernels.elementwise.reductions import Layout, scan
from ..._kernels.elementwise.sums import PRODUCTS
from ..._kernels.runtime.blas_threads import blas_beside
from ..._kernels.runtime.jit import Floats
from ..._util.hamilton import CONJUGATE, TABLE
from ..convert import as_buffer, components
from ..dispatch import handles, handles_family, name_of
from ..quaternion import QuaternionArray
from ..results import cast, deliver
from ..ufunc_calls import as_mask
from .binding import Call
from .linear import on_components
from .plain import SHORT, before

_ONE = np.array([1.0, 0.0, 0.0, 0.0])
_CAREFUL_RUN = 1024  # products between two looks at whether all are NaN


def _running(data: Floats) -> Floats:
    """Cumulative products along the first axis."""
    data = as_buffer(data)
    if (result := scan(PRODUCTS, data, Layout.of(data.shape, 0))) is not None:
        return result
    result = np.empty(data.shape)
    shape = (len(data), math.prod(data.shape[1:-1]), 4)
    factors, products, errors = data.reshape(shape), result.reshape(shape), 0
    products[:1], step = factors[:1], max(_CAREFUL_RUN // max(shape[1], 1), 16)
    for start in range(1, len(data), step):
        if np.isnan(products[start - 1]).all():  # as a long product is soon after it overflows
            products[start:] = np.nan
            break
        run = np.concatenate([products[start - 1 : start], factors[start : start + step]])
        errors |= running_products(run, products[start - 1 : start + step])
    report(errors)
    return result


def prod(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    """The factors stand in C order, after `initial`."""
    data = components(a)
    ndim = data.ndim - 1
    if where is not True:
        data = np.where(np.broadcast_to(as_mask(where), data.shape[:-1])[..., None], data, _ONE)
    axes = tuple(sorted(normalize_axis_tuple(range(ndim) if axis is None else axis, ndim)))
    data = np.moveaxis(data, axes, range(len(axes)))
    rest = data.shape[len(axes) :]
    data = data.reshape(math.prod(data.shape[: len(axes)]), *rest)
    if initial is not None or len(data) == 0:
        first = _ONE if initial is None else components(initial)
        data = np.concatenate([np.broadcast_to(first, (1, *rest)), data])
    total = _running(data)[-1].copy()
    result = QuaternionArray._wrap(np.expand_dims(total, axes) if keepdims else total)
    return deliver(cast(result, dtype), out)


def cumprod(a: Any, axis: int | None = None, dtype: Any = None, out: Any = None) -> Any:
    """Later factors stand on the right."""
    data = components(a)
    if axis is None or data.ndim == 1:
        data = data.reshape(-1, 4)
    axis = normalize_axis_index(axis or 0, data.ndim - 1)
    result = np.moveaxis(_running(np.moveaxis(data, axis, 0)), 0, axis)
    return deliver(cast(QuaternionArray._wrap(result), dtype), out)


handles("prod", octonions=False)(before(SHORT[np.prod], prod))
handles("cumprod", octonions=False)(before(SHORT[np.cumprod], cumprod))


@handles("cumulative_prod", octonions=False)
def cumulative_prod(
    x: Any, *, axis: int | None = None, include_initial: bool = False, **options: Any
) -> Any:
    """See `numpy.cumulative_prod`."""
    x = np.atleast_1d(x)
    if axis is None and x.ndim > 1:
        raise ValueError("numpy.cumulative_prod needs an axis for more than one dimension")
    return cumprod(np.insert(x, 0, 1, axis or 0) if include_initial else x, axis, **options)


def _ones_for_nan(overload: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, *args, **kwargs: overload(np.where(np.isnan(a), 1.0, a), *args, **kwargs)


handles("nanprod", octonions=False)(_ones_for_nan(prod))
handles("nancumprod", octonions=False)(_ones_for_nan(cumprod))


def _spread(function: Any, variance: Any) -> Callable[..., Any]:
    """The mean squared distance from the mean is the sum of the components' variances."""

    def overload(*args: Any, **kwargs: Any) -> Any:
        call = Call(variance, "_ mean", args, kwargs)
        total = sum(on_components(call, name_of(function), variance is np.nanvar)[1])
        return deliver(
            cast(total if function is variance else np.sqrt(total), call.dtype), call.out
        )

    return before(SHORT[function], overload) if function in SHORT else overload


handles_family("var std", _spread, np.var)
handles_family("nanvar nanstd", _spread, np.nanvar)


@handles("cov", octonions=False)
def cov(m: Any, y: Any = None, rowvar: bool = True, *args: Any, **options: Any) -> Any:
    """E[(x - mean) conj(y - mean)], assembled from the covariances of the components."""
    dtype, rows = options.pop("dtype", None), []
    for data in (components(x) for x in (m, y) if x is not None):
        if data.ndim > 3:
            raise ValueError(f"numpy.cov takes at most two dimensions, got {data.shape[:-1]}")
        rows.append(
            data.reshape(1, -1, 4) if data.ndim < 3 else data if rowvar else data.swapaxes(0, 1)
        )
    variables = np.concatenate(rows).swapaxes(1, 2)
    n = len(variables)
    with blas_beside(variables.size):
        real = np.cov(variables.reshape(4 * n, -1), None, True, *args, **options)
    real = real.reshape(n, 4, n, 4)
    result = np.einsum("cab,iajb->ijc", TABLE * CONJUGATE, real, order="C")
    return cast(QuaternionArray._wrap(result).squeeze(), dtype)


@handles("corrcoef", octonions=False)
def corrcoef(x: Any, y: Any = None, rowvar: bool = True, *, dtype: Any = None) -> Any:
    """See `numpy.corrcoef`."""
    c = np.atleast_2d(cov(x, y, rowvar, dtype=dtype))
    deviations = np.sqrt(np.diagonal(c.real))
    return (c / deviations[:, None] / deviations).squeeze()
