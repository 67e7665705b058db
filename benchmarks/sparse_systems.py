"""Sparse systems with five entries in a row, for the rows and the benchmarks of `qa.sparse`."""

import math

import numpy as np
import scipy.sparse as sp


def parts(n: int, band: bool = False) -> list[sp.csr_array]:
    """w, x, y and z of a diagonally dominant matrix: a square grid's stencil, or a narrow band."""
    rng, far = np.random.default_rng(0), 2 if band else max(math.isqrt(n), 2)
    offsets = [-far, -1, 0, 1, far]
    result = []
    for centre in 6, 0, 0, 0:
        diagonals = rng.uniform(-1, 1, (5, n))
        diagonals[2] += centre
        result.append(sp.dia_array((diagonals, offsets), shape=(n, n)).tocsr())
    return result


def adjoint(w: sp.csr_array, x: sp.csr_array, y: sp.csr_array, z: sp.csr_array) -> sp.csr_array:
    """The complex matrix that a user would hand to SciPy. It acts on (z1, -conj z2)."""
    a1, a2 = w + 1j * x, y + 1j * z
    return sp.block_array([[a1, a2], [-a2.conj(), a1.conj()]], format="csr")
