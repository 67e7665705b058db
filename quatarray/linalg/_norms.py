"""Norms of vectors and matrices."""

from collections.abc import Callable
from typing import Literal, TypeAlias, cast, overload

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .._core.convert import Operand, operand
from .._core.dispatch import handles
from .._core.hints import Axes, Numbers, QuaternionLike
from .._core.overloads.quick_reductions import euclidean_norm
from .._kernels.fft.adjoint import to_adjoint
from .._kernels.runtime.blas_threads import blas_beside, blas_for
from .._kernels.runtime.jit import Floats
from .._matrix.operands import as_matrices
from .._matrix.results import NumberOrArray
from .._util.scaling import exponent_of

NormOrder: TypeAlias = float | str | None

_EUCLIDEAN = {1: (None, 2), 2: (None, "fro", "f")}  # its names for vectors and for matrices


def _of_moduli(
    function: Callable[..., NumberOrArray], x: Operand, order: NormOrder, axis: Axes, keepdims: bool
) -> NumberOrArray:
    """A norm that depends on the moduli alone, scaled so that their powers do not overflow."""
    moduli = np.asarray(np.abs(x), np.float64)
    if order not in (None, "fro", "f", 2):
        return function(moduli, ord=order, axis=axis, keepdims=keepdims)
    exponent = exponent_of(moduli, cast(int | None, axis), keepdims=True)
    with np.errstate(under="ignore"), blas_beside(moduli.size):
        result = function(np.ldexp(moduli, -exponent), ord=order, axis=axis, keepdims=keepdims)
    return np.ldexp(result, np.reshape(exponent, np.shape(result)))


@overload
def norm(
    x: QuaternionLike, ord: NormOrder = ..., axis: None = ..., keepdims: Literal[False] = ...
) -> np.float64: ...
@overload
def norm(
    x: QuaternionLike, ord: NormOrder = ..., axis: Axes = ..., *, keepdims: Literal[True]
) -> Floats: ...
@overload
def norm(
    x: QuaternionLike, ord: NormOrder = ..., axis: Axes = ..., keepdims: bool = ...
) -> NumberOrArray: ...
@handles("linalg.norm")
def norm(
    x: QuaternionLike, ord: NormOrder = None, axis: Axes = None, keepdims: bool = False
) -> NumberOrArray:
    """A vector or matrix norm.

    Parameters
    ----------
    x : QuaternionArray
    ord, axis, keepdims
        As for `numpy.linalg.norm`. The matrix norms 2, -2 and "nuc" are of the quaternion
        matrix's singular values.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(qa.linalg.norm(qa.array([3 * qa.i, 4 * qa.k])))
    5.0
    """
    values = operand(x)
    rank = values.ndim if axis is None else len(axis) if isinstance(axis, tuple) else 1
    euclidean = (axis is None and ord is None) or ord in _EUCLIDEAN.get(rank, ())
    if euclidean and (plain := euclidean_norm(values, axis, keepdims)) is not None:
        return plain
    axes = normalize_axis_tuple(
        range(values.ndim) if axis is None else cast(int, axis), values.ndim
    )
    if len(axes) != 2 or ord not in (2, -2, "nuc"):
        return _of_moduli(np.linalg.norm, values, ord, axis, keepdims)
    matrices = as_matrices(np.moveaxis(cast(Numbers, values), axes, (-2, -1)), "x")
    with blas_for(matrices.shape[-3] * matrices.shape[-2]):
        result = np.linalg.norm(to_adjoint(matrices), cast(float, ord), axis=(-2, -1))
    result = result / (2 if ord == "nuc" else 1)
    return np.expand_dims(result, axes) if keepdims else result


@handles("linalg.vector_norm")
def _vector_norm(
    x: Operand, *, axis: Axes = None, keepdims: bool = False, ord: NormOrder = 2
) -> NumberOrArray:
    if ord == 2 and (plain := euclidean_norm(x, axis, keepdims)) is not None:
        return plain
    return _of_moduli(np.linalg.vector_norm, x, ord, axis, keepdims)


@handles("linalg.matrix_norm")
def _matrix_norm(
    x: QuaternionLike, *, keepdims: bool = False, ord: NormOrder = "fro"
) -> NumberOrArray:
    return norm(x, ord, (-2, -1), keepdims)
