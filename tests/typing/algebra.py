"""A user's script for mypy: the types of `qa.linalg`, the T-algebra and `qa.recovery`.

It is checked, not run. An ignore comment marks a mistake that mypy must find.
"""

# mypy: warn-unused-ignores

from types import SimpleNamespace
from typing import assert_type

import dask.array as da
import numpy as np
from numpy.typing import NDArray

import quatarray as qa
from quatarray import OctonionArray, QuaternionArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def matrix_factorizations(a: QuaternionArray) -> None:
    assert_type(qa.linalg.qr(a).Q, QuaternionArray)
    assert_type(qa.linalg.qr(a, "complete").R, QuaternionArray)
    assert_type(qa.linalg.qr(a, mode="r"), QuaternionArray)
    assert_type(qa.linalg.cholesky(a, upper=True), QuaternionArray)

    U, S, Vh = qa.linalg.svd(a, full_matrices=False)
    assert_type((U, S, Vh), tuple[QuaternionArray, Floats, QuaternionArray])
    assert_type(qa.linalg.svd(a).Vh, QuaternionArray)
    assert_type(qa.linalg.svd(a, compute_uv=False), Floats)
    assert_type(qa.linalg.svd(a, True, False), Floats)
    assert_type(qa.linalg.svdvals(a), Floats)

    assert_type(qa.linalg.lu(a), tuple[Floats, QuaternionArray, QuaternionArray])
    assert_type(qa.linalg.lu(a, p_indices=True)[0], NDArray[np.intp])
    assert_type(qa.linalg.lu(a, permute_l=True), tuple[QuaternionArray, QuaternionArray])
    assert_type(qa.linalg.lu(a, True, p_indices=True), tuple[QuaternionArray, QuaternionArray])

    assert_type(qa.linalg.eigh(a).eigenvalues, Floats)
    assert_type(qa.linalg.eigh(a, "U").eigenvectors, QuaternionArray)
    assert_type(qa.linalg.eig(a).eigenvalues, Complexes)
    assert_type(qa.linalg.eig(a).eigenvectors, QuaternionArray)
    assert_type(qa.linalg.eigvalsh(a), Floats)
    assert_type(qa.linalg.eigvals(a), Complexes)


def matrix_functions(a: QuaternionArray, real: Floats) -> None:
    assert_type(qa.linalg.solve(real, a), QuaternionArray)
    assert_type(qa.linalg.inv([[1, qa.i], [2j, 0.5]]), QuaternionArray)
    rows = [[2, -qa.j], [qa.j, 2]]
    assert_type(qa.linalg.cholesky(rows), QuaternionArray)
    assert_type(qa.linalg.pinv(a, rtol=real), QuaternionArray)
    assert_type(qa.linalg.lstsq(a, [qa.i, 1])[0], QuaternionArray)
    assert_type(qa.linalg.matrix_power(a, np.int64(-2)), QuaternionArray)
    assert_type(qa.linalg.expm(a), QuaternionArray)
    assert_type(qa.linalg.complex_adjoint(a), Complexes)
    assert_type(qa.linalg.from_complex_adjoint(real), QuaternionArray)
    assert_type(qa.linalg.norm(a, "nuc"), np.float64)
    assert_type(qa.linalg.norm(a, np.inf, axis=0, keepdims=True), Floats)


def options_known_only_at_run_time(a: QuaternionArray, flag: bool, mode: str) -> None:
    print(qa.linalg.qr(a, mode).Q, qa.linalg.qr(a, mode).shape)
    print(qa.linalg.svd(a, compute_uv=flag).U, qa.linalg.lu(a, flag)[2])
    assert_type(qa.linalg.svd(a, flag, hermitian=flag).U, QuaternionArray)
    assert_type(qa.linalg.lu(a, p_indices=flag)[1], QuaternionArray)
    assert_type(qa.tqr(a, mode=mode).Q, QuaternionArray)


def numbers_for_one_and_arrays_for_a_stack(A: QuaternionArray) -> None:
    print(round(qa.tnorm(A, 2)), range(qa.tubal_rank(A)), range(qa.linalg.matrix_rank(A, 1e-3)))
    print(qa.tnorm(A, "nuc")[0], qa.linalg.cond(A, "fro")[0], qa.linalg.study_det(A)[0])
    print(qa.linalg.norm(A, axis=(-2, -1))[0], round(qa.linalg.norm(A, axis=0)))


def tensors(A: QuaternionArray, real: Floats) -> None:
    assert_type(qa.tprod(A, A), QuaternionArray)
    assert_type(qa.tprod(real, [[[1, qa.j]]], out=A, workers=2), QuaternionArray)
    assert_type(qa.tsvd(A).U, QuaternionArray)
    assert_type(qa.tsvd(real, rank=np.int64(2)).S, QuaternionArray)
    assert_type(qa.tsvd(A, full_matrices=True).Vh, QuaternionArray)
    assert_type(qa.tqr(A).R, QuaternionArray)
    assert_type(qa.tsolve(A, real), QuaternionArray)
    assert_type(qa.tinv(A), QuaternionArray)
    assert_type(qa.tpinv(A, rtol=1e-9), QuaternionArray)
    assert_type(qa.prox_tnn(A, np.float32(0.5)), QuaternionArray)
    assert_type(qa.ttranspose(A), QuaternionArray)
    assert_type(qa.teye(2, 3), QuaternionArray)
    assert_type(qa.unbcirc(qa.bcirc([[[1, 2]]]), 2), QuaternionArray)
    assert_type(qa.fold(qa.unfold(A), A.shape[-1]), QuaternionArray)
    assert_type(qa.block_diag(A), QuaternionArray)


def tensor_functions(A: QuaternionArray, real: Floats) -> None:
    assert_type(qa.tsvdvals(A, transform="dct"), Floats)
    assert_type(qa.tshrink(A, lambda s: np.maximum(s - 1, 0)), QuaternionArray)
    assert_type(qa.tshrink(A, np.sqrt, transform=real), QuaternionArray)
    assert_type(qa.tsvd(A, rank=2, method="randomized", rng=0).U, QuaternionArray)
    assert_type(qa.teigh(A), tuple[QuaternionArray, QuaternionArray])
    assert_type(qa.tcholesky(real), QuaternionArray)
    assert_type(qa.tlstsq(A, real, rtol=1e-9), QuaternionArray)
    assert_type(qa.tpolar(A), tuple[QuaternionArray, QuaternionArray])
    assert_type(qa.tfunm(A, lambda x: x @ x), QuaternionArray)
    assert_type(qa.tfunm(A, np.linalg.inv), QuaternionArray)
    assert_type(qa.mode_product(A, [[1, qa.j]], axis=-1, side="right"), QuaternionArray)
    assert_type(qa.hosvd(A, (2, 2, 2)), tuple[QuaternionArray, list[QuaternionArray]])
    assert_type(qa.tprod(A, qa.teye(2, (3, 4)), tube_ndim=2), QuaternionArray)
    assert_type(qa.linalg.qr(A, pivoting=True)[2], NDArray[np.int64])


def operators(kernel: QuaternionArray, x: QuaternionArray) -> None:
    blur = qa.sparse.convolution(kernel, (8, 8), mode="reflect")
    assert_type(blur @ x, QuaternionArray)
    assert_type(2 * blur.H @ blur + qa.sparse.kron(x, x), qa.sparse.LinearOperator)
    assert_type(qa.sparse.lsqr(blur, x, damp=0.1)[0], QuaternionArray)
    qa.sparse.cg(qa.sparse.LinearOperator((64, 64), lambda v: 2 * v), x)


def diagonalization(A: QuaternionArray, unit: OctonionArray) -> None:
    assert_type(qa.diagonalizer(4), OctonionArray)
    assert_type(qa.diagonalizer(4, unit), OctonionArray)
    assert_type(qa.diagonalizer(4, unit=qa.j), QuaternionArray)
    assert_type(qa.diagonalizer(4, 1j), QuaternionArray)
    assert_type(qa.is_diagonalizer(qa.diagonalizer(4)), bool)
    assert_type(qa.from_block_diagonal(qa.block_diagonalize([1, qa.j])), QuaternionArray)
    assert_type(qa.permuted_slice_product(A, A), QuaternionArray)


def lazy_tensors(A: QuaternionArray, lazy: da.Array) -> None:
    assert_type(qa.ttranspose(lazy), da.Array)
    qa.tprod(lazy, A).compute()
    qa.tprod(A, lazy).compute()
    assert_type(qa.tsolve(lazy, A), da.Array)
    assert_type(qa.tsolve(A, lazy), da.Array)
    qa.tsolve(lazy, lazy).compute()
    assert_type(qa.prox_tnn(lazy, 0.5), da.Array)
    assert_type(qa.tsvd(lazy, rank=2).S, da.Array)
    qa.tsvd(lazy, rank=2).U.compute()


def recovery(video: QuaternionArray, mask: NDArray[np.bool_]) -> SimpleNamespace:
    filled = qa.recovery.complete(video, mask, model="nuclear")
    assert_type(filled, qa.recovery.CompletionResult)
    assert_type(filled.tensor, QuaternionArray)
    assert_type((filled.iterations, filled.residuals, filled.converged), tuple[int, Floats, bool])
    assert_type(qa.recovery.psnr(video, filled.tensor), float)

    split = qa.recovery.robust_pca(video)
    assert_type(split, qa.recovery.RobustPCAResult)
    assert_type((split.low_rank, split.sparse), tuple[QuaternionArray, QuaternionArray])
    split.note = "an attribute of the user's own"
    return split


def mistakes(A: QuaternionArray) -> None:
    qa.linalg.inv(None)  # type: ignore[arg-type]
    qa.tshrink(A, 2.0)  # type: ignore[arg-type]
    qa.tinv(2.0)  # type: ignore[arg-type]
    qa.tsvd(A, rank=2.5)  # type: ignore[call-overload]
    print(qa.tsvd(A).V)  # type: ignore[attr-defined]
    qa.tsolve(A, A).compute()  # type: ignore[attr-defined]
