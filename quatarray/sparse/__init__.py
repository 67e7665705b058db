"""Sparse quaternion matrices, operators such as convolutions, and solvers for both."""

from ._convolution import convolution
from ._direct import spsolve
from ._eigen import eigsh
from ._iterative import cg, gmres
from ._least_squares import lsqr
from ._linear_operator import LinearOperator
from ._matrix import SparseMatrix, from_components, kron

__all__ = [
    "LinearOperator",
    "SparseMatrix",
    "cg",
    "convolution",
    "eigsh",
    "from_components",
    "gmres",
    "kron",
    "lsqr",
    "spsolve",
]
