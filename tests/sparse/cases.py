"""Matrices of many structures, and the forms in which a solver may get them."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import quatarray as qa
from quatarray.sparse import SparseMatrix

from .. import reference

PARTS = {"real": [1, 0, 0, 0], "complex": [1, 1, 0, 0], "jk": [0, 0, 1, 1], "full": [1, 1, 1, 1]}


def scattered(m, n, parts="full", seed=0, density=0.1):
    """Components, each with a pattern of its own."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, n, 4)) * (rng.random((m, n, 4)) < density) * PARTS[parts]


def adjoined(a):
    return reference.conj(a).swapaxes(0, 1)


def diagonal(values):
    return np.diag(values)[..., None] * [1.0, 0, 0, 0]


def hermitian(n, parts="full", seed=0):
    a = scattered(n, n, parts, seed)
    return a + adjoined(a)


def definite(n, parts="full", seed=0):
    a = hermitian(n, parts, seed)
    return a + diagonal(1 + np.abs(a).sum((1, 2)))


def with_spectrum(values, seed=0):
    """Q diag(values) Qᴴ for a quaternion reflection Q."""
    u = np.random.default_rng(seed).standard_normal((len(values), 1, 4))
    q = diagonal(np.ones(len(u))) - 2 * reference.matmul(u, adjoined(u)) / np.sum(u * u)
    return reference.matmul(reference.matmul(q, diagonal(values)), q)


def sparse(a):
    return SparseMatrix(qa.array(a))


class Opaque:
    """Has nothing but `@` with vectors, and `.shape`."""

    def __init__(self, a):
        self.shape, self._matrix = a.shape[:2], qa.array(a)

    def __matmul__(self, x):
        assert isinstance(x, qa.QuaternionArray)
        assert x.shape == self.shape[1:]
        return self._matrix @ x


def as_complex(a):
    return a[..., 0] + 1j * a[..., 1]


# Each form, and the most that it can hold.
FORMS = {
    "sparse": (sparse, "full"),
    "dense": (qa.array, "full"),
    "opaque": (Opaque, "full"),
    "ndarray": (as_complex, "complex"),
    "real SciPy": (lambda a: sp.coo_matrix(a[..., 0]), "real"),
    "complex SciPy": (lambda a: sp.csc_array(as_complex(a)), "complex"),
    "real LinearOperator": (lambda a: aslinearoperator(a[..., 0]), "real"),
    "complex LinearOperator": (lambda a: aslinearoperator(as_complex(a)), "complex"),
}
