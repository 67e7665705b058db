"""Masks as users hold them: booleans, 0 and 1, or 0 and 255."""

import numpy as np
from numpy.typing import NDArray

FROM_INDICES = (
    "For a vector of indices, make `mask = np.zeros(shape, bool)` and set "
    "`mask[np.unravel_index(indices, shape)] = True`. If they are MATLAB's, subtract 1 and pass "
    '`order="F"`; for rows of subscripts, use `mask[tuple(subscripts.T)]`'
)


def as_booleans(values: NDArray[np.number | np.bool_]) -> NDArray[np.bool_] | None:
    """Where `values` are not zero, or None unless they are only 0 and one positive number."""
    if values.dtype == bool:
        return values.view(np.bool_)
    mask: NDArray[np.bool_] = values != 0
    top = values.max()
    return mask if top >= 0 and not (mask & (values != top)).any() else None
