"""What the matrix functions accept."""

import numpy as np
from numpy.typing import NDArray

from .._core.convert import components
from .._core.hints import QuaternionLike
from .._kernels.elementwise.errors import OVERFLOW, report
from .._kernels.linalg.norms import all_finite
from .._kernels.linalg.transposes import hermitian_from_triangle
from .._kernels.runtime.jit import Floats
from .._util.scaling import scaled


def require_finite(data: Floats, name: str) -> None:
    """LAPACK may loop or return nonsense on NaN and infinity, so it never sees them."""
    if not all_finite(data):
        index = tuple(np.argwhere(~np.isfinite(data))[0, :-1].tolist())
        raise np.linalg.LinAlgError(f"{name} contains NaN or infinity, first at index {index}")


def require_in_range(data: NDArray[np.generic], what: str) -> None:
    """Refuse what was computed from finite input, if it has overflowed."""
    if not all_finite(data):
        raise np.linalg.LinAlgError(f"{what} would overflow float64; rescale the input first")


def scaled_back(x: Floats, exponents: NDArray[np.intc], what: str) -> Floats:
    """A result that was computed at a size of about 1, times 2 ** exponents, if that fits."""
    result = scaled(x, exponents)
    require_in_range(result, what)
    return result


def report_overflow(operand: Floats, *results: Floats) -> None:
    """Warn, or whatever `np.errstate` says, if a finite operand gave a result that is not."""
    for x in results:
        if not all_finite(x):
            if all_finite(operand):
                report(OVERFLOW)
            return


def which_item(marked: NDArray[np.bool_]) -> str:
    """For a message: the first marked matrix of a stack, or nothing for a single matrix."""
    return f" in item {tuple(np.argwhere(marked)[0].tolist())} of the stack" if marked.ndim else ""


def as_matrices(
    value: QuaternionLike, name: str = "a", square: bool = False, finite: bool = True
) -> Floats:
    """Components of shape (..., m, n, 4)."""
    data = components(value)
    if data.ndim < 3 or (square and data.shape[-3] != data.shape[-2]):
        kind = "a square matrix" if square else "a matrix"
        raise np.linalg.LinAlgError(
            f"{name} must be {kind} or a stack of them, got shape {data.shape[:-1]}"
        )
    if finite:
        require_finite(data, name)
    return data


def right_hand_side(a: Floats, value: QuaternionLike) -> tuple[Floats, bool]:
    """`value` as matrices with as many rows as `a`, and whether it was one vector."""
    b = components(value)
    require_finite(b, "b")
    columns = b[:, None] if b.ndim == 2 else b
    if columns.ndim < 3 or columns.shape[-3] != a.shape[-3]:
        raise np.linalg.LinAlgError(f"{_shapes(a, b)} must have the same number of rows")
    if a.shape[:-3] != columns.shape[:-3]:
        try:
            np.broadcast_shapes(a.shape[:-3], columns.shape[:-3])
        except ValueError:
            raise np.linalg.LinAlgError(f"the stacks of {_shapes(a, b)} do not broadcast") from None
    return columns, b.ndim == 2


def _shapes(a: Floats, b: Floats) -> str:
    return f"a of shape {a.shape[:-1]} and b of shape {b.shape[:-1]}"


def hermitian_from(a: Floats, lower: bool = True) -> Floats:
    """The Hermitian matrix that one triangle of `a` stands for. The rest of `a` is not read."""
    result = hermitian_from_triangle(a, lower)
    require_finite(result, "a")
    return result
