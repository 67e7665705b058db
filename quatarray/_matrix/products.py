"""Products of stacks (count, rows, columns, parts) with real, complex or quaternion entries."""

import numpy as np

from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.blas import lapack
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.tprod.driver import matrix_product


def as_numbers(a: Floats) -> Floats | Complexes:
    """Components with one or two parts as NumPy's real or complex matrices."""
    return (a if a.shape[-1] == 1 else a.view(complex))[..., 0]


def as_components(x: Floats | Complexes) -> Floats:
    """The inverse of `as_numbers`."""
    return x[..., None].view(float)


def frobenius_norms(a: Floats) -> Floats:
    """Of each matrix. Its square may overflow or underflow."""
    norms: Floats = np.sqrt(np.einsum("bijc,bijc->b", a, a))
    return norms


def times(a: Floats, b: Floats) -> Floats:
    """a b, for entries of one kind."""
    if a.shape[-1] == 4:
        return matrix_product(a, b)
    return as_components(as_numbers(a) @ as_numbers(b))


def gram(a: Floats) -> Floats:
    """a* a, or a a* if that is smaller. Only its upper triangle need be set."""
    count, m, n, parts = a.shape
    is_wide = m < n
    if parts == 4:
        adjoint = conjugate_transpose(a)
        return matrix_product(a, adjoint) if is_wide else matrix_product(adjoint, a)
    side, depth = sorted((m, n))
    result = np.empty((count, side, side, parts))
    # Fortran sees the transposes, so the triangle and the order of the factors are reversed.
    sizes = "L", "C" if is_wide else "N", side, depth
    matrices = 1.0, np.ascontiguousarray(a), n, 0.0, result, side
    lapack("dsyrk" if parts == 1 else "zherk", *sizes, *matrices, items=count, library="blas")
    return result
