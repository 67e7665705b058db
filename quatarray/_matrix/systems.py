"""Linear systems with a check of their condition, for matrices and tensors alike."""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import elimination
from .._kernels.linalg.complex_systems import solve_small
from .._kernels.linalg.norms import all_finite, norm_products_are_below
from .._kernels.linalg.stacks import for_each, for_each_of_components
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.thresholds import SMALL_SYSTEM, TRUSTED_CONDITION
from .._util.loading import load
from .._util.scaling import exponent_of
from .._util.warn import warn
from .operands import require_in_range
from .precision import EPS
from .products import as_components, as_numbers, frobenius_norms

_ZERO_PIVOT = -1.0  # in the place of 1 / ‖a⁻¹‖

Subject: TypeAlias = Callable[[int], str]  # names the matrix of a frequency in messages


@functools.lru_cache(maxsize=16)
def _probe(n: int, parts: int) -> Floats:
    """A column that no singular vector is likely to miss. Its entries have a mean square of 1."""
    return np.random.default_rng(0).normal(scale=parts**-0.5, size=(1, n, 1, parts))


def _by_elimination(a: Floats, b: Floats | None) -> Sequence[Floats]:
    """The solutions for a stack, and matrices with about the Frobenius norms of its inverses."""
    if b is None:
        return [elimination.invert(a)] * 2
    return elimination.solve(a, b, _probe(a.shape[1], a.shape[3]))


def solve_matrices(a: Floats, b: Floats | None) -> Floats:
    """a⁻¹ b, or a⁻¹, for stacks that broadcast. It raises and warns as `check` does."""
    is_trusted = True

    def solve(a: Floats, b: Floats | None = None) -> tuple[Floats]:
        nonlocal is_trusted
        x, inverse = _by_elimination(a, b)
        if not (norm_products_are_below(a, inverse, TRUSTED_CONDITION) and all_finite(x)):
            is_trusted = False
        return (x,)

    stacks = [a] if b is None else [a, b]
    if b is not None and a.shape[:-3] != b.shape[:-3]:
        batch = np.broadcast_shapes(a.shape[:-3], b.shape[:-3])
        stacks = [np.broadcast_to(x, (*batch, *x.shape[-3:])) for x in stacks]
    (x,) = for_each_of_components(solve, *stacks)
    if is_trusted:
        return x
    adjoints = [to_adjoint(x)[..., None, :, :] for x in stacks]
    return from_adjoint(_by_lapack(adjoints, 1, np.ones(1, bool), lambda _: "matrix")[..., 0, :, :])


def _eliminate(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """The solutions, and for each matrix ‖a‖ and 1 / ‖a⁻¹‖, or `_ZERO_PIVOT`."""
    x = np.zeros(b.shape, complex)
    norms = np.empty((len(a), 2))
    n, s = b.shape[1:]
    if n <= SMALL_SYSTEM:
        solve_small(a, b, x, norms, np.empty((n, 2 * n + s), complex))
        return x, norms
    lapack = load("scipy.linalg.lapack")
    for item, matrix in enumerate(a):
        size = np.linalg.norm(matrix, 1)
        factors, pivots, zero_pivot = lapack.zgetrf(matrix)
        norms[item] = size, _ZERO_PIVOT if zero_pivot else size * lapack.zgecon(factors, size)[0]
        if s and not zero_pivot:
            x[item] = lapack.zgetrs(factors, pivots, b[item])[0]
    return x, norms


def _solve_stack(a: Complexes, b: Complexes) -> tuple[Complexes, Floats]:
    """`_eliminate`, and again at the scale of 1 for the systems that overflowed on the way."""
    with np.errstate(all="ignore"):
        x, norms = _eliminate(a, b)
        regular = np.isfinite(norms[:, 0]) & (norms[:, 1] > 0)
        if regular.all() and np.isfinite(x.view(float)).all():
            return x, norms
        regular &= np.isfinite(x).all(axis=(1, 2))
        items = np.flatnonzero(~regular & (norms[:, 1] != _ZERO_PIVOT))
        left, right = (np.ascontiguousarray(y[items]).view(float) for y in (a, b))
        exponents = exponent_of(left, (1, 2), keepdims=True)
        again, sizes = _eliminate(*(np.ldexp(y, -exponents).view(complex) for y in (left, right)))
        better = sizes[:, 1] > 0  # scaling down may have flushed a pivot to zero
        x[items[better]] = again[better]
        norms[items[better]] = np.nan_to_num(np.ldexp(sizes, exponents[:, 0]))[better]
    return x, norms


def solve_unchecked(
    a: Complexes, b: Complexes, self_conjugate: NDArray[np.bool_]
) -> tuple[Complexes, Floats]:
    """Solutions for matrices (..., frequencies, rows, columns), and the norms for `check`.

    `self_conjugate` marks the frequencies whose matrices are adjoints.
    """
    x, norms = for_each(_solve_stack, a, b)
    # Quaternion elimination cancels equal rows exactly, which the adjoint's need not.
    ill_conditioned = self_conjugate & ~(norms[..., 1] > EPS * norms[..., 0])
    if ill_conditioned.any():
        pivots = np.diagonal(elimination.lu(from_adjoint(a[ill_conditioned]))[1], axis1=1, axis2=2)
        vanishes = np.any(np.all(pivots == 0, axis=1), axis=1)
        norms[ill_conditioned, 1] = np.where(vanishes, _ZERO_PIVOT, norms[ill_conditioned, 1])
    return x, norms


def check(norms: Floats, p: int, subject: Subject) -> None:
    """Raise if all frequencies together make a singular system, and warn if it is nearly so."""
    largest = norms[..., 0].max(axis=-1, keepdims=True)
    ill_conditioned = ~(norms[..., 1] > EPS * largest)
    singular = norms[..., 1] == _ZERO_PIVOT
    if not ill_conditioned.any():
        return
    if p > 2:  # the FFT leaves rounding errors where a frequency vanishes
        singular |= norms[..., 0] <= EPS * largest
    index = tuple(np.argwhere(singular if singular.any() else ill_conditioned)[0].tolist())
    where = subject(index[-1])
    if index[:-1]:
        where += f" in item {index[:-1]} of the stack"
    if singular.any():
        raise np.linalg.LinAlgError(f"Singular {where}")
    rcond = norms[index][1] / largest[index[:-1]][0]
    warn(
        f"Ill-conditioned {where} (rcond={rcond:.3g}): the result may be inaccurate",
        load("scipy.linalg").LinAlgWarning,
    )


def _by_lapack(
    stacks: Sequence[Complexes], p: int, self_conjugate: NDArray[np.bool_], subject: Subject
) -> Complexes:
    """For a alone or a and b, where the condition must be judged more closely."""
    a = stacks[0]
    if len(stacks) > 1:
        b = stacks[1]
    else:
        b = np.broadcast_to(np.eye(a.shape[-1], dtype=complex), a.shape)
    if a.size == 0:
        return np.empty(b.shape, complex)
    x, norms = solve_unchecked(a, b, self_conjugate)
    check(norms, p, subject)
    require_in_range(x, "the solution")
    return x


def solve_pairs(
    a: Complexes, b: Complexes | None, p: int, self_conjugate: NDArray[np.bool_], subject: Subject
) -> Complexes:
    """As `solve_matrices`, for the pairs (..., len(self_conjugate), rows, columns) of tensors."""

    def solve(a: Complexes, b: Complexes | None = None) -> tuple[Complexes, Floats, Floats]:
        matrices = as_components(a)
        x, inverse = _by_elimination(matrices, None if b is None else as_components(b))
        inverse_norms = frobenius_norms(inverse) if all_finite(x) else np.full(len(a), np.inf)
        return cast(Complexes, as_numbers(x)), frobenius_norms(matrices), inverse_norms

    stacks = [a] if b is None else [a, b]
    batch = np.broadcast_shapes(*[x.shape[:-2] for x in stacks])
    stacks = [np.broadcast_to(x, (*batch, *x.shape[-2:])) for x in stacks]
    with np.errstate(all="ignore"):
        x, norms, inverse_norms = for_each(solve, *stacks)
        conditions = norms.max(axis=-1) * inverse_norms.max(axis=-1)
    if ((conditions > 0) & (conditions < TRUSTED_CONDITION)).all():
        return x
    del x
    return _by_lapack(stacks, p, self_conjugate, subject)
