"""Factorizations of a tensor's frequency pairs.

Where k ≠ -k, a pair's matrix is any complex matrix, and any complex factors map back. Where k = -k,
as at 0, it is a quaternion matrix's adjoint, whose factors must be adjoints too; for a real tensor
it is a real matrix, whose factors must be real. So each is factored in its own algebra.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, SupportsIndex, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._core.hints import Unknown
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.fft.frequencies import Lengths
from .._kernels.linalg.stacks import for_each_frequency
from .._kernels.runtime import thresholds
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Complexes, Floats
from .._matrix import truncation, unitary
from .._matrix.operands import require_finite, require_in_range
from .._matrix.precision import default_cutoff
from .._matrix.products import as_components, as_numbers
from .operands import Shape, as_flat_tensor, shape_of, unflattened
from .transforms import Transform, TransformLike, transform_for

# From a stack (count, m, n, parts) to stacks of the same kind, and to real values (count, k).
Factorization: TypeAlias = Callable[[Floats], tuple[Floats, ...]]
Factors: TypeAlias = tuple[NDArray[Unknown], ...]  # complex pairs, and their real values
Triples: TypeAlias = tuple[Complexes, Floats, Complexes]  # U, the singular values and Vh


def require_slices(shape: Shape, tube_ndim: int, name: str) -> None:
    """Refuse a tensor of this shape if it has no slices, and so no spectrum."""
    if 0 in shape[-tube_ndim:]:
        raise ValueError(f"{name} needs at least one slice, got shape {shape}")


def require_factorable(a: Floats, lengths: Lengths, name: str) -> None:
    """Refuse a flat tensor that LAPACK must not see."""
    require_slices(shape_of(a, lengths), len(lengths), name)
    require_finite(unflattened(a, lengths), name)


def checked(value: object, name: str, tube_ndim: SupportsIndex) -> tuple[Floats, Lengths]:
    """An operand as a flat tensor that LAPACK may see."""
    a, lengths = as_flat_tensor(value, name, tube_ndim)
    require_factorable(a, lengths, name)
    return a, lengths


def prepare(
    value: object, transform: TransformLike, tube_ndim: SupportsIndex
) -> tuple[Floats, Transform]:
    """The `checked` operand A of a T-function, and its transform."""
    a, lengths = checked(value, "A", tube_ndim)
    return a, transform_for(transform, lengths)


def finite_pairs(a: Floats, transform: Transform, name: str = "A") -> Complexes:
    """The pairs of a `checked` tensor. Sums along its tubes may still be too large for LAPACK."""
    pairs = transform.to_pairs(a)
    require_in_range(pairs.view(float), f"the spectrum of {name}")
    return pairs


def _of_pairs(factorization: Factorization, x: Complexes) -> Factors:
    return tuple(as_numbers(y) if y.ndim == 4 else y for y in factorization(as_components(x)))


def _of_adjoints(factorization: Factorization, x: Complexes) -> Factors:
    factors = factorization(from_adjoint(x))
    return tuple(to_adjoint(y) if y.ndim == 4 else y.repeat(2, -1) for y in factors)


def _doubled(x: Floats | Complexes) -> Complexes:
    """x ⊗ I."""
    count, m, n = x.shape
    result = np.zeros((count, 2 * m, 2 * n), complex)
    result[:, ::2, ::2] = result[:, 1::2, 1::2] = x
    return result


def _of_real_tensor(factorization: Factorization, self_conjugate: bool, x: Complexes) -> Factors:
    """A real tensor's matrices are F ⊗ I. Factoring F is cheaper, and keeps the factors real.

    At a `self_conjugate` frequency, F is real but for the FFT's rounding errors. They must go
    first, because they would decide the vectors of a null space, and make them complex.
    """
    half = x[:, ::2, ::2]
    factors = factorization(as_components((half.real if self_conjugate else half).copy()))
    return tuple(_doubled(as_numbers(y)) if y.ndim == 4 else y.repeat(2, -1) for y in factors)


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


def factorize(x: Spectrum, factorization: Factorization) -> Factors:
    """The factors of each pair. They may have overflowed, which the way back refuses."""
    if x.real:
        paired = partial(_of_real_tensor, factorization, False)
        single = partial(_of_real_tensor, factorization, True)
    else:
        paired = partial(_of_pairs, factorization)
        single = partial(_of_adjoints, factorization)
    with np.errstate(all="ignore"):
        return for_each_frequency(paired, single, x.self_conjugate, x.pairs)


def svd(spectrum: Spectrum, full: bool, rank: int | None = None) -> Triples:
    """U, the singular values and Vh for each pair, cut to twice `rank` if that is given."""
    n = spectrum.pairs.shape[-1] // 2

    def triples(x: Floats) -> tuple[Floats, ...]:
        if rank is None:
            return unitary.svd(x, full)
        return truncation.leading_svd(x, rank if x.shape[2] == n else 2 * rank)

    return cast(Triples, factorize(spectrum, triples))


def diagonal_from_values(
    values: Floats, transform: Transform, real: bool, rows: int, columns: int
) -> Floats:
    """The flat tensor S of the T-SVD, from real values of shape (..., pairs, 2k)."""
    twins = values.reshape(*values.shape[:-1], values.shape[-1] // 2, 2).swapaxes(-3, -2)
    tubes = transform.from_pairs((twins[..., None] * np.eye(2)).astype(complex), real)
    result = np.zeros((*values.shape[:-2], rows, columns, transform.p, 4))
    diagonal = np.arange(twins.shape[-3])
    result[..., diagonal, diagonal, :, :] = tubes[..., 0, 0, :, :]
    return result


def _is_tiny(spectrum: Spectrum) -> bool:
    return spectrum.pairs.size <= thresholds.ENTRIES_FOR_ONE_SVD


def singular_values(a: Floats, transform: Transform) -> Floats:
    """Of each pair, in descending order."""
    spectrum = Spectrum.of(a, transform)
    if _is_tiny(spectrum) and not spectrum.real:  # whose twins must be equal to the last bit
        with blas_limit():
            return np.linalg.svdvals(spectrum.pairs)
    (values,) = factorize(spectrum, lambda x: (unitary.singular_values(x),))
    return values


def cutoff(values: Floats, shape: tuple[int, ...], epsilon: float) -> Floats:
    """The size (..., 1) up to which the pairs' singular values are a tensor's rounding errors."""
    m, n, p = shape[-3:]
    largest: Floats = default_cutoff(values[..., ::2], max(m, n) * p, epsilon).max(axis=-2)
    return largest


def _least_norm(pairs: Complexes) -> float:
    """A lower bound on the σ₁ of every tensor: how far its first pair stretches a constant vector.

    For a clip that is close, because its mean is most of it.
    """
    with np.errstate(all="ignore"):
        images = pairs[..., 0, :, :].sum(axis=-1) / pairs.shape[-1] ** 0.5
        norm = float(np.linalg.norm(images, axis=-1).min(initial=np.inf))
    return norm if norm < np.inf else 0.0


def shrink_pairs(spectrum: Spectrum, tau: float) -> Complexes:
    """The matrices with every singular value lowered by `tau`, to no less than zero.

    That is a continuous function of each matrix, so an adjoint stays one whatever its vectors.
    """
    if _is_tiny(spectrum):
        with blas_limit(), np.errstate(all="ignore"):
            u, s, vh = np.linalg.svd(spectrum.pairs, full_matrices=False)
            product: Complexes = u * np.maximum(s - tau, 0.0)[..., None, :] @ vh
        return product
    norm = _least_norm(spectrum.pairs)
    return factorize(spectrum, lambda x: (truncation.shrunk(x, tau, norm),))[0]


def shrink(a: Floats, transform: Transform, tau: float) -> Floats:
    """`shrink_pairs` for a tensor's components."""
    spectrum = Spectrum.of(a, transform)
    pairs, real = shrink_pairs(spectrum, tau), spectrum.real
    del spectrum  # to make room for the result
    return transform.from_pairs(pairs, real)


def largest_entries(pairs: Complexes) -> Floats:
    """The largest modulus (..., count) in each matrix."""
    sizes: Floats = np.abs(pairs).max(axis=(-2, -1), initial=0.0)
    return sizes


def place(transform: Transform, index: list[int]) -> str:
    """Names the pair at this index of (..., count) in a message."""
    *item, which = index
    return transform.subject(which) + (f" of item {tuple(item)}" if item else "")


def is_real(a: Floats) -> bool:
    """Whether a tensor's imaginary parts vanish. Its first row usually settles that."""
    return not (a[..., :1, :, :, 1:].any() or a[..., 1:].any())
