"""What runs on the workers. Tasks never change their inputs, so Dask may repeat any of them.

Users' pickled graphs call them by name, and may give `p` as an integer.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core.convert import as_buffer
from .._kernels.fft.frequencies import Lengths, as_lengths
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.workers import set_workers
from .._kernels.tprod.stages import Packed, Stages
from .._matrix import systems
from .._tensor import spectral
from .._tensor.operands import unflattened
from .._tensor.transforms import Fourier

P = ParamSpec("P")
R = TypeVar("R")


def _on_one_thread(task: Callable[P, R]) -> Callable[P, R]:
    """Dask runs a task on each of a worker's threads, so a task starts no more."""

    @functools.wraps(task)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with set_workers(1), blas_limit():
            return task(*args, **kwargs)

    return wrapper


def transform(stages: Stages, left: bool, sides: tuple[int, int], chunk: Floats) -> Packed:
    """The planes of a chunk of the left or right operand."""
    shape = (*sides, *as_lengths(stages.p), 4)
    if chunk.shape != shape:
        raise ValueError(f"a chunk has shape {chunk.shape}, but its array says {shape}")
    return stages.transform(as_buffer(chunk), left)


@_on_one_thread
def to_pairs(chunk: Floats, name: str) -> Complexes:
    """A chunk's part of every pair's matrix."""
    a, lengths = spectral.checked(chunk, f"a chunk of {name}", chunk.ndim - 3)
    return spectral.finite_pairs(a, Fourier(lengths), name)


@_on_one_thread
def from_pairs(chunk: Complexes, p: int | Lengths, real: bool) -> Floats:
    """A chunk of a result."""
    return Fourier(as_lengths(p)).result(chunk, bool(real)).components


@_on_one_thread
def shrink(matrices: Complexes, tau: float) -> Complexes:
    """`prox_tnn` for some frequencies."""
    spectrum = spectral.Spectrum(matrices, np.zeros(len(matrices), bool), real=False)
    return spectral.shrink_pairs(spectrum, tau)


@_on_one_thread
def solve(
    a: Complexes, b: Complexes, self_conjugate: NDArray[np.bool_]
) -> tuple[Complexes, Floats]:
    """`tsolve` for some frequencies, and the norms for `check`."""
    return systems.solve_unchecked(a, b, self_conjugate)


def check(norms: list[Floats], p: int | Lengths) -> None:
    """Raise or warn as `tsolve` does."""
    basis = Fourier(as_lengths(p))
    systems.check(np.concatenate(norms), basis.p, basis.subject)


def after(value: R, _: None) -> R:
    """`value`, once another task has passed."""
    return value


@_on_one_thread
def svd(
    matrices: Complexes, self_conjugate: NDArray[np.bool_], real: bool, rank: int
) -> spectral.Triples:
    """The truncated `tsvd` for some frequencies."""
    return spectral.svd(spectral.Spectrum(matrices, self_conjugate, bool(real)), False, rank)


@_on_one_thread
def diagonal(values: list[Floats], p: int | Lengths, real: bool, rank: int) -> Floats:
    """The S of `tsvd`."""
    basis = Fourier(as_lengths(p))
    tensor = spectral.diagonal_from_values(np.concatenate(values), basis, real, rank, rank)
    return unflattened(tensor, basis.lengths)
