"""Reductions that are not linear: ordered products, variances and covariances."""

import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import DTypeLike

from ..._kernels.elementwise.careful import running_products
from ..._kernels.elementwise.errors import report
from ..._kernels.elementwise.reductions import Layout, scan
from ..._kernels.elementwise.sums import PRODUCTS
from ..._kernels.runtime.blas_threads import blas_beside
from ..._kernels.runtime.jit import Floats
from ..._util.hamilton import CONJUGATE, TABLE
from ..base import HypercomplexArray
from ..convert import as_buffer, components
from ..dispatch import Function, handles, handles_family, name_of
from ..quaternion import QuaternionArray
from ..results import deliver
from ..ufunc_calls import as_mask
from .binding import Call
from .linear import on_components
from .quick_reductions import quick_or

_ONE = np.array([1.0, 0.0, 0.0, 0.0])
_CAREFUL_RUN = 1024  # products between two looks at whether all are NaN


def _running(data: Floats) -> Floats:
    """Cumulative products along the first axis."""
    data = as_buffer(data)
    if (result := scan(PRODUCTS, data, Layout.of(data.shape, 0))) is not None:
        return result
    result = np.empty(data.shape)
    shape = (len(data), math.prod(data.shape[1:-1]), 4)
    factors = data.reshape(shape)
    products = result.reshape(shape)
    products[:1] = factors[:1]
    step = max(_CAREFUL_RUN // max(shape[1], 1), 16)
    errors = 0
    for start in range(1, len(data), step):
        if np.isnan(products[start - 1]).all():  # as a long product is soon after it overflows
            products[start:] = np.nan
            break
        run = np.concatenate([products[start - 1 : start], factors[start : start + step]])
        errors |= running_products(run, products[start - 1 : start + step])
    report(errors)
    return result


def prod(
    a: object,
    axis: int | Sequence[int] | None = None,
    dtype: DTypeLike | None = None,
    out: object = None,
    keepdims: bool = False,
    initial: object = None,
    where: object = True,
) -> object:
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
    return deliver(result, out, dtype)


def cumprod(
    a: object, axis: int | None = None, dtype: DTypeLike | None = None, out: object = None
) -> object:
    """Later factors stand on the right."""
    data = components(a)
    if axis is None or data.ndim == 1:
        data = data.reshape(-1, 4)
    axis = normalize_axis_index(axis or 0, data.ndim - 1)
    result = np.moveaxis(_running(np.moveaxis(data, axis, 0)), 0, axis)
    return deliver(QuaternionArray._wrap(result), out, dtype)


handles("prod", octonions=False)(quick_or(np.prod, prod))
handles("cumprod", octonions=False)(quick_or(np.cumprod, cumprod))


@handles("cumulative_prod", octonions=False)
def cumulative_prod(
    x: HypercomplexArray,
    *,
    axis: int | None = None,
    dtype: DTypeLike | None = None,
    out: object = None,
    include_initial: bool = False,
) -> object:
    """See `numpy.cumulative_prod`."""
    x = x if x.ndim else x[None]
    if axis is None and x.ndim > 1:
        raise ValueError("numpy.cumulative_prod needs an axis for more than one dimension")
    return cumprod(np.insert(x, 0, 1, axis or 0) if include_initial else x, axis, dtype, out)


def _ones_for_nan(overload: Function) -> Function:
    return lambda a, *args, **kwargs: overload(np.where(np.isnan(a), 1.0, a), *args, **kwargs)


handles("nanprod", octonions=False)(_ones_for_nan(prod))
handles("nancumprod", octonions=False)(_ones_for_nan(cumprod))


def _spread(function: Function, variance: Callable[..., Floats]) -> Function:
    """The mean squared distance from the mean is the sum of the components' variances."""

    def overload(*args: object, **kwargs: object) -> object:
        call = Call(variance, "_ mean", args, kwargs)
        _, variances = on_components(call, name_of(function), variance is np.nanvar)
        total = sum(variances)
        return call.deliver(total if function is variance else np.sqrt(total))

    return quick_or(function, overload)


handles_family("var std", _spread, np.var)
handles_family("nanvar nanstd", _spread, np.nanvar)


@handles("cov", octonions=False)
def cov(
    m: object,
    y: object = None,
    rowvar: bool = True,
    *args: object,
    dtype: DTypeLike | None = None,
    **options: object,
) -> HypercomplexArray:
    """E[(x - mean) conj(y - mean)], assembled from the covariances of the components."""
    rows = []
    for data in (components(x) for x in (m, y) if x is not None):
        if data.ndim > 3:
            raise ValueError(f"numpy.cov takes at most two dimensions, got {data.shape[:-1]}")
        if data.ndim < 3:
            rows.append(data.reshape(1, -1, 4))
        else:
            rows.append(data if rowvar else data.swapaxes(0, 1))
    variables = np.concatenate(rows).swapaxes(1, 2)
    n = len(variables)
    of_reals: Callable[..., Floats] = np.cov
    with blas_beside(variables.size):
        real = of_reals(variables.reshape(4 * n, -1), None, True, *args, **options)
    real = real.reshape(n, 4, n, 4)
    result = np.einsum("cab,iajb->ijc", TABLE * CONJUGATE, real, order="C")
    return cast(HypercomplexArray, deliver(QuaternionArray._wrap(result).squeeze(), None, dtype))


@handles("corrcoef", octonions=False)
def corrcoef(
    x: object, y: object = None, rowvar: bool = True, *, dtype: DTypeLike | None = None
) -> object:
    """See `numpy.corrcoef`."""
    c = cov(x, y, rowvar, dtype=dtype)
    c = c if c.ndim else c[None, None]
    deviations = np.sqrt(np.diagonal(c.real))
    return (c / deviations[:, None] / deviations).squeeze()
