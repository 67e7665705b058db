"""The product of a matrix with one axis of a tensor."""

import math
import operator
from typing import Literal, SupportsIndex

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from .._core.algebra import Storage
from .._core.convert import components, operand, promote
from .._core.hints import QuaternionLike, TensorLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats
from .._kernels.tprod.driver import matrix_product
from .operands import as_tensor


def with_any_axes(value: object) -> Floats:
    """The components of an operand A. A plain array of three axes or more is read as by `tprod`."""
    x = operand(value)
    if isinstance(x, Storage) or x.ndim <= 3:
        return promote(x, 4)
    if x.shape[3:] != (4,) or x.dtype.kind == "c":
        raise ValueError(
            f"A is a plain array of shape {x.shape}. With more than three axes that must be real "
            "components (m, n, p, 4); make any other a QuaternionArray, by `qa.from_components` "
            "for real values or `qa.from_complex` for complex ones"
        )
    return as_tensor(x)


def mode_product(
    A: TensorLike,
    M: QuaternionLike,
    axis: SupportsIndex,
    *,
    side: Literal["left", "right"] = "left",
) -> QuaternionArray:
    """M times each fibre of A along `axis`.

    For ``axis=-1`` that is ``C[i, j, k] = sum(M[k, t] * A[i, j, t] for t in range(p))``.

    Parameters
    ----------
    A : QuaternionArray
        With any number of axes. A plain array of three or more is read as by `tprod`.
    M : QuaternionArray, shape (..., r, A.shape[axis])
        Its leading axes broadcast with those before the last three of A.
    axis : int
        Of A, counting its batch axes. With a stack of matrices, one of the last three.
    side : {"left", "right"}, optional
        Where M's entries stand. With "right" the terms are ``A[i, j, t] * M[k, t]``, for an M of
        the same shape.

    Returns
    -------
    QuaternionArray
        Of A's shape, but with length r along `axis`.

    Notes
    -----
    Products on the same side along different axes do not commute, unless the matrices' entries do.
    One on the left always commutes with one on the right along another axis.

    Examples
    --------
    >>> A = qa.random.normal((4, 3, 2), rng=0)
    >>> C = qa.mode_product(A, [[1, qa.j]], axis=2)
    >>> np.allclose(C[:, :, 0], A[:, :, 0] + qa.j * A[:, :, 1])
    True
    """
    if side not in ("left", "right"):
        raise ValueError(f'side must be "left" or "right", got {side!r}')
    matrix = components(M)
    a = with_any_axes(A)
    shape, stack = a.shape[:-1], matrix.shape[:-3]
    number = normalize_axis_index(operator.index(axis), len(shape))
    if matrix.ndim < 3 or matrix.shape[-2] != shape[number]:
        raise ValueError(
            f"M must have shape (..., r, {shape[number]}) for axis {axis} of shape {shape}, "
            f"got shape {matrix.shape[:-1]}"
        )
    lead = max(len(shape) - 3, 0) if stack else 0
    lengths = zip(stack[::-1], shape[:lead][::-1], strict=False)
    if number < lead or any(i != j and 1 not in (i, j) for i, j in lengths):
        raise ValueError(
            f"a stack M of shape {matrix.shape[:-1]} must broadcast with the batch axes of shape "
            f"{shape}, and axis must be one of the last three; got axis {axis}"
        )
    fibres = np.moveaxis(a, number, lead)
    rest = fibres.shape[lead + 1 : -1]
    unfolding = fibres.reshape(*fibres.shape[: lead + 1], math.prod(rest), 4)
    if side == "left":
        c = matrix_product(matrix, unfolding)
    else:
        c = matrix_product(unfolding.swapaxes(-3, -2), matrix.swapaxes(-3, -2)).swapaxes(-3, -2)
    c = np.moveaxis(c.reshape(*c.shape[:-2], *rest, 4), c.ndim - 3, number - a.ndim)
    return QuaternionArray._wrap(np.ascontiguousarray(c))
