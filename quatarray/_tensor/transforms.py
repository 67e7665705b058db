"""The transforms along the tubes, each of which defines a product.

Every one turns a tensor into a stack of complex matrices, its *pairs*, whose products, inverses and
factorizations are the tensor's. So each T-function is written once.
"""

import abc
import functools
import math
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .._core.convert import components
from .._core.hints import QuaternionLike
from .._core.quaternion import QuaternionArray
from .._kernels.fft import pairs as fourier
from .._kernels.fft.adjoint import from_adjoint, to_adjoint
from .._kernels.fft.frequencies import Lengths, pairing
from .._kernels.fft.spectra import from_spectrum, to_spectrum
from .._kernels.linalg.transposes import conjugate_transpose
from .._kernels.runtime import thresholds
from .._kernels.runtime.fft_calls import call_fft
from .._kernels.runtime.jit import Complexes, Floats, Integers
from .._kernels.runtime.workers import count_workers, set_workers, workers_for
from .._kernels.tprod import driver
from .._kernels.tprod.definition import widened
from .._kernels.tprod.structure import COMPLEX, QUATERNION, REAL, find_parts
from .._matrix.operands import require_finite, require_in_range
from .._matrix.precision import EPS, epsilon_of
from .._matrix.systems import solve_matrices
from .._matrix.unitary import singular_values
from .._util.scaling import MATRIX, unit_scale
from .operands import as_result, shown, unflattened

TransformLike: TypeAlias = Literal["dct", "qft"] | QuaternionLike | None


class Transform(abc.ABC):
    """For flat tensors whose tubes have these `lengths`, and p slices in all. Its matrix is M."""

    gain: float | None  # ℓ, if M* M = ℓ I
    keeps_real: bool  # whether a real tensor has real factors
    _slice_name: str

    def __init__(self, lengths: Lengths) -> None:
        self.lengths = lengths
        self.p = math.prod(lengths)

    @property
    @abc.abstractmethod
    def frequencies(self) -> Integers:
        """Two rows with a column for each pair: the transformed slices that it holds."""

    @functools.cached_property
    def self_conjugate(self) -> NDArray[np.bool_]:
        """Which pairs are the adjoints of quaternion matrices."""
        k, minus_k = self.frequencies
        mask: NDArray[np.bool_] = k == minus_k
        return mask

    def frequency(self, pair: int) -> int | tuple[int, ...]:
        """That of a pair, as messages write it."""
        return shown([int(k) for k in np.unravel_index(self.frequencies[0, pair], self.lengths)])

    def subject(self, pair: int) -> str:
        """Names a pair in messages."""
        return f"tensor at {self._slice_name} {self.frequency(pair)}"

    @abc.abstractmethod
    def to_pairs(self, a: Floats) -> Complexes:
        """Components (..., m, n, p, 4) as matrices (..., len(self_conjugate), 2m, 2n)."""

    @abc.abstractmethod
    def _from_pairs(self, pairs: Complexes, real: bool) -> Floats: ...

    def from_pairs(self, pairs: Complexes, real: bool = False) -> Floats:
        """The way back. If the tensor is known to be `real`, rounding errors leave it so.

        The T-algebra takes finite operands only, so a result that is not finite has overflowed.
        """
        tensor = self._from_pairs(pairs, real)
        require_in_range(tensor, "the result")
        return tensor

    def result(self, pairs: Complexes, real: bool = False) -> QuaternionArray:
        """`from_pairs`, for the user."""
        return as_result(self.from_pairs(pairs, real), self.lengths)

    def require_gain(self, function: str) -> float:
        """ℓ, or an error that says why `function` has no meaning."""
        if self.gain is None:
            raise ValueError(
                f"{function} needs a transform M with M* M a multiple of the identity, because no "
                "other preserves the Frobenius norm; `qa.linalg.qr(M).Q` is such a matrix"
            )
        return self.gain


class Fourier(Transform):
    """The paper's product, in which frequencies k and -k share a matrix."""

    keeps_real = True
    _slice_name = "frequency"

    def __init__(self, lengths: Lengths) -> None:
        super().__init__(lengths)
        self.gain = self.p

    @property
    def frequencies(self) -> Integers:
        """See `Transform`."""
        return pairing(self.lengths)

    def to_pairs(self, a: Floats) -> Complexes:
        """See `Transform`."""
        return fourier.to_pairs(a, self.lengths)

    def _from_pairs(self, pairs: Complexes, real: bool) -> Floats:
        return fourier.from_pairs(pairs, self.lengths, REAL if real else QUATERNION)


class Slicewise(Transform):
    """A product that multiplies each transformed slice by itself, as a quaternion matrix."""

    _slice_name = "transformed slice"

    @property
    def frequencies(self) -> Integers:
        """See `Transform`."""
        slices = np.arange(self.p, dtype=np.int64)
        return np.array([slices, slices])

    @abc.abstractmethod
    def along_tubes(self, a: Floats, inverse: bool) -> Floats:
        """M, or its inverse, times each tube of (..., p, 4)."""

    def to_slices(self, a: Floats) -> Floats:
        """The transformed slices, (..., p, m, n, 4)."""
        return np.moveaxis(self.along_tubes(a, False) if a.size else a, -2, -4)

    def from_slices(self, slices: Floats) -> Floats:
        """The inverse of `to_slices`."""
        a = np.moveaxis(slices, -4, -2)
        return np.ascontiguousarray(self.along_tubes(a, True) if a.size else a)

    def to_pairs(self, a: Floats) -> Complexes:
        """See `Transform`."""
        return to_adjoint(self.to_slices(a))

    def _from_pairs(self, pairs: Complexes, real: bool) -> Floats:
        a = self.from_slices(from_adjoint(pairs))
        if real:
            a[..., 1:] = 0.0
        return a

    def transpose(self, a: Floats) -> Floats:
        """The tensor whose transformed slices are the conjugate transposes."""
        return self.from_slices(conjugate_transpose(self.to_slices(a)))

    def multiply(self, a: Floats, b: Floats, c: Floats, workers: int | None) -> None:
        """Fill `c` as `driver.tprod` does."""
        with set_workers(count_workers(workers)):
            left, right = (self.to_slices(widened(x)) for x in (a, b))
            c[...] = self.from_slices(driver.matrix_product(left, right, flush=True))

    def _fills_bundles(self, *tensors: Floats) -> bool:
        tubes = sum(math.prod(x.shape[:-2]) for x in tensors)
        return tubes > thresholds.FEW_TUBES and self.p <= thresholds.LONGEST_CACHED_TUBE


class _Cosine(Slicewise):
    gain = 1.0
    keeps_real = True

    def along_tubes(self, a: Floats, inverse: bool) -> Floats:
        x = unflattened(a, self.lengths)
        name = "idct" if inverse else "dct"
        workers = workers_for(a.size)
        for axis in range(a.ndim - 2, x.ndim - 1):
            x = cast(Floats, call_fft(name, x, axis=axis, norm="ortho", workers=workers))
        return x.reshape(a.shape)

    def multiply(self, a: Floats, b: Floats, c: Floats, workers: int | None) -> None:
        if self._fills_bundles(a, b, c):
            driver.tprod(a, b, c, workers, "dct", lengths=self.lengths)
        else:
            super().multiply(a, b, c, workers)


class _QuaternionFourier(Slicewise):
    keeps_real = False

    def __init__(self, lengths: Lengths) -> None:
        super().__init__(lengths)
        self.gain = self.p

    def along_tubes(self, a: Floats, inverse: bool) -> Floats:
        workers = workers_for(a.size)
        if inverse:
            return from_spectrum(a.copy(), self.lengths, workers)
        return to_spectrum(a, self.lengths, workers)

    def multiply(self, a: Floats, b: Floats, c: Floats, workers: int | None) -> None:
        if find_parts(a) | COMPLEX == COMPLEX:  # a commutes with the exponentials
            driver.tprod(a, b, c, workers, lengths=self.lengths)
        elif self._fills_bundles(a, b, c):
            driver.tprod(a, widened(b), c, workers, "qft", lengths=self.lengths)
        else:
            super().multiply(a, b, c, workers)


class _Matrix(Slicewise):
    def __init__(self, value: QuaternionLike, p: int) -> None:
        super().__init__((p,))
        matrix = components(value)
        if matrix.shape[:-1] != (p, p):
            raise ValueError(
                f"transform must be a matrix of shape ({p}, {p}), as the tubes have length {p}; "
                f"got shape {matrix.shape[:-1]}"
            )
        require_finite(matrix, "transform")
        scale = unit_scale(matrix, MATRIX)
        epsilon = epsilon_of(value)
        values = singular_values(matrix * scale)
        if not values[-1] > 4 * p * EPS * values[0]:
            raise np.linalg.LinAlgError(
                f"transform must be invertible, but it is singular: its singular values run from "
                f"{values[0] / scale:.3g} to {values[-1] / scale:.3g}"
            )
        # A matrix that was printed or stored with few digits still counts.
        tight = values[-1] >= (1 - max(1e-9, min(20 * epsilon * p**0.5, 1e-2))) * values[0]
        with np.errstate(over="ignore", under="ignore"):
            self.gain = float(np.mean(values**2) / scale / scale) if tight else None
        self.keeps_real = find_parts(matrix) == REAL
        self._matrices = matrix, solve_matrices(matrix, None)

    def along_tubes(self, a: Floats, inverse: bool) -> Floats:
        tubes = a.reshape(-1, self.p, 4).swapaxes(0, 1)
        result = driver.matrix_product(self._matrices[inverse], tubes)
        return np.moveaxis(result.reshape(self.p, *a.shape[:-2], 4), 0, -2)


def slicewise_for(value: TransformLike, lengths: Lengths) -> Slicewise:
    """What a ``transform=`` argument other than None stands for."""
    if 0 in lengths:
        raise ValueError("a transform needs at least one slice, got tubes of length 0")
    if isinstance(value, str | bytes) or value is None:
        if value not in ("dct", "qft"):
            raise ValueError(
                f'transform must be None, "dct", "qft" or an invertible matrix, got {value!r}'
            )
        return _Cosine(lengths) if value == "dct" else _QuaternionFourier(lengths)
    if len(lengths) > 1:
        raise ValueError(
            f"a matrix as the transform is not offered with tube_ndim={len(lengths)}; reshape the "
            "tubes to one axis, where the Kronecker product of real matrices applies one to each"
        )
    return _Matrix(value, lengths[0])


def transform_for(value: TransformLike, lengths: Lengths) -> Transform:
    """What a ``transform=`` argument stands for, with tubes of these lengths."""
    return Fourier(lengths) if value is None else slicewise_for(value, lengths)
