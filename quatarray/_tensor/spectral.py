"""Factorizations of a tensor's frequency pairs.

Between 0 and p/2 a pair's matrix is any complex matrix, and LAPACK's factors map back. At 0 and
p/2 it is a quaternion matrix's adjoint, whose factors must be adjoints too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.adjoint import from_adjoint, to_adjoint
from .._kernels.complex_svd import leading_svd
from .._kernels.jit import Complexes, Floats
from .._kernels.pairs import Action, for_each, for_each_frequency, from_pairs, to_pairs
from ..linalg import _unitary
from ..linalg._operands import require_finite
from .operands import as_tensor


def checked(value: Any, name: str = "A") -> Floats:
    """The components of a tensor that LAPACK may see."""
    a = as_tensor(value, name)
    if a.shape[-2] == 0:
        raise ValueError(f"{name} needs at least one slice, got shape {a.shape[:-1]}")
    require_finite(a, name)
    return a


def _for_real_tensor(action: Action) -> Action:
    """A real tensor's matrices are F ⊗ I. Factoring F is cheaper, and keeps the factors real."""

    def on_half(x: Complexes) -> tuple[Any, ...]:
        parts = action(x[:, ::2, ::2])
        return tuple(np.kron(y, np.eye(2)) if y.ndim == 3 else y.repeat(2, -1) for y in parts)

    return on_half


def _for_adjoints(factorize: Callable[[Floats], tuple[Floats, ...]]) -> Action:
    def on_quaternions(x: Complexes) -> tuple[Any, ...]:
        parts = factorize(from_adjoint(x))
        return tuple(to_adjoint(y) if y.ndim == 4 else y.repeat(2, -1) for y in parts)

    return on_quaternions


def _factorize(a: Floats, of_complex: Action, of_quaternions: Action) -> tuple[Any, ...]:
    action = _for_real_tensor(of_complex) if is_real(a) else of_complex
    return for_each_frequency(action, _for_adjoints(of_quaternions), a.shape[-2], to_pairs(a))


def svd(a: Floats, full: bool, rank: int | None = None) -> tuple[Any, ...]:
    """U, the singular values and Vh for each pair, cut to twice `rank` if that is given."""
    rank = min(a.shape[-4:-2]) if rank is None else rank

    def of_complex(x: Complexes) -> tuple[Any, ...]:
        kept = rank if x.shape[1] == a.shape[-4] else 2 * rank  # a real tensor's are half-size
        return np.linalg.svd(x) if full else leading_svd(x, lambda _: kept)

    def of_quaternions(x: Floats) -> tuple[Floats, ...]:
        u, s, vh = _unitary.svd(x, full)
        return (u, s, vh) if full else (u[:, :, :rank], s[:, :rank], vh[:, :rank])

    return _factorize(a, of_complex, of_quaternions)


def qr(a: Floats, complete: bool) -> tuple[Any, ...]:
    """Q and R for each pair."""
    mode: Any = "complete" if complete else "reduced"
    return _factorize(a, lambda x: np.linalg.qr(x, mode), lambda x: _unitary.qr(x, complete))


def singular_values(a: Floats) -> Floats:
    """Of each pair, in descending order."""
    return for_each(lambda x: (np.linalg.svdvals(x),), to_pairs(a))[0]


def shrink(a: Floats, tau: float) -> Floats:
    """The tensor with every singular value lowered by `tau`, to no less than zero.

    That is a continuous function of each matrix, so an adjoint stays one whatever its vectors.
    """

    def action(x: Complexes) -> tuple[Complexes]:
        u, s, vh = leading_svd(x, lambda values: int(np.count_nonzero(values > tau)))
        return (u * np.maximum(s - tau, 0.0)[:, None] @ vh,)

    return from_pairs(for_each(action, to_pairs(a))[0], a.shape[-2])


def is_real(a: Floats) -> bool:
    """Whether a tensor's imaginary parts vanish. Its first row usually settles that."""
    return not (a[..., :1, :, :, 1:].any() or a[..., 1:].any())
