"""Random quaternions."""

from typing import SupportsIndex

import numpy as np

from ._core.copying import in_blocks
from ._core.creation import empty
from ._core.hints import Seed, Shape
from ._core.quaternion import QuaternionArray
from ._kernels.runtime.jit import Floats
from ._matrix.unitary import qr
from ._util.validation import integer, require_not_negative

__all__ = ["normal", "unit", "unitary"]


def normal(shape: Shape = (), *, rng: Seed = None) -> QuaternionArray:
    """Quaternions whose four components are independent and standard normal.

    Parameters
    ----------
    shape : int or sequence of int, optional
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as for `numpy.random.default_rng`.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> qa.random.normal((2, 3), rng=0).shape
    (2, 3)
    """
    result = empty(shape)
    np.random.default_rng(rng).standard_normal(out=result._parts)
    return result


def _normalize(parts: Floats) -> None:
    """The order of these sums decides the last bit of what a seed gives."""
    squares = parts * parts
    lengths = np.sqrt(squares[..., 0] + squares[..., 1] + squares[..., 2] + squares[..., 3])
    parts /= lengths[..., None]


def unit(shape: Shape = (), *, rng: Seed = None) -> QuaternionArray:
    """Quaternions of modulus 1, uniform on the sphere, and so uniform as rotations.

    Parameters
    ----------
    shape : int or sequence of int, optional
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as for `numpy.random.default_rng`.

    Returns
    -------
    QuaternionArray

    Examples
    --------
    >>> abs(qa.random.unit(3, rng=0))
    array([1., 1., 1.])
    """
    result = normal(shape, rng=rng)
    in_blocks(_normalize, result._parts)
    return result


def unitary(n: SupportsIndex, *, rng: Seed = None) -> QuaternionArray:
    """A unitary matrix, uniform by the Haar measure of the compact symplectic group.

    Parameters
    ----------
    n : int
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as for `numpy.random.default_rng`.

    Returns
    -------
    QuaternionArray, shape (n, n)

    Examples
    --------
    >>> U = qa.random.unitary(3, rng=0)
    >>> np.allclose(U.H @ U, np.eye(3))
    True
    """
    order = integer(n, "n")
    require_not_negative(order, "n")
    q, r = qr(normal((order, order), rng=rng)._parts, complete=False)
    # Only the factorization whose R has a positive diagonal is unique, and so uniform.
    return QuaternionArray._wrap(q * np.copysign(1.0, np.diagonal(r[..., 0]))[:, None])
