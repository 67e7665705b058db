"""What every function of rotations does with its quaternions."""

from collections.abc import Callable

import numpy as np

from .._core.algebra import Storage
from .._core.convert import Operand, components, labelled_operand, operand, vectors
from .._core.hints import Bools, QuaternionLike
from .._core.labels import columns_of, tables_in
from .._core.quaternion import QuaternionArray
from .._kernels.elementwise import arithmetic
from .._kernels.elementwise import rotations as formulas
from .._kernels.elementwise.driver import Formula
from .._kernels.runtime.jit import Floats
from .._util.warn import warn

_CONVERSIONS = {
    3: "`qa.from_vector` for 3-vectors, `qa.from_rotation` of a SciPy `Rotation` for rotation "
    "vectors, Euler angles or matrices",
    4: "`qa.asarray` for components (w, x, y, z), `qa.from_xyzw` for (x, y, z, w)",
}


def warn_if_misread(x: Operand, name: str) -> None:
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


def first_index(found: Bools) -> tuple[int, ...]:
    """The index of the first true element."""
    return tuple(np.argwhere(found)[0].tolist())


def quaternions(value: QuaternionLike, name: str) -> QuaternionArray:
    """The argument `name` as quaternions, unless it looks like their components."""
    if type(value) is QuaternionArray:
        return value
    x = labelled_operand(value)
    if not isinstance(x, Storage) and x.shape[-1:] == (4,):
        raise TypeError(
            f"{name} is a plain array with a last axis of 4, which could be components or reals; "
            "convert it with `qa.asarray`, `qa.from_xyzw` or `qa.from_components`"
        )
    warn_if_misread(x, name)
    return QuaternionArray._wrap(components(x))


def vectors_or_quaternions(value: QuaternionLike, name: str) -> Storage | Floats:
    """The argument `name` as 3-vectors, unless it holds quaternions."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.shape[-1:] == (3,):
        return value
    if not all(columns_of(x, QuaternionArray._algebra._fields) for x in tables_in(value)):
        return vectors(value, name)
    x = operand(value)
    return x if isinstance(x, Storage) else vectors(x, name)


def refuse_zeros(*arrays: QuaternionArray) -> None:
    """Raise if an element is zero."""
    for values in arrays:
        if not np.all(values):
            index = first_index(values == 0)
            raise ValueError(f"the quaternion at index {index} is zero, so it has no direction")


def careful_unit(parts: Floats) -> Floats:
    """Components of modulus 1, from those of any modulus."""
    unit = arithmetic.sign(parts)
    unit[np.isnan(parts).any(axis=-1)] = np.nan  # which an infinity would hide in the sign
    return unit


def of_nonzero(
    formula: Formula,
    careful: Callable[..., Floats],
    rotations: list[QuaternionArray],
    *others: Floats,
) -> Floats:
    """Apply a formula, which declines zeros, so that only then need they be looked for."""

    def checked(*rows: Floats) -> Floats:
        if not all(x.any(axis=1).all() for x in rows[: len(rotations)]):
            refuse_zeros(*rotations)  # which names the index
        return careful(*rows)

    result = formula(*[q._parts for q in rotations], *others, careful=checked)
    if not result.size:
        refuse_zeros(*rotations)
    return result


def finite_unit(q: QuaternionArray) -> QuaternionArray:
    """As `normalize`, but all NaN for an element that is not finite."""

    def careful(parts: Floats) -> Floats:
        return careful_unit(np.where(np.isfinite(parts), parts, np.nan))

    return QuaternionArray._wrap(of_nonzero(formulas.normalize, careful, [q]))
