"""Sparse quaternion matrices, and solvers for them and for other operators."""

from ._direct import spsolve
from ._eigen import eigsh
from ._iterative import cg, gmres
from ._matrix import SparseMatrix, from_components

__all__ = ["SparseMatrix", "cg", "eigsh", "from_components", "gmres", "spsolve"]
