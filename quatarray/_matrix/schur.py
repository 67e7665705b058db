"""Hessenberg and Schur forms of stacks (count, n, n, 4), and the equations that they solve."""

import math

import numpy as np
from numpy.typing import NDArray

from .._core.quaternion import QuaternionArray
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import substitution
from .._kernels.linalg.condensed import hessenberg
from .._kernels.linalg.qr_iteration import triangularize_hessenberg
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Complexes, Floats
from .._util.scaling import matrix_exponents, scaled

_wrap = QuaternionArray._wrap
_NO_GAP = 1e-300  # stands in for the distance between equal eigenvalues


def product(first: Floats, *others: Floats) -> Floats:
    """Of matrices, in their order."""
    for other in others:
        first = (_wrap(first) @ _wrap(other))._parts
    return first


def restored(t: Floats, z: Floats) -> Floats:
    """Z T Z*."""
    return product(z, t, conjugate_transpose(z))


def diagonal_of(t: Floats) -> Complexes:
    """The complex part of the diagonal."""
    k = np.arange(t.shape[-2])
    values: Complexes = t[..., k, k, 0] + 1j * t[..., k, k, 1]
    return values


def with_diagonal(t: Floats, values: Complexes | Floats) -> Floats:
    """A copy with these numbers on its diagonal."""
    t, k = t.copy(), np.arange(t.shape[-2])
    t[..., k, k, 0] = values.real
    t[..., k, k, 1] = values.imag
    t[..., k, k, 2:] = 0.0
    return t


def block_triangular_order(a: Floats) -> NDArray[np.intp]:
    """For each matrix, an order of rows and columns that makes it as near triangular as any can.

    Say that i leads to j if a[i, j] is not zero. Indices that lead to each other, directly or not,
    form a diagonal block, and a block comes before those that it leads to. A matrix that is block
    upper triangular already keeps its order.
    """
    n = a.shape[1]
    leads = a.any(axis=-1) | np.eye(n, dtype=bool)
    with blas_limit():
        while not leads.all():  # each squaring doubles the length of the paths that are known
            paths = leads.astype(np.float32)
            leads, before = paths @ paths > 0, leads
            if np.array_equal(leads, before):
                break
    # If i leads to j, whatever leads to i leads to j too. So neither key is less for j than for i.
    last_source = n - 1 - leads[:, ::-1].argmax(axis=1)
    sources = leads.sum(axis=1)
    block = (leads & leads.mT).argmax(axis=1)
    return np.lexsort((block, sources, last_source))


def schur(a: Floats) -> tuple[Floats, Floats]:
    """T and Z with a = Z T Z*. T's diagonal has x ≥ 0 = y = z.

    Eigenvalues that a permutation can isolate are isolated first, as by LAPACK's balancing.
    Reflections would mix them with the rest, and a defective one would lose most of its digits.
    """
    if a.any(axis=-1).all():
        return _schur_by_reflections(a)
    order = block_triangular_order(a)
    items = np.arange(len(a))[:, None]
    t, z = _schur_by_reflections(a[items[..., None], order[:, :, None], order[:, None]])
    return t, z[items, np.argsort(order)]


def _schur_by_reflections(a: Floats) -> tuple[Floats, Floats]:
    """QR steps leave quaternions on the diagonal. A unit for each then turns it to the i axis."""
    exponents = matrix_exponents(a)
    t, z = triangularize_hessenberg(*hessenberg(scaled(a, -exponents)))
    k = np.arange(a.shape[1])
    real, vector = t[:, k, k, 0], t[:, k, k, 1:]
    with np.errstate(under="ignore"):
        size = abs(vector).max(axis=-1)
        x, y, w = np.moveaxis(vector / np.where(size > 0, size, 1.0)[..., None], -1, 0)
        length = np.sqrt(x * x + y * y + w * w)
        # Both turn i to the vector, and each is free of cancellation on its side.
        far = np.where(size > 0, length + abs(x), 1.0)
        turns = np.where(x < 0, [-w, y, far, 0 * x], [far, 0 * x, -w, y])
        u = _wrap(np.moveaxis(turns / np.linalg.norm(turns, axis=0), 0, -1).copy())
        t = (u.conj()[:, :, None] * _wrap(t) * u[:, None])._parts
        t = with_diagonal(t, real + 1j * (length * size))
        return scaled(t, exponents), (_wrap(z) * u[:, None])._parts


def _exchange(a: complex, b: complex, c: Complexes) -> Complexes:
    """The adjoint of the unitary matrix that exchanges the eigenvalues of [[a, c], [0, b]].

    Its first column is the eigenvector (x, r) of b, where a x - x b = -c r. `c` is two halves.
    """
    gaps = (b - a) or _NO_GAP, (b.conjugate() - a) or _NO_GAP
    r = min(1.0, abs(gaps[0]))
    x1, x2 = (c[i] * (r / gaps[i]) for i in range(2))
    y1, y2 = x1.conjugate(), x2.conjugate()
    g = np.array([[x1, x2, r, 0], [-y2, y1, 0, r], [r, 0, -y1, x2], [0, r, -y2, -x1]])
    unitary: Complexes = g / math.hypot(abs(x1), abs(x2), r)
    return unitary


def reorder(t: Floats, z: Floats, keys: list[int]) -> tuple[Floats, Floats]:
    """One Schur form with its eigenvalues in the stable order of their `keys`, by insertion."""
    n = len(t)
    keys = list(keys)
    values = diagonal_of(t).tolist()
    both = to_adjoint(np.concatenate([t, z]))
    with blas_limit(), np.errstate(under="ignore"):
        for start in range(1, n):
            for j in range(start, 0, -1):
                if keys[j - 1] <= keys[j]:
                    break
                g = _exchange(values[j - 1], values[j], both[2 * j - 2, 2 * j : 2 * j + 2])
                four = slice(2 * j - 2, 2 * j + 2)
                both[four] = g.conj().T @ both[four]
                both[:, four] = both[:, four] @ g
                keys[j - 1], keys[j] = keys[j], keys[j - 1]
                values[j - 1], values[j] = values[j], values[j - 1]
    t, z = np.split(from_adjoint(both), 2)
    t[np.tri(n, dtype=bool)] = 0.0
    return with_diagonal(t, np.array(values, complex)), z


def solve_sylvester(a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats]:
    """The X with a X + X b = c, and the least distance between eigenvalues of a and -b.

    The larger of a and b must be of size about 1.
    """
    (t, u), (s, v) = schur(a), schur(b)
    gaps: Floats = np.abs(diagonal_of(t)[:, :, None] + diagonal_of(s).conj()[:, None])
    y = substitution.solve_sylvester(t, s, product(conjugate_transpose(u), c, v))
    return product(u, y, conjugate_transpose(v)), gaps.min(axis=(1, 2), initial=np.inf)
