"""Square roots and logarithms from the Schur form, for stacks (count, n, n, 4) of size about 1.

A negative eigenvalue has a whole sphere of roots. Where several lie together, the roots on the
diagonal cannot be chosen one by one. Their block N then gets the root J √(-N), with a J that
commutes with N and has J² = -I. One exists because N is similar to a complex matrix.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import elimination, substitution
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Complexes, Floats
from .._util.loading import load
from .precision import EPS
from .schur import diagonal_of, product, reorder, restored, schur, with_diagonal

INACCURATE = 1e-8  # a relative residual
# J comes from an SVD of order 4 k² for a cluster of k, and for a large one from LSQR.
# Past a small cluster that is slow, and is done only for a root that needs it.
SMALL_CLUSTER, LARGE_CLUSTER = 12, 20
MOST_STEPS = 3000  # of LSQR
# How far from the negative axis and from each other a cluster's eigenvalues are, relative to their
# size. Rounding spreads those of a Jordan block of order k by ε^(1/k).
_SPREADS = (1e-9, 1e-9), (1e-6, 1e-5), (1e-6, 0.1), (1e-3, 0.01), (0.03, 0.1), (0.3, 0.6)
_GOOD_RESIDUAL = 1e-11  # below it, the slow search for J is not worth its time
_CLEAR_OF_AXIS = 1e-6  # a relative distance beyond which the principal root exists
_ROUNDS, _NEWTON_STEPS = 4, 20  # in the search for J
_PADE_RADIUS, _PADE_DEGREE = 0.3, 8  # for an error below ε


def _norms(a: Floats) -> Floats:
    squares: Floats = np.einsum("...ijc,...ijc->...", a, a)
    return np.sqrt(squares)


def _residuals(u: Floats, t: Floats) -> Floats:
    """‖u² - t‖ / ‖t‖, which is infinite if u is not finite."""
    ratios = _norms(product(u, u) - t) / np.maximum(_norms(t), EPS)
    return np.where(np.isnan(ratios), np.inf, ratios)


def _root(t: Floats, roots: Complexes) -> Floats:
    """Of one triangular matrix or a stack, given the diagonal."""
    stack = with_diagonal(t, roots).reshape(-1 if t.size else 0, *t.shape[-3:])
    return substitution.complete_root(stack, 8 * EPS * t.shape[-2]).reshape(t.shape)


def _near_axis(values: Complexes, height: float) -> NDArray[np.bool_]:
    return (values.real < 0) & (abs(values.imag) <= height * abs(values))


def _projections(block: Floats, thorough: bool) -> Iterator[Callable[[Floats], Floats]]:
    """Maps of flattened matrices to the nearest that commute with `block`, ever more loosely."""
    size = block.size

    def commutator(a: Floats, x: Floats) -> Floats:
        stack = x.reshape(-1, *a.shape)
        return (product(a, stack) - product(stack, a)).reshape(x.shape)

    if len(block) <= (LARGE_CLUSTER if thorough else SMALL_CLUSTER):
        directions, sizes, _ = np.linalg.svd(commutator(block, np.eye(size)))
        for tolerance in (1e-14, 1e-12, 1e-10):
            kept = directions[:, sizes <= tolerance]
            yield partial(np.matmul, kept @ kept.T)
    elif thorough:
        sparse = load("scipy.sparse.linalg")
        forward, back = (partial(commutator, x) for x in (block, conjugate_transpose(block)))
        operator = sparse.LinearOperator((size, size), forward, back, dtype=float)
        limits = {"atol": 0, "conlim": 1e12, "iter_lim": MOST_STEPS}

        def project(x: Floats) -> Floats:
            right = forward(x)
            share = 4 * EPS * np.linalg.norm(x) / np.linalg.norm(right)
            excess: Floats = sparse.lsqr(operator, right, btol=share, **limits)[0]
            return x - excess

        yield project


def _complex_structures(block: Floats, thorough: bool) -> Iterator[Floats]:
    """Matrices J with J² = -I that nearly commute with `block`."""
    yield with_diagonal(np.zeros(block.shape), np.full(len(block), 1j))
    rng = np.random.default_rng(0)
    for project in _projections(block, thorough):
        j = rng.standard_normal(block.shape)
        for _ in range(_ROUNDS):
            # A skew J would be unitary, so each round leaves it better conditioned.
            j = project((j - conjugate_transpose(j)).ravel()).reshape(block.shape)
            try:
                for _ in range(_NEWTON_STEPS):  # Newton's method takes every eigenvalue to ±i
                    inverse = from_adjoint(np.asarray(np.linalg.inv(to_adjoint(j)), complex))
                    scale = np.sqrt(_norms(inverse) / _norms(j))
                    j = (j * scale - inverse / scale) / 2
            except np.linalg.LinAlgError:
                break
            yield j


def _cluster_root(block: Floats, thorough: bool) -> Floats:
    """A root, not triangular, of a triangular matrix with eigenvalues near a negative number."""
    positive = _root(-block, np.sqrt(-diagonal_of(block)))
    best = np.zeros(block.shape)
    least = np.inf
    for j in _complex_structures(block, thorough):
        root = product(j, positive)
        residual = float(_residuals(root, block))
        if residual < least:
            best, least = root, residual
        if least <= 20 * EPS * len(block) or (
            least < _GOOD_RESIDUAL and len(block) > SMALL_CLUSTER
        ):
            break
    return best


def _by_clusters(
    t: Floats, z: Floats, height: float, gap: float, thorough: bool
) -> tuple[Floats, Floats] | None:
    """A triangular root and its Schur vectors, with each cluster treated as one block."""
    values = diagonal_of(t)
    near = np.flatnonzero(_near_axis(values, height))
    near = near[np.argsort(values.real[near])]
    breaks = np.flatnonzero(np.diff(values.real[near]) > gap * abs(values[near[1:]])) + 1
    if not (clusters := [x for x in np.split(near, breaks) if len(x) > 1]):
        return None
    keys = np.full(len(t), len(clusters))
    for key, members in enumerate(clusters):
        keys[members] = key
    t, z = reorder(t, z, keys.tolist())
    ends = np.cumsum([0, *map(len, clusters)]).tolist()
    u = np.zeros(t.shape)
    rest = slice(ends[-1], None)
    u[rest, rest] = _root(t[rest, rest], np.sqrt(diagonal_of(t[rest, rest])))
    for start, stop in zip(ends[-2::-1], ends[:0:-1], strict=True):
        own, rest = slice(start, stop), slice(stop, None)
        root = _cluster_root(t[own, own].copy(), thorough)
        u[own, own], turn = (x[0] for x in schur(root[None]))
        z[:, own] = product(z[:, own], turn)
        t[:start, own] = product(t[:start, own], turn)
        right = product(conjugate_transpose(turn), t[own, rest])
        blocks = u[None, own, own], u[None, rest, rest], right[None]
        u[own, rest] = substitution.solve_sylvester(*blocks)[0]
    return u, z


def _in_complex_plane(a: Floats, height: float) -> tuple[Floats, Floats]:
    """For a complex matrix, where i commutes with everything: move the cut below the axis."""
    factors = load("scipy.linalg").schur(a[..., 0] + 1j * a[..., 1], "complex")
    t, z = (np.stack([x, 0 * x], axis=-1).view(float) for x in map(np.ascontiguousarray, factors))
    values = diagonal_of(t)
    return _root(t, np.where(_near_axis(values, height), 1j * np.sqrt(-values), np.sqrt(values))), z


def triangular_root(a: Floats) -> tuple[Floats, Floats, Floats]:
    """The triangular U and unitary Z with a = Z U² Z*, and the relative residuals."""
    t, z = schur(a)
    values = diagonal_of(t)
    enough = 30 * EPS * a.shape[1]
    with np.errstate(all="ignore"):
        u = _root(t, np.sqrt(values)) if t.size else t
        residuals = _residuals(restored(u, z), a)
        # A complex matrix keeps a complex root, as in SciPy.
        is_complex = np.asarray(~a[..., 2:].any(axis=(1, 2, 3)))
        redone = is_complex & _near_axis(values, _SPREADS[0][0]).any(axis=1)
        inaccurate = (residuals > enough) & _near_axis(values, _SPREADS[-1][0]).any(axis=1)
        residuals[redone] = np.inf
        for item in np.flatnonzero(redone | inaccurate):
            form = t[item], z[item].copy()
            for height, gap in _SPREADS:
                # Clearly off the axis the principal root exists, and is kept while it is usable.
                if residuals[item] <= (enough if height <= _CLEAR_OF_AXIS else INACCURATE):
                    break
                with blas_limit():
                    if is_complex[item]:
                        found: tuple[Floats, Floats] | None = _in_complex_plane(a[item], height)
                    else:
                        found = _by_clusters(*form, height, gap, residuals[item] > _GOOD_RESIDUAL)
                if found and (residual := _residuals(restored(*found), a[item])) < residuals[item]:
                    u[item], z[item] = found
                    residuals[item] = residual
    return u, z, residuals


def triangular_log(u: Floats) -> Floats:
    """The principal logarithm, by inverse scaling and squaring. No eigenvalue may be zero."""
    logs = np.log(diagonal_of(u))
    u = u.copy()
    halvings = np.zeros((len(u), 1))
    while True:
        excess = with_diagonal(u, np.expm1(logs / 2**halvings))
        sizes = np.linalg.norm(excess, axis=-1).sum(axis=1).max(axis=1, initial=0.0)
        if not (far := (sizes > _PADE_RADIUS) & np.isfinite(u).all(axis=(1, 2, 3))).any():
            break
        halvings[far] += 1
        roots = np.exp(logs[far] / 2 ** halvings[far])
        u[far] = substitution.complete_root(with_diagonal(u[far], roots))
    # log(I + E) = ∫ (I + x E)⁻¹ E dx over [0, 1], and Gauss's rule gives the Padé approximant.
    total = np.zeros(u.shape)
    for node, weight in zip(*np.polynomial.legendre.leggauss(_PADE_DEGREE), strict=True):
        step = excess * ((node + 1) / 2)
        shifted = with_diagonal(step, diagonal_of(step) + 1)
        total += weight / 2 * elimination.solve_upper(shifted, excess)
    return with_diagonal(total * 2 ** halvings[..., None, None], logs)
