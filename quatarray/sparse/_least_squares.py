"""Least squares by SciPy's LSQR.

Every scalar in that method is real, so on the real components it takes the very steps that it would
take in quaternions.
"""

import math
from typing import TypeAlias

import numpy as np

from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.blas_threads import blas_for
from .._kernels.runtime.jit import Floats
from .._matrix.operands import require_in_range
from .._util.loading import load
from .._util.scaling import unit_scale
from .._util.validation import positive, require_not_negative
from ._linear_operator import OperatorLike
from ._operators import Operator

_Result: TypeAlias = tuple[
    QuaternionArray, int, int, float, float, float, float, float, float, Floats
]


def lsqr(
    A: OperatorLike,
    b: QuaternionLike,
    damp: float = 0.0,
    atol: float = 1e-6,
    btol: float = 1e-6,
    conlim: float = 1e8,
    iter_lim: int | None = None,
    show: bool = False,
    calc_var: bool = False,
    x0: QuaternionLike | None = None,
) -> _Result:
    """Minimise ‖A x - b‖² + damp² ‖x - x0‖², with the arguments and results of SciPy's `lsqr`.

    Parameters
    ----------
    A : operator, shape (m, n)
        As for `gmres`, but of any shape and rank. It needs a conjugate transpose ``.H``.
    b : QuaternionArray, shape (m,) or (m, 1)
    damp : float, optional
        The weight of Tikhonov's regularization.
    atol, btol : float, optional
        The relative errors of A and b. It stops once x solves a problem that is as near.
    conlim : float, optional
        It also stops once the estimate of the condition number exceeds this.
    iter_lim : int, optional
        The most steps. By default 8 n, which is twice the real unknowns.
    show : bool, optional
        Print SciPy's log. It is that of the real components, with A and b scaled to about 1.
    calc_var : bool, optional
        Whether to estimate `var`.
    x0 : QuaternionArray, shape (n,) or (n, 1), optional
        The first guess, by default 0.

    Returns
    -------
    x : QuaternionArray, shape (n,)
    istop : int
        Why it stopped. 0: x0 is the solution. 1 or 4: x solves A x = b. 2 or 5: x minimises the
        sum. 3 or 6: A is too ill-conditioned. 7: it reached `iter_lim`.
    itn : int
        The steps.
    r1norm, r2norm : float
        ‖b - A x‖, and the root of the whole sum.
    anorm, acond : float
        Estimates of the Frobenius norm and the condition number of A stacked on damp I.
    arnorm : float
        An estimate of ‖Aᴴ (b - A x) - damp² (x - x0)‖.
    xnorm : float
        ‖x - x0‖.
    var : ndarray, shape (n,)
        An estimate of the diagonal of (Aᴴ A + damp² I)⁻¹, or zeros without `calc_var`.

    Raises
    ------
    numpy.linalg.LinAlgError
        If ``A.H`` proves not to be the conjugate transpose of A.

    Examples
    --------
    >>> x, istop = qa.sparse.lsqr([[qa.i], [qa.i]], [qa.k, 3 * qa.k])[:2]
    >>> np.allclose(x, [2 * qa.j]), istop
    (True, 2)
    """
    a = Operator(A, "A", square=False)
    right = a.vector(b, "b", a.m)
    start = None if x0 is None else a.vector(x0, "x0")
    for name, value in {"damp": damp, "atol": atol, "btol": btol, "conlim": conlim}.items():
        require_not_negative(value, name)
    if damp == math.inf:
        raise ValueError("damp must be finite")
    if iter_lim is not None:
        iter_lim = positive(iter_lim, "iter_lim")

    with blas_for(max(a.m, a.n)), np.errstate(all="ignore"):
        a.require_true_adjoint()
        # SciPy finds the step from x0. Given x0 itself, it would divide by ‖b‖, which may be 0.
        residual = right if start is None else right - a(start)
        # Its tests add ε to products of norms, which stops a problem of small numbers too soon.
        scale = min(a.scale, float(unit_scale(np.array(damp, float)))) if damp else a.scale
        unit = float(unit_scale(residual))
        exponent = int(math.log2(scale) - math.log2(unit))  # of the step over the scaled one
        if start is not None and btol and residual.any():  # btol stays relative to ‖b‖
            btol *= float(np.linalg.norm(right * unit) / np.linalg.norm(residual * unit))
        linalg = load("scipy.sparse.linalg")
        on_reals = linalg.LinearOperator(
            (4 * a.m, 4 * a.n),
            lambda x: a(x.reshape(a.n, 4)).ravel() * scale,
            lambda y: a.adjoint(y.reshape(a.m, 4)).ravel() * scale,
            dtype=float,
        )
        limits = atol, btol, conlim, iter_lim
        z, istop, itn, r1norm, r2norm, anorm, acond, arnorm, xnorm, var = linalg.lsqr(
            on_reals, residual.ravel() * unit, damp * scale, *limits, show, calc_var
        )
        x = np.ldexp(z, exponent).reshape(a.n, 4)
        if start is not None:
            x += start
        require_in_range(x, "the solution")
        return (
            QuaternionArray._wrap(x),
            int(istop),
            int(itn),
            float(r1norm / unit),
            float(r2norm / unit),
            float(anorm / scale),
            float(acond),
            float(arnorm / scale / unit),
            float(np.ldexp(xnorm, exponent)),
            var.reshape(a.n, 4).sum(axis=1) * scale * scale,
        )
