"""Functions that make arrays."""

from collections.abc import Callable
from operator import index
from typing import SupportsIndex, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import DTypeLike

from .._kernels.runtime.jit import Floats
from .algebra import Algebra, Storage, array_type_for
from .base import HypercomplexArray
from .convert import from_buffer, labelled_operand, operand, promote, reals, vectors, widest_type
from .copying import BLOCK, cells, in_blocks, interleave, joined
from .hints import QuaternionLike, RealLike, Shape, Unknown
from .octonion import OctonionArray
from .quaternion import QuaternionArray, quaternion

S = TypeVar("S", bound=Storage)
# What a NumPy dtype or a file holds is known only at run time. It is nearly always quaternions,
# and a union with octonions would make every caller check before using `.w`.
UsuallyQuaternions: TypeAlias = QuaternionArray | Unknown


def _array_type(dtype: DTypeLike | None, value: object = None) -> type[HypercomplexArray]:
    if dtype is quaternion:
        return QuaternionArray
    if dtype is None:
        return widest_type(value)
    cls = array_type_for(dtype)
    if cls is None:
        raise TypeError(f"dtype must be qa.quaternion or qa.octonion, got {dtype!r}")
    return cls


def _allocate(
    make: Callable[..., Floats], shape: Shape, cls: type[HypercomplexArray]
) -> HypercomplexArray:
    result = object.__new__(cls)  # a new buffer needs none of `_wrap`'s checks
    if type(shape) is tuple:
        result._parts = make((*shape, cls._width))
    elif type(shape) is int:
        result._parts = make((shape, cls._width))
    else:
        result._parts = make(shape, (float, cls._width))
    return result


@overload
def asarray(x: OctonionArray, *, dtype: None = None) -> OctonionArray: ...
@overload
def asarray(x: QuaternionLike, *, dtype: None = None) -> QuaternionArray: ...
@overload
def asarray(x: QuaternionLike, *, dtype: Algebra[S]) -> S: ...
@overload
def asarray(x: QuaternionLike, *, dtype: DTypeLike | None) -> UsuallyQuaternions: ...
def asarray(x: QuaternionLike, *, dtype: DTypeLike | None = None) -> Storage:
    """Convert to a quaternion array, without a copy where possible.

    Parameters
    ----------
    x : array_like
        Reals with (w, x, y, z) on the last axis; or quaternions: a record array, nested lists
        (reals among them are elements), or an array of numpy-quaternion or quaternionic.
        A table's columns are read by name if their labels name w, x, y and z.
    dtype : qa.quaternion or qa.octonion, optional
        By default quaternions, unless `x` holds octonions.

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> buffer = np.zeros((2, 4))
    >>> qa.asarray(buffer)[1] = qa.k
    >>> buffer[1]
    array([0., 0., 0., 1.])
    """
    # A buffer that fits as it is. Being contiguous, it repeats no element.
    if type(x) is np.ndarray and dtype is None and x.dtype == float:
        flags = x.flags
        if x.shape[-1:] == (4,) and x.size and flags.c_contiguous and flags.aligned:
            return QuaternionArray._wrap(x.view())
    value = labelled_operand(x)
    cls = _array_type(dtype, value)
    if isinstance(value, Storage):
        return value.astype(cls._algebra, copy=False)
    return cls._wrap(from_buffer(value, cls))


@overload
def array(x: OctonionArray, *, dtype: None = None) -> OctonionArray: ...
@overload
def array(x: QuaternionLike, *, dtype: None = None) -> QuaternionArray: ...
@overload
def array(x: QuaternionLike, *, dtype: Algebra[S]) -> S: ...
@overload
def array(x: QuaternionLike, *, dtype: DTypeLike | None) -> UsuallyQuaternions: ...
def array(x: QuaternionLike, *, dtype: DTypeLike | None = None) -> Storage:
    """Copy into a new quaternion array.

    Parameters
    ----------
    x, dtype
        As for `asarray`.

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.array([[1, 2, 3, 4]])
    QuaternionArray([1+2i+3j+4k])
    >>> qa.array([2, qa.j])
    QuaternionArray([2+0i+0j+0k, 0+0i+1j+0k])
    """
    return asarray(x, dtype=dtype).copy()


@overload
def empty(shape: Shape, *, dtype: None = ...) -> QuaternionArray: ...
@overload
def empty(shape: Shape, *, dtype: Algebra[S]) -> S: ...
@overload
def empty(shape: Shape, *, dtype: DTypeLike | None) -> UsuallyQuaternions: ...
def empty(shape: Shape, *, dtype: DTypeLike | None = quaternion) -> Storage:
    """An array whose elements are not set.

    Parameters
    ----------
    shape : int or sequence of int
    dtype : qa.quaternion or qa.octonion, optional

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.empty((2, 3)).components.shape
    (2, 3, 4)
    """
    return _allocate(np.empty, shape, _array_type(dtype))


@overload
def zeros(shape: Shape, *, dtype: None = ...) -> QuaternionArray: ...
@overload
def zeros(shape: Shape, *, dtype: Algebra[S]) -> S: ...
@overload
def zeros(shape: Shape, *, dtype: DTypeLike | None) -> UsuallyQuaternions: ...
def zeros(shape: Shape, *, dtype: DTypeLike | None = quaternion) -> Storage:
    """An array of zeros.

    Parameters
    ----------
    shape : int or sequence of int
    dtype : qa.quaternion or qa.octonion, optional

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.zeros(2)
    QuaternionArray([0+0i+0j+0k, 0+0i+0j+0k])
    """
    return _allocate(np.zeros, shape, _array_type(dtype))


@overload
def ones(shape: Shape, *, dtype: None = ...) -> QuaternionArray: ...
@overload
def ones(shape: Shape, *, dtype: Algebra[S]) -> S: ...
@overload
def ones(shape: Shape, *, dtype: DTypeLike | None) -> UsuallyQuaternions: ...
def ones(shape: Shape, *, dtype: DTypeLike | None = quaternion) -> Storage:
    """An array of the real number 1.

    Parameters
    ----------
    shape : int or sequence of int
    dtype : qa.quaternion or qa.octonion, optional

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.ones(2)
    QuaternionArray([1+0i+0j+0k, 1+0i+0j+0k])
    """
    return full(shape, 1.0, dtype=dtype)


@overload
def full(shape: Shape, fill_value: OctonionArray, *, dtype: None = None) -> OctonionArray: ...
@overload
def full(shape: Shape, fill_value: QuaternionLike, *, dtype: None = None) -> QuaternionArray: ...
@overload
def full(shape: Shape, fill_value: QuaternionLike, *, dtype: Algebra[S]) -> S: ...
@overload
def full(
    shape: Shape, fill_value: QuaternionLike, *, dtype: DTypeLike | None
) -> UsuallyQuaternions: ...
def full(shape: Shape, fill_value: QuaternionLike, *, dtype: DTypeLike | None = None) -> Storage:
    """An array filled with one value.

    Parameters
    ----------
    shape : int or sequence of int
    fill_value : array_like
        Real, complex or quaternion values that broadcast to `shape`.
    dtype : qa.quaternion or qa.octonion, optional
        By default quaternions, unless `fill_value` holds octonions.

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.full(2, qa.k)
    QuaternionArray([0+0i+0j+1k, 0+0i+0j+1k])
    """
    value = operand(fill_value)
    result = _allocate(np.empty, shape, _array_type(dtype, value))
    data = result._parts
    parts = promote(value, result._width)
    if parts.ndim == 1 and data.size:
        # `repeat` has a loop for items of this size, and assignment calls memcpy for each.
        rows = data.reshape(-1, result._width)
        block = parts[None].repeat(min(len(rows), BLOCK // result._width), axis=0)
        in_blocks(lambda out: np.copyto(out, block[: len(out)]), rows)
    else:
        cells(data)[...] = cells(parts)
    return result


@overload
def eye(
    N: SupportsIndex, M: SupportsIndex | None = None, k: SupportsIndex = 0, *, dtype: None = ...
) -> QuaternionArray: ...
@overload
def eye(
    N: SupportsIndex, M: SupportsIndex | None = None, k: SupportsIndex = 0, *, dtype: Algebra[S]
) -> S: ...
@overload
def eye(
    N: SupportsIndex,
    M: SupportsIndex | None = None,
    k: SupportsIndex = 0,
    *,
    dtype: DTypeLike | None,
) -> UsuallyQuaternions: ...
def eye(
    N: SupportsIndex,
    M: SupportsIndex | None = None,
    k: SupportsIndex = 0,
    *,
    dtype: DTypeLike | None = quaternion,
) -> Storage:
    """A matrix with ones on a diagonal.

    Parameters
    ----------
    N, M : int
        Rows and columns. `M` defaults to `N`.
    k : int, optional
        The diagonal; positive ones are above the main one.
    dtype : qa.quaternion or qa.octonion, optional

    Returns
    -------
    QuaternionArray or OctonionArray

    Examples
    --------
    >>> qa.eye(2).w
    array([[1., 0.],
           [0., 1.]])
    """
    result = _allocate(np.zeros, (N, N if M is None else M), _array_type(dtype))
    offset = index(k)
    ones = result._parts[max(-offset, 0) :, max(offset, 0) :, 0]
    side = min(ones.shape)
    np.einsum("ii->i", ones[:side, :side]).fill(1.0)
    return result


def from_components(
    w: RealLike = 0.0, x: RealLike = 0.0, y: RealLike = 0.0, z: RealLike = 0.0
) -> QuaternionArray:
    """The quaternions w + xi + yj + zk.

    Parameters
    ----------
    w, x, y, z : array_like, optional
        Real arrays that broadcast together.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> qa.from_components([1, 2], z=5)
    QuaternionArray([1+0i+0j+5k, 2+0i+0j+5k])
    """
    return QuaternionArray._wrap(
        joined(np.float64, *[reals(part, "components") for part in (w, x, y, z)])
    )


def from_complex(z1: QuaternionLike = 0.0, z2: QuaternionLike = 0.0) -> QuaternionArray:
    """The quaternions z1 + z2 j.

    Parameters
    ----------
    z1, z2 : array_like, optional
        Real or complex arrays that broadcast together.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> qa.from_complex(1 + 2j, 3 + 4j)
    quaternion(1, 2, 3, 4)
    """
    first, second = operand(z1), operand(z2)
    if isinstance(first, Storage) or isinstance(second, Storage):
        raise TypeError("z1 and z2 must be real or complex, got quaternions")
    return QuaternionArray._wrap(joined(np.complex128, first, second).view(float))


def from_vector(v: RealLike) -> QuaternionArray:
    """Pure quaternions from 3-vectors.

    Parameters
    ----------
    v : array_like, shape (..., 3)
        A table's columns are read by name if their labels name x, y and z.

    Returns
    -------
    QuaternionArray, shape (...)

    Examples
    --------
    >>> qa.from_vector([1, 2, 3])
    quaternion(0, 1, 2, 3)
    """
    xyz = vectors(v, "vectors")
    data = np.empty((*xyz.shape[:-1], 4))
    in_blocks(lambda out, x: interleave(out, 0.0, x[..., 0], x[..., 1], x[..., 2]), data, xyz)
    return QuaternionArray._wrap(data)
