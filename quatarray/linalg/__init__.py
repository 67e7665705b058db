"""Linear algebra on quaternion matrices and stacks of them. `numpy.linalg` dispatches here."""

from ._adjoint import complex_adjoint, from_complex_adjoint
from ._eigen import eig, eigh, eigvals, eigvalsh
from ._equations import solve_sylvester, solve_triangular
from ._factorizations import cholesky, lu, qr, svd, svdvals
from ._functions import cond, expm, matrix_power, matrix_rank, study_det
from ._norms import norm
from ._schur import hessenberg, logm, schur, sqrtm
from ._solvers import inv, lstsq, pinv, solve
from ._subspaces import null_space, polar, randomized_svd

__all__ = [
    "cholesky",
    "complex_adjoint",
    "cond",
    "eig",
    "eigh",
    "eigvals",
    "eigvalsh",
    "expm",
    "from_complex_adjoint",
    "hessenberg",
    "inv",
    "logm",
    "lstsq",
    "lu",
    "matrix_power",
    "matrix_rank",
    "norm",
    "null_space",
    "pinv",
    "polar",
    "qr",
    "randomized_svd",
    "schur",
    "solve",
    "solve_sylvester",
    "solve_triangular",
    "sqrtm",
    "study_det",
    "svd",
    "svdvals",
]
