"""What the matrix functions accept."""

from typing import Any

import numpy as np

from .._core.convert import components
from .._kernels.jit import Floats


def require_finite(data: Floats, name: str) -> None:
    """LAPACK may loop or return nonsense on NaN and infinity, so it never sees them."""
    if not np.isfinite(data).all():
        index = tuple(np.argwhere(~np.isfinite(data))[0, :-1].tolist())
        raise np.linalg.LinAlgError(f"{name} contains NaN or infinity, first at index {index}")


def as_matrices(value: Any, name: str = "a", square: bool = False, finite: bool = True) -> Floats:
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
