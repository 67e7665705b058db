"""Tensors as block matrices and back, the tensor transpose and the identity."""

import math
from collections.abc import Callable
from typing import SupportsIndex, overload

import numpy as np

from .._core.convert import components
from .._core.copying import cells, copy_into, in_blocks
from .._core.hints import DaskArray, LazyArray, QuaternionLike, TensorLike
from .._core.lazy import has_lazy_version
from .._core.quaternion import QuaternionArray
from .._kernels.runtime.jit import Floats
from .._kernels.runtime.memory import require_memory
from .._util.validation import positive
from .operands import as_tensor
from .transforms import TransformLike, slicewise_for


def _block_matrix(
    a: Floats, name: str, make: Callable[..., Floats]
) -> tuple[QuaternionArray, Floats]:
    """A new matrix of p x p blocks for the tensor `a`, and a view as (..., p, m, p, n, 4)."""
    *batch, m, n, p, _ = a.shape
    shape = (*batch, m * p, n * p)
    advice = "`qa.tprod` multiplies by it without forming it"
    require_memory(32 * math.prod(shape), f"{name} of shape {shape}", advice)
    blocks = make((*batch, p, m, p, n, 4))
    return QuaternionArray._wrap(blocks.reshape(*shape, 4)), blocks


def _as_matrix(M: QuaternionLike, p: int, square_blocks: bool) -> Floats:
    data = components(M)
    if data.ndim < 3:
        raise ValueError(f"M must be a matrix or a stack of them, got shape {data.shape[:-1]}")
    if data.shape[-3] % p or (square_blocks and data.shape[-2] % p):
        sides = "rows and columns" if square_blocks else "rows"
        raise ValueError(
            f"the {sides} of shape {data.shape[:-1]} do not divide into p = {p} blocks"
        )
    return data


def bcirc(A: TensorLike) -> QuaternionArray:
    """The block circulant matrix of a tensor: block (r, c) is slice (r - c) mod p.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)

    Returns
    -------
    QuaternionArray, shape (..., m p, n p)

    Raises
    ------
    MemoryError
        At once, if the result is larger than the machine's memory.

    Examples
    --------
    >>> qa.bcirc([[[1, 2, 3]]]).w
    array([[1., 3., 2.],
           [2., 1., 3.],
           [3., 2., 1.]])
    """
    a = as_tensor(A)
    matrix, blocks = _block_matrix(a, "bcirc", np.empty)
    # A block row is a window on the slices in reverse order, written out twice.
    p, backwards = a.shape[-2], a.swapaxes(-3, -2)[..., ::-1, :, :]
    twice = np.empty((*backwards.shape[:-3], 2 * p, *backwards.shape[-2:]))
    twice[..., p:, :, :] = copy_into(twice[..., :p, :, :], backwards)
    for r in range(p):
        blocks[..., r, :, :, :, :] = twice[..., p - 1 - r : 2 * p - 1 - r, :, :]
    return matrix


def unbcirc(M: QuaternionLike, p: SupportsIndex) -> QuaternionArray:
    """The tensor of a block circulant matrix: the inverse of `bcirc`.

    Parameters
    ----------
    M : QuaternionArray, shape (..., m p, n p)
    p : int
        The number of slices.

    Returns
    -------
    QuaternionArray, shape (..., m, n, p)
        The first block column of `M`.

    Raises
    ------
    ValueError
        If `M` is not block circulant to within 1e-8 of its largest component.

    Examples
    --------
    >>> qa.unbcirc([[1, 2], [2, 1]], 2).w
    array([[[1., 2.]]])
    """
    p = positive(p, "p")
    data = _as_matrix(M, p, square_blocks=True)
    m, n = data.shape[-3] // p, data.shape[-2] // p
    first = data[..., :n, :]
    # An exact one is unchanged by a cyclic shift of one block along the diagonal.
    upper = data[..., : (p - 1) * m, : (p - 1) * n, :]
    last = data[..., (p - 1) * m :, : (p - 1) * n, :]
    if np.array_equal(data[..., m:, n:, :], upper) and np.array_equal(data[..., :m, n:, :], last):
        return fold(QuaternionArray._wrap(first), p)
    tolerance = 1e-8 * np.abs(first).max(where=np.isfinite(first), initial=0.0)
    for c in range(1, p):
        column = np.roll(data[..., c * n : (c + 1) * n, :], -c * m, axis=-3)
        if not np.allclose(column, first, rtol=0, atol=tolerance, equal_nan=True):
            raise ValueError(
                f"M is not block circulant with p = {p}: block column {c} is not a shift of the "
                f"first; `qa.fold(M[..., :{n}], {p})` takes the first regardless"
            )
    return fold(QuaternionArray._wrap(first), p)


def unfold(A: TensorLike) -> QuaternionArray:
    """The slices of a tensor, stacked vertically.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)

    Returns
    -------
    QuaternionArray, shape (..., m p, n)

    Examples
    --------
    >>> qa.unfold([[[1, 3], [2, 4]]]).w
    array([[1., 2.],
           [3., 4.]])
    """
    a = as_tensor(A)
    *batch, m, n, p, _ = a.shape
    slices = np.empty((*batch, p, m, n, 4))
    copy_into(slices.swapaxes(-4, -3), a.swapaxes(-3, -2))  # row by row, which stays in cache
    return QuaternionArray._wrap(slices.reshape(*batch, p * m, n, 4))


def fold(M: QuaternionLike, p: SupportsIndex) -> QuaternionArray:
    """The tensor whose slices are stacked vertically in `M`: the inverse of `unfold`.

    Parameters
    ----------
    M : QuaternionArray, shape (..., m p, n)
    p : int
        The number of slices.

    Returns
    -------
    QuaternionArray, shape (..., m, n, p)

    Examples
    --------
    >>> qa.fold([[1, 2], [3, 4]], 2).w
    array([[[1., 3.],
            [2., 4.]]])
    """
    p = positive(p, "p")
    data = _as_matrix(M, p, square_blocks=False)
    *batch, rows, n, _ = data.shape
    tubes = data.reshape(*batch, p, rows // p, n, 4).swapaxes(-4, -3).swapaxes(-3, -2)
    return QuaternionArray._wrap(copy_into(np.empty(tubes.shape), tubes))


def block_diag(A: TensorLike) -> QuaternionArray:
    """The block diagonal matrix whose blocks are the slices of a tensor.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)

    Returns
    -------
    QuaternionArray, shape (..., m p, n p)

    Examples
    --------
    >>> qa.block_diag([[[1, 2]]]).w
    array([[1., 0.],
           [0., 2.]])
    """
    a = as_tensor(A)
    matrix, blocks = _block_matrix(a, "block_diag", np.zeros)
    copy_into(np.einsum("...titjc->...itjc", blocks), a.swapaxes(-3, -2))
    return matrix


def _mirror_conjugates(out: Floats, tubes: Floats) -> None:
    target, source = cells(out), cells(tubes)
    target[..., :1], target[..., 1:] = source[..., :1], source[..., :0:-1]
    halves = out.view(complex)
    np.conjugate(halves[..., 0], out=halves[..., 0])
    np.negative(halves[..., 1], out=halves[..., 1])


@overload
def ttranspose(A: LazyArray, *, transform: TransformLike = None) -> DaskArray: ...
@overload
def ttranspose(A: TensorLike, *, transform: TransformLike = None) -> QuaternionArray: ...
@has_lazy_version
def ttranspose(A: TensorLike | LazyArray, *, transform: TransformLike = None) -> QuaternionArray:
    """The conjugate transpose of a tensor: slice t is the conjugate transpose of slice -t.

    Parameters
    ----------
    A : QuaternionArray, shape (..., m, n, p)
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`.

    Returns
    -------
    QuaternionArray, shape (..., n, m, p)

    Notes
    -----
    Given a Dask array, it returns a lazy one.

    Examples
    --------
    >>> A = qa.random.normal((2, 3, 4), rng=0)
    >>> qa.testing.assert_allclose(qa.bcirc(qa.ttranspose(A)), qa.bcirc(A).H)
    """
    if transform is not None:
        a = as_tensor(A)
        return QuaternionArray._wrap(slicewise_for(transform, a.shape[-2]).transpose(a))
    tubes = as_tensor(A).swapaxes(-4, -3)
    result = np.empty(tubes.shape)
    # Whole tubes stand for elements here, so that no block cuts one.
    flat = result.reshape(*tubes.shape[:-2], 4 * tubes.shape[-2])
    in_blocks(lambda out, x: _mirror_conjugates(out.reshape(x.shape), x), flat, tubes)
    return QuaternionArray._wrap(result)


def teye(n: SupportsIndex, p: SupportsIndex, *, transform: TransformLike = None) -> QuaternionArray:
    """The identity of the T-product: an identity matrix, then p - 1 zero slices.

    Parameters
    ----------
    n : int
        Rows and columns.
    p : int
        The number of slices.
    transform : {None, "dct", "qft"} or array_like, optional
        Which product, as for `tprod`.

    Returns
    -------
    QuaternionArray, shape (n, n, p)

    Examples
    --------
    >>> A = qa.random.normal((2, 3, 4), rng=0)
    >>> qa.testing.assert_allclose(qa.tprod(A, qa.teye(3, 4)), A)
    """
    data = np.zeros((n, n, positive(p, "p"), 4))
    if transform is None:
        np.fill_diagonal(data[:, :, 0, 0], 1.0)
    else:
        ones = np.zeros((data.shape[2], 1, 1, 4))
        ones[..., 0] = 1.0
        tube = slicewise_for(transform, len(ones)).from_slices(ones)
        data[range(len(data)), range(len(data))] = tube[0]
    return QuaternionArray._wrap(data)
