"""Triangular systems and Sylvester's equation."""

from typing import Literal

import numpy as np

from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.linalg.elimination import solve_upper
from .._kernels.linalg.stacks import for_each_of_components
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.jit import Floats
from .._matrix import schur
from .._matrix.operands import (
    as_matrices,
    require_finite,
    require_in_range,
    right_hand_side,
    scaled_back,
    which_item,
)
from .._matrix.precision import EPS
from .._matrix.schur import with_diagonal
from .._util.loading import load
from .._util.scaling import matrix_exponents, scaled
from .._util.warn import warn

_wrap = QuaternionArray._wrap


def _broadcast(*stacks: Floats) -> list[Floats]:
    try:
        batch = np.broadcast_shapes(*(x.shape[:-3] for x in stacks))
    except ValueError:
        shapes = ", ".join(str(x.shape[:-1]) for x in stacks)
        raise np.linalg.LinAlgError(f"the stacks of shapes {shapes} do not broadcast") from None
    return [np.broadcast_to(x, (*batch, *x.shape[-3:])) for x in stacks]


def solve_triangular(
    a: QuaternionLike,
    b: QuaternionLike,
    trans: Literal[0, 1, 2, "N", "T", "C"] = 0,
    lower: bool = False,
    unit_diagonal: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
) -> QuaternionArray:
    """The x with a x = b for a triangular `a`, as in `scipy.linalg.solve_triangular`.

    Parameters
    ----------
    a : QuaternionArray, shape (..., n, n)
    b : QuaternionArray, shape (n,) or (..., n, s)
    trans : {0, 1, 2, "N", "T", "C"}, optional
        Solve with `a`, its transpose or its conjugate transpose.
    lower : bool, optional
        Read the lower triangle, and not the upper one.
    unit_diagonal : bool, optional
        Take the diagonal for ones, without reading it.
    overwrite_b, check_finite : bool, optional
        Without effect: nothing is overwritten, and what is read is always checked.

    Returns
    -------
    QuaternionArray, shape (..., n) or (..., n, s)

    Raises
    ------
    numpy.linalg.LinAlgError
        If the diagonal has a zero.

    Examples
    --------
    >>> np.allclose(qa.linalg.solve_triangular([[qa.i, 1], [0, 2]], [0, 2 * qa.j]), [qa.k, qa.j])
    True
    """
    if trans not in (0, 1, 2, "N", "T", "C"):
        raise ValueError(f'trans must be 0, 1, 2, "N", "T" or "C", got {trans!r}')
    t = as_matrices(a, square=True, finite=False)
    c, is_vector = right_hand_side(t, b)
    n = t.shape[-2]
    if unit_diagonal or not np.isfinite(t).all():
        t = with_diagonal(t, np.ones(n)) if unit_diagonal else t.copy()
        unread = np.tri(n, k=-1, dtype=bool)
        t[..., unread.T if lower else unread, :] = 0.0
        require_finite(t, "a")
    diagonal = np.diagonal(t, axis1=-3, axis2=-2).mT
    if (zeros := ~diagonal.any(axis=-1)).any():
        raise np.linalg.LinAlgError(
            f"Singular matrix{which_item(np.asarray(zeros.any(axis=-1)))}: "
            f"entry {np.argwhere(zeros)[0, -1]} of its diagonal is zero"
        )
    if trans not in (0, "N"):
        t = conjugate_transpose(t) if trans in (2, "C") else t.swapaxes(-3, -2)
        lower = not lower
    order = slice(None, None, -1 if lower else 1)
    t, c = t[..., order, order, :], c[..., order, :, :]
    (x,) = for_each_of_components(lambda *system: (solve_upper(*system),), *_broadcast(t, c))
    require_in_range(x, "the solution")
    result = _wrap(np.ascontiguousarray(x[..., order, :, :]))
    return result[..., 0] if is_vector else result


def solve_sylvester(a: QuaternionLike, b: QuaternionLike, q: QuaternionLike) -> QuaternionArray:
    """The X with a X + X b = q, by the method of Bartels and Stewart.

    There is exactly one if `a` and `-b` have no right eigenvalue in common.

    Parameters
    ----------
    a : QuaternionArray, shape (..., m, m)
    b : QuaternionArray, shape (..., n, n)
    q : QuaternionArray, shape (..., m, n)

    Returns
    -------
    QuaternionArray, shape (..., m, n)

    Raises
    ------
    numpy.linalg.LinAlgError
        If `a` and `-b` share an eigenvalue exactly.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If the equation is singular to working precision.

    Examples
    --------
    >>> np.allclose(qa.linalg.solve_sylvester([[2 * qa.i]], [[qa.i]], [[qa.k]]), qa.j)
    True
    """
    left = as_matrices(a, square=True)
    right = as_matrices(b, "b", square=True)
    c = as_matrices(q, "q")
    shape = left.shape[-2], right.shape[-2]
    if c.shape[-3:-1] != shape:
        raise np.linalg.LinAlgError(
            f"a of shape {left.shape[:-1]} and b of shape {right.shape[:-1]} need q of shape "
            f"{shape} or a stack of them, got {c.shape[:-1]}"
        )
    left, right, c = _broadcast(left, right, c)
    sizes = (abs(x).max((-3, -2, -1), keepdims=True, initial=0.0) for x in (left, right))
    shared = matrix_exponents(np.maximum(*sizes))
    own = matrix_exponents(c)
    with np.errstate(all="ignore"):
        stacks = scaled(left, -shared), scaled(right, -shared), scaled(c, -own)
        x, gaps = for_each_of_components(schur.solve_sylvester, *stacks)
    if (singular := np.asarray(gaps == 0)).any():
        raise np.linalg.LinAlgError(
            f"Singular equation{which_item(singular)}: a and -b have an eigenvalue in common"
        )
    result = scaled_back(x, own - shared, "the solution")
    # Defective eigenvalues drift apart by rounding, and then only the size of X shows them.
    floor = 4 * EPS * max(shape)
    growth = abs(x).max((-3, -2, -1), initial=0.0)
    if (unreliable := np.asarray((gaps < floor) | (growth * floor > 1))).any():
        warn(
            f"Ill-conditioned equation{which_item(unreliable)}: a and -b have an eigenvalue in "
            "common to working precision, so the result may be inaccurate",
            load("scipy.linalg").LinAlgWarning,
        )
    return _wrap(result)
