"""Factorizations of a tensor's frequency pairs.

Between 0 and p/2 a pair's matrix is any complex matrix, and LAPACK's factors map back. At 0 and
p/2 it is a quaternion matrix's adjoint, whose factors must be adjoints too; for a real tensor
it is a real matrix, whose factors must be real.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._kernels.elementwise.scalars import SMALL
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.linalg import complex_svd
from .._kernels.linalg.complex_svd import leading_svd, shrunk
from .._kernels.linalg.stacks import Action, Results, Stack, for_each, for_each_frequency
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.thresholds import QUATERNION_SVD_ENTRIES
from .._kernels.tprod.driver import matrix_product
from .._matrix import unitary
from .._matrix.operands import require_finite, require_in_range
from .._matrix.precision import default_cutoff
from .._util.scaling import unit_scale
from .operands import as_tensor
from .transforms import Transform, TransformLike, transform_for

OfQuaternions: TypeAlias = Callable[[Floats], tuple[Floats, ...]]
Triples: TypeAlias = tuple[Complexes, Floats, Complexes]  # U, the singular values and Vh


def require_slices(shape: tuple[int, ...], name: str) -> None:
    """Refuse a tensor of this shape if it has no slices, and so no spectrum."""
    if shape[-1] == 0:
        raise ValueError(f"{name} needs at least one slice, got shape {shape}")


def checked(value: object, name: str = "A") -> Floats:
    """The components of a tensor that LAPACK may see."""
    a = as_tensor(value, name)
    require_slices(a.shape[:-1], name)
    require_finite(a, name)
    return a


def prepare(value: object, transform: TransformLike) -> tuple[Floats, Transform]:
    """The `checked` operand A of a T-function, and its transform."""
    a = checked(value)
    return a, transform_for(transform, a.shape[-2])


def finite_pairs(a: Floats, transform: Transform, name: str = "A") -> Complexes:
    """The pairs of a `checked` tensor. Sums along its tubes may still be too large for LAPACK."""
    pairs = transform.to_pairs(a)
    require_in_range(pairs.view(float), f"the spectrum of {name}")
    return pairs


def _for_real_tensor(action: Action[Results], self_conjugate: bool) -> Action[Results]:
    """A real tensor's matrices are F ⊗ I. Factoring F is cheaper, and keeps the factors real.

    At a `self_conjugate` frequency, F is real but for the FFT's rounding errors. They must go
    first, because they would decide the vectors of a null space, and make them complex.
    """
    identity = np.eye(2, dtype=complex)

    def on_half(x: Complexes) -> tuple[Stack, ...]:
        parts = action(x[:, ::2, ::2].real if self_conjugate else x[:, ::2, ::2])
        return tuple(
            np.kron(cast(Complexes, y), identity) if y.ndim == 3 else y.repeat(2, -1) for y in parts
        )

    return cast(Action[Results], on_half)


def _for_adjoints(action: OfQuaternions) -> Action[tuple[Stack, ...]]:
    def on_quaternions(x: Complexes) -> tuple[Stack, ...]:
        parts = action(from_adjoint(x))
        return tuple(to_adjoint(y) if y.ndim == 4 else y.repeat(2, -1) for y in parts)

    return on_quaternions


class Spectrum(NamedTuple):
    """Some or all of a tensor's pairs, with what their factorizations need to know."""

    pairs: Complexes
    self_conjugate: NDArray[np.bool_]
    real: bool

    @classmethod
    def of(cls, a: Floats, transform: Transform) -> "Spectrum":
        """All pairs of the tensor with these components."""
        return cls(
            finite_pairs(a, transform),
            transform.self_conjugate,
            transform.keeps_real and is_real(a),
        )


def factorize(x: Spectrum, of_complex: Action[Results], of_quaternions: OfQuaternions) -> Results:
    """The factors of each pair. `of_complex` also gets real matrices, and keeps them real."""
    if x.real:
        paired = _for_real_tensor(of_complex, False)
        single = _for_real_tensor(of_complex, True)
    else:
        paired = of_complex
        single = cast(Action[Results], _for_adjoints(of_quaternions))
    return for_each_frequency(paired, single, x.self_conjugate, x.pairs)


def svd(spectrum: Spectrum, full: bool, rank: int | None = None) -> Triples:
    """U, the singular values and Vh for each pair, cut to twice `rank` if that is given."""
    rank = min(spectrum.pairs.shape[-2:]) // 2 if rank is None else rank
    kept = rank if spectrum.real else 2 * rank

    def of_complex(x: Complexes) -> Triples:
        if full:
            return np.linalg.svd(x)
        if np.iscomplexobj(x):
            return leading_svd(x, kept)
        u, s, vh = np.linalg.svd(x, full_matrices=False)
        return u[..., :kept], s[:, :kept], vh[:, :kept]

    def of_quaternions(x: Floats) -> tuple[Floats, ...]:
        u, s, vh = unitary.svd(x, full)
        return (u, s, vh) if full else (u[:, :, :rank], s[:, :rank], vh[:, :rank])

    return factorize(spectrum, of_complex, of_quaternions)


def qr(spectrum: Spectrum, complete: bool) -> tuple[Complexes, Complexes]:
    """Q and R for each pair."""
    mode: Literal["complete", "reduced"] = "complete" if complete else "reduced"

    def by_lapack(x: Complexes) -> tuple[Complexes, Complexes]:
        if (abs(x[..., :1, :]) > SMALL).all():  # no column is tiny, so scales may not be needed
            q, r = np.linalg.qr(x, mode)
            if np.isfinite(q).all() and np.isfinite(r).all():
                return q, r
        # MKL's reflectors overflow if what remains of a column is subnormal. Each column has a
        # scale of its own, or a small one would underflow beside a large one.
        scales = unit_scale(np.maximum(abs(x.real), abs(x.imag)), -2)[..., None, :]
        q, r = np.linalg.qr(x * scales, mode)
        return q, r / scales

    return factorize(spectrum, by_lapack, lambda x: unitary.qr(x, complete))


def diagonal_from_values(
    values: Floats, transform: Transform, real: bool, rows: int, columns: int
) -> Floats:
    """The tensor S of the T-SVD, from real values of shape (..., pairs, 2k)."""
    twins = values.reshape(*values.shape[:-1], values.shape[-1] // 2, 2).swapaxes(-3, -2)
    tubes = transform.from_pairs((twins[..., None] * np.eye(2)).astype(complex), real)
    result = np.zeros((*values.shape[:-2], rows, columns, transform.p, 4))
    diagonal = np.arange(twins.shape[-3])
    result[..., diagonal, diagonal, :, :] = tubes[..., 0, 0, :, :]
    return result


def singular_values(a: Floats, transform: Transform) -> Floats:
    """Of each pair, in descending order."""

    def of_complex(x: Complexes) -> tuple[Floats]:
        return (complex_svd.singular_values(x),)

    def of_quaternions(x: Floats) -> tuple[Floats]:
        return (unitary.singular_values(x),)

    x = Spectrum.of(a, transform)
    if x.real:  # which also makes twins equal to the last bit
        return for_each(_for_real_tensor(of_complex, False), x.pairs)[0]
    return _either_way(of_complex, of_quaternions, x.self_conjugate, x.pairs)[0]


def _either_way(
    of_complex: Action[Results],
    of_quaternions: OfQuaternions,
    self_conjugate: NDArray[np.bool_],
    pairs: Complexes,
) -> Results:
    """For an action that is right on any pair, but has half the work in quaternion arithmetic."""
    entries = np.count_nonzero(self_conjugate) * pairs.shape[-2] * pairs.shape[-1] // 4
    if entries < QUATERNION_SVD_ENTRIES:
        return for_each(of_complex, pairs)
    of_adjoints = cast(Action[Results], _for_adjoints(of_quaternions))
    return for_each_frequency(of_complex, of_adjoints, self_conjugate, pairs)


def cutoff(values: Floats, shape: tuple[int, ...], epsilon: float) -> Floats:
    """The size (..., 1) up to which the pairs' singular values are a tensor's rounding errors."""
    m, n, p = shape[-3:]
    largest: Floats = default_cutoff(values[..., ::2], max(m, n) * p, epsilon).max(axis=-2)
    return largest


def shrink_pairs(pairs: Complexes, self_conjugate: NDArray[np.bool_], tau: float) -> Complexes:
    """The matrices with every singular value lowered by `tau`, to no less than zero.

    That is a continuous function of each matrix, so an adjoint stays one whatever its vectors.
    """

    def of_quaternions(x: Floats) -> tuple[Floats]:
        u, s, vh = unitary.svd(x, False)
        kept = np.count_nonzero(s > tau, axis=-1).max(initial=0)
        weights = np.maximum(s[:, None, :kept, None] - tau, 0.0)
        return (matrix_product(u[:, :, :kept] * weights, vh[:, :kept]),)

    return _either_way(lambda x: (shrunk(x, tau),), of_quaternions, self_conjugate, pairs)[0]


def shrink(a: Floats, transform: Transform, tau: float) -> Floats:
    """`shrink_pairs` for a tensor's components."""
    return transform.from_pairs(
        shrink_pairs(finite_pairs(a, transform), transform.self_conjugate, tau)
    )


def largest_entries(pairs: Complexes) -> Floats:
    """The largest modulus (..., count) in each matrix."""
    sizes: Floats = np.abs(pairs).max(axis=(-2, -1), initial=0.0)
    return sizes


def place(transform: Transform, index: list[int]) -> str:
    """Names the pair at this index of (..., count) in a message."""
    *item, which = index
    return transform.subject.format(which) + (f" of item {tuple(item)}" if item else "")


def is_real(a: Floats) -> bool:
    """Whether a tensor's imaginary parts vanish. Its first row usually settles that."""
    return not (a[..., :1, :, :, 1:].any() or a[..., 1:].any())
