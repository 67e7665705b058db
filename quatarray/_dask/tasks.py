"""What runs on the workers. Tasks never change their inputs, so Dask may repeat any of them."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core.convert import as_buffer
from .._kernels.runtime.blas_threads import blas_limit
from .._kernels.runtime.jit import Complexes, Floats
from .._kernels.runtime.workers import set_workers
from .._kernels.tprod.stages import Packed, Stages
from .._matrix import systems
from .._tensor import spectral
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
    if chunk.shape != (*sides, stages.p, 4):
        raise ValueError(
            f"a chunk has shape {chunk.shape}, but its array says {(*sides, stages.p, 4)}"
        )
    return stages.transform(as_buffer(chunk), left)


@_on_one_thread
def to_pairs(chunk: Floats, name: str) -> Complexes:
    """A chunk's part of every pair's matrix."""
    return spectral.finite_pairs(
        spectral.checked(chunk, f"a chunk of {name}"), Fourier(chunk.shape[2]), name
    )


@_on_one_thread
def from_pairs(chunk: Complexes, p: int, real: bool) -> Floats:
    """A chunk of a result."""
    return Fourier(p).from_pairs(chunk, bool(real))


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


def check(norms: list[Floats], p: int) -> None:
    """Raise or warn as `tsolve` does."""
    systems.check(np.concatenate(norms), p, systems.TENSOR)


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
def diagonal(values: list[Floats], p: int, real: bool, rank: int) -> Floats:
    """The S of `tsvd`."""
    return spectral.diagonal_from_values(np.concatenate(values), Fourier(p), real, rank, rank)
