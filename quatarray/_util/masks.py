"""Masks as users hold them: booleans, 0 and 1, or 0 and 255."""

import numpy as np
from numpy.typing import NDArray


def as_booleans(values: NDArray[np.number | np.bool_]) -> NDArray[np.bool_] | None:
    """Where `values` are not zero, or None unless they are only 0 and one positive number."""
    if values.dtype == bool:
        return values.view(np.bool_)
    mask: NDArray[np.bool_] = values != 0
    top = values.max()
    return mask if top >= 0 and not (mask & (values != top)).any() else None
