"""SciPy's Krylov solvers on the complex adjoint, with every operand scaled to about 1."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from .._core.convert import positive
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.blas_threads import blas_for
from .._kernels.runtime.jit import Complexes, Floats
from .._loading import load
from .._matrix.operands import require_in_range
from ._operators import Operator, OperatorLike, from_column, to_column, unit_scale


def _solve(
    method: str,
    a: Operator,
    b: QuaternionLike,
    x0: QuaternionLike | None,
    M: "OperatorLike | None",
    callback: Callable[[Any], object] | None,
    *,
    rtol: float,
    atol: float,
    maxiter: int | None,
    **options: object,
) -> tuple[QuaternionArray, int]:
    right, m = a.vector(b, "b"), None if M is None else Operator(M, "M", a.n)
    if not (rtol >= 0 and atol >= 0):
        raise ValueError(f"rtol and atol must be at least 0, got {rtol} and {atol}")
    if maxiter is not None:
        maxiter = positive(maxiter, "maxiter")
    start: Floats | None
    if isinstance(x0, str) and x0 == "Mb":
        start = right if m is None else m(right)
    else:
        start = None if x0 is None else a.vector(x0, "x0")
    if not right.any():
        return QuaternionArray._wrap(np.zeros((a.n, 4))), 0
    unit, errors = unit_scale(right), np.geterr()
    exponent = int(math.log2(a.scale) - math.log2(unit))  # of x over the scaled system's solution

    def solution(z: Complexes) -> QuaternionArray:
        return QuaternionArray._wrap(np.ldexp(from_column(z), exponent))

    def report(value: Any) -> None:
        value = solution(value) if np.ndim(value) else value / (1.0 if m is None else m.scale)
        with np.errstate(**errors):
            callback(value)  # type: ignore[misc]

    with np.errstate(all="ignore"):  # a breakdown raises at the next product
        z, info = getattr(load("scipy.sparse.linalg"), method)(
            a.on_columns(),
            to_column(right, unit),
            None if start is None else to_column(np.ldexp(start, -exponent)),
            rtol=rtol,
            atol=max(atol * unit, 1e-150),  # so that a residual of exactly 0 ends the iteration
            maxiter=maxiter,
            M=None if m is None else m.on_columns(),
            callback=None if callback is None else report,
            **options,
        )
        if not np.isfinite(z).all():
            raise np.linalg.LinAlgError(f"{method} broke down: A or M is singular or indefinite")
        x = solution(z)
    require_in_range(x.components, "the solution")
    return x, int(info)


def gmres(
    A: OperatorLike,
    b: QuaternionLike,
    x0: QuaternionLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    restart: int | None = None,
    maxiter: int | None = None,
    M: "OperatorLike | None" = None,
    callback: Callable[[Any], object] | None = None,
    callback_type: Literal["x", "pr_norm", "legacy"] | None = None,
) -> tuple[QuaternionArray, int]:
    """Solve A x = b by the restarted generalized minimal residual method.

    Parameters
    ----------
    A : operator, shape (n, n)
        A sparse or dense matrix, or anything with ``.shape`` and ``@`` on quaternion vectors.
    b : QuaternionArray, shape (n,) or (n, 1)
    x0 : QuaternionArray, shape (n,) or (n, 1), optional
        The first guess, by default 0.
    rtol, atol : float, optional
        The aim is ‖b - A x‖ ≤ max(rtol ‖b‖, atol).
    restart : int, optional
        The steps in a cycle, by default 20. Each keeps a vector. From n on, there is no restart.
    maxiter : int, optional
        The most cycles.
    M : operator, shape (n, n), optional
        A preconditioner, which approximates the inverse of A.
    callback : callable, optional
    callback_type : {"pr_norm", "x", "legacy"}, optional
        The callback gets the relative preconditioned residual at each step, or with "x" the
        quaternion iterate after each cycle. "legacy", the default as in SciPy, is "pr_norm"
        with `maxiter` counting steps.

    Returns
    -------
    x : QuaternionArray, shape (n,)
    info : int
        0 if the tolerance was reached, and otherwise positive.

    Examples
    --------
    >>> x, info = qa.sparse.gmres(qa.sparse.SparseMatrix([[qa.i, 0], [0, 2]]), [qa.k, 1])
    >>> np.allclose(x, [qa.j, 0.5]), info
    (True, 0)
    """
    a, steps = Operator(A, "A"), 20 if restart is None else positive(restart, "restart")
    with blas_for(a.n):
        return _solve(
            "gmres",
            a,
            b,
            x0,
            M,
            callback,
            rtol=rtol,
            atol=atol,
            maxiter=maxiter,
            restart=steps if steps < a.n else 2 * a.n,  # the order of the adjoint
            callback_type="legacy" if callback_type is None else callback_type,
        )


def cg(
    A: OperatorLike,
    b: QuaternionLike,
    x0: QuaternionLike | None = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: "OperatorLike | None" = None,
    callback: Callable[[QuaternionArray], object] | None = None,
) -> tuple[QuaternionArray, int]:
    """Solve A x = b for a Hermitian positive definite A, by conjugate gradients.

    Parameters
    ----------
    A, b, x0, rtol, atol
        As for `gmres`.
    maxiter : int, optional
        The most steps.
    M : operator, shape (n, n), optional
        A Hermitian positive definite preconditioner, which approximates the inverse of A.
    callback : callable, optional
        It gets the quaternion iterate after each step.

    Returns
    -------
    x : QuaternionArray, shape (n,)
    info : int
        0 if the tolerance was reached, and otherwise the number of steps.

    Examples
    --------
    >>> x, info = qa.sparse.cg(qa.sparse.SparseMatrix([[2, -qa.j], [qa.j, 2]]), [2, qa.j])
    >>> np.allclose(x, [1, 0]), info
    (True, 0)
    """
    a = Operator(A, "A")
    with blas_for(a.n):
        a.require_hermitian("use `gmres`")
        return _solve("cg", a, b, x0, M, callback, rtol=rtol, atol=atol, maxiter=maxiter)
