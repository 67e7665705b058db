"""Linear algebra on quaternion matrices and stacks of them. `numpy.linalg` dispatches here."""

from ._adjoint import complex_adjoint, from_complex_adjoint
from ._eigen import eig, eigh, eigvals, eigvalsh
from ._factorizations import cholesky, lu, qr, svd, svdvals
from ._functions import cond, expm, matrix_power, matrix_rank, study_det
from ._norms import norm
from ._solvers import inv, lstsq, pinv, solve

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
    "inv",
    "lstsq",
    "lu",
    "matrix_power",
    "matrix_rank",
    "norm",
    "pinv",
    "qr",
    "solve",
    "study_det",
    "svd",
    "svdvals",
]
