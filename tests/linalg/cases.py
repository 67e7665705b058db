"""The hard cases, built with the reference product so that the solvers have no part in them."""

import numpy as np

import quatarray as qa
from tests import reference

EPS = np.finfo(float).eps


def times(*factors):
    result = factors[0].components
    for factor in factors[1:]:
        result = reference.matmul(result, factor.components)
    return qa.asarray(result)


def diagonal(values, m=None, n=None):
    matrix = qa.zeros((m or len(values), n or len(values)))
    matrix[range(len(values)), range(len(values))] = values
    return matrix


def unitary(n, seed):
    """A product of three reflections and a diagonal of units."""
    result = diagonal(qa.random.unit(n, rng=seed))
    for v in qa.random.normal((3, n, 1), rng=seed):
        result = times(result, np.eye(n) - 2 / np.sum(v.components**2) * times(v, v.H))
    return result


SPECTRA = {
    "unitary": lambda k: np.ones(k),
    "rank 1": lambda k: np.r_[1.0, np.zeros(k - 1)],
    "repeated": lambda k: 3.0 - np.arange(k) * 3 // k,
    "graded": lambda k: np.geomspace(1, 1e-15, k),
    **{
        f"cluster {gap:g}": lambda k, gap=gap: 1 - gap * np.arange(k)
        for gap in 10.0 ** -np.arange(3, 16, 2)
    },
}
KINDS = ["random", "identity", "zero", "ones", "huge", "tiny", "real", "complex", "pure", *SPECTRA]


def matrix(kind, m, n, seed=0):
    if kind in SPECTRA:
        values = diagonal(SPECTRA[kind](min(m, n)), m, n)
        return times(unitary(m, seed), values, unitary(n, seed + 1))
    a = qa.random.normal((m, n), rng=seed)
    return {
        "random": a,
        "identity": qa.eye(m, n),
        "zero": 0 * a,
        "ones": qa.full((m, n), a[0, 0]),
        "huge": a * 1e150,
        "tiny": a * 1e-150,
        "real": qa.from_components(a.w),
        "complex": qa.from_components(a.w, a.x),
        "pure": qa.from_vector(a.vector),
    }[kind]


def hermitian(kind, n):
    if kind in SPECTRA:
        u = unitary(n, 0)
        return times(u, diagonal(SPECTRA[kind](n)), u.H)
    a = matrix(kind, n, n)
    return a + a.H


def norm(a):
    """The Frobenius norm, without overflow."""
    scale = np.max(np.abs(a.components), initial=0.0) or 1.0
    return scale * np.linalg.norm(a.components.ravel() / scale)


def small(residual, n, scale=1.0):
    """Whether a residual is within 50 n ε of `scale`."""
    return norm(residual) <= 50 * n * EPS * scale


def singular_values(a):
    """From LAPACK on the complex adjoint, whose values are reliable though its vectors are not."""
    a1, a2 = a.to_complex()
    return np.linalg.svdvals(np.block([[a1, a2], [-a2.conj(), a1.conj()]]))[..., ::2]
