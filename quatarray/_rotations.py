"""Quaternions as rotations of 3-space."""

from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ._core.algebra import Storage
from ._core.convert import Operand, components, operand, reals
from ._core.creation import from_vector
from ._core.hints import Bools, QuaternionLike, RealLike
from ._core.quaternion import QuaternionArray
from ._kernels.runtime.jit import Floats
from ._loading import load
from ._warn import warn

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_CONVERSIONS = {
    3: "`qa.from_vector` for 3-vectors, `qa.from_rotation` of a SciPy `Rotation` for rotation "
    "vectors, Euler angles or matrices",
    4: "`qa.asarray` for components (w, x, y, z)",
}


def _warn_if_misread(x: Operand, name: str) -> None:
    """Plain reals with a first or last axis of 3 or 4 are seldom meant as real quaternions."""
    if isinstance(x, Storage) or x.dtype.kind == "c" or not x.ndim:
        return
    for length, where in (x.shape[-1], ""), (x.shape[0], ", with that axis moved last"):
        if length in _CONVERSIONS:
            warn(
                f"{name} is a plain array of shape {x.shape}, so each number is taken as a real "
                f"quaternion; use {_CONVERSIONS[length]}{where}, or `qa.from_components` if reals "
                "are meant"
            )
            return


def _first(found: Bools) -> tuple[int, ...]:
    return tuple(np.argwhere(found)[0].tolist())


def _quaternions(value: QuaternionLike, name: str) -> QuaternionArray:
    x = operand(value)
    if not isinstance(x, Storage) and x.shape[-1:] == (4,):
        raise TypeError(
            f"{name} is a plain array with a last axis of 4, which could be components or reals; "
            "convert it with `qa.asarray` or `qa.from_components`"
        )
    _warn_if_misread(x, name)
    return QuaternionArray._wrap(components(x))


def normalize(q: QuaternionLike) -> QuaternionArray:
    """Scale to modulus 1.

    Parameters
    ----------
    q : QuaternionArray

    Returns
    -------
    QuaternionArray

    Raises
    ------
    ValueError
        If an element is zero. `numpy.sign` returns zero there.

    Warns
    -----
    UserWarning
        If `q` is plain reals that look like vectors or components. Each is a real quaternion,
        here and in `inner`, `rotate`, `slerp` and `to_rotation`.

    Examples
    --------
    >>> qa.normalize(3 * qa.i + 4 * qa.k)
    quaternion(0, 0.6, 0, 0.8)
    """
    values = _quaternions(q, "q")
    if not np.all(values):
        index = _first(values == 0)
        raise ValueError(f"the quaternion at index {index} is zero, so it has no direction")
    unit: Any = np.sign(values)
    if np.isnan(values.components).any():  # which an infinity would hide, as in NumPy's sign
        unit.components[np.isnan(values)] = np.nan
    return unit


def inner(a: QuaternionLike, b: QuaternionLike) -> Floats:
    """The real inner product of each pair of elements as 4-vectors: ``(a.conj() * b).real``.

    Parameters
    ----------
    a, b : QuaternionArray
        They broadcast.

    Returns
    -------
    ndarray or float

    Examples
    --------
    >>> qa.inner(qa.array([qa.i, qa.j]), 2 * qa.j)
    array([0., 2.])
    """
    x, y = operand(a), operand(b)
    _warn_if_misread(x, "a")
    _warn_if_misread(y, "b")
    return np.einsum("...c,...c->...", components(x), components(y))


@overload
def rotate(q: QuaternionLike, v: QuaternionArray) -> QuaternionArray: ...  # type: ignore[overload-overlap]
@overload
def rotate(q: QuaternionLike, v: RealLike) -> Floats: ...
def rotate(q: QuaternionLike, v: RealLike) -> QuaternionArray | Floats:
    """Rotate vectors: q v q⁻¹.

    Parameters
    ----------
    q : QuaternionArray
        Nonzero, of any modulus.
    v : array_like of shape (..., 3), or QuaternionArray
        The other axes broadcast with those of `q`.

    Returns
    -------
    ndarray or QuaternionArray
        Of the same kind as `v`.

    Examples
    --------
    >>> qa.rotate(qa.k, [1, 2, 3])
    array([-1., -2.,  3.])
    """
    unit, vectors = normalize(q), operand(v)
    if isinstance(vectors, Storage):
        turned = from_vector(rotate(unit, components(vectors)[..., 1:]))
        turned.w = components(vectors)[..., 0]
        return turned
    vectors = from_vector(vectors).vector
    twice = 2 * np.cross(unit.vector, vectors)
    return vectors + unit.components[..., :1] * twice + np.cross(unit.vector, twice)


def slerp(q0: QuaternionLike, q1: QuaternionLike, t: RealLike) -> QuaternionArray:
    """Interpolate between rotations at constant angular speed, the short way round.

    Parameters
    ----------
    q0, q1 : QuaternionArray
        Nonzero; they are normalized first.
    t : array_like
        Reals that broadcast with `q0` and `q1`. Values outside [0, 1] extrapolate.

    Returns
    -------
    QuaternionArray
        Unit quaternions: `q0` at t = 0, and at t = 1 whichever of ±`q1` is nearer to `q0`.

    Examples
    --------
    >>> np.allclose(qa.slerp(qa.one, qa.k, 0.5), (1 + qa.k) / np.sqrt(2))
    True
    """
    start = normalize(_quaternions(q0, "q0"))
    step = start.conj() * normalize(_quaternions(q1, "q1"))
    step = step * np.where(step.w < 0, -1.0, 1.0)
    return start * step ** reals(t, "t")


def to_rotation(q: QuaternionLike) -> "Rotation":
    """Convert to SciPy's `Rotation`, which has Euler angles, matrices and rotation vectors.

    Parameters
    ----------
    q : QuaternionArray
        Nonzero and finite, of any modulus. More than one axis needs SciPy 1.17.

    Returns
    -------
    scipy.spatial.transform.Rotation

    Examples
    --------
    >>> qa.to_rotation(1 + qa.k).as_rotvec(degrees=True).round()
    array([ 0.,  0., 90.])
    """
    values = _quaternions(q, "q")
    with np.errstate(invalid="ignore"):
        unit = normalize(values)
    if np.isnan(unit.components).any():  # one infinite part gives a direction, and two do not
        index = _first(np.isnan(unit))
        fault = "NaN" if np.isnan(values[index]) else "infinite"
        raise ValueError(
            f"the quaternion at index {index} is {fault}, so it is no rotation; "
            "`q[np.isfinite(q)]` leaves such elements out"
        )
    return load("scipy.spatial.transform").Rotation.from_quat(unit.components, scalar_first=True)


def from_rotation(rotation: "Rotation") -> QuaternionArray:
    """Convert from SciPy's `Rotation`.

    Parameters
    ----------
    rotation : scipy.spatial.transform.Rotation

    Returns
    -------
    QuaternionArray
        Unit quaternions.

    Examples
    --------
    >>> from scipy.spatial.transform import Rotation
    >>> qa.from_rotation(Rotation.identity())
    quaternion(1, 0, 0, 0)
    """
    if not isinstance(rotation, load("scipy.spatial.transform").Rotation):
        raise TypeError(
            f"expected a scipy Rotation, got {type(rotation).__name__}; "
            "make one with `Rotation.from_matrix`, `from_euler` or `from_rotvec`"
        )
    return QuaternionArray(rotation.as_quat(scalar_first=True))
