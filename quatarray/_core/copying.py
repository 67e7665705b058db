"""Two ways to make NumPy copy components quickly, with nothing to compile."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.runtime import thresholds
from .._kernels.runtime.jit import Floats
from .._kernels.runtime.threads import spread
from .._kernels.runtime.workers import workers_for

Scalar = TypeVar("Scalar", bound=np.generic)
Cells = NDArray[np.void]

_CELL = {width: np.dtype(f"V{8 * width}") for width in (4, 8)}
_FLOAT = np.dtype(np.float64)
BLOCK = 65_536  # floats: what stays in a core's second-level cache from one pass to the next


def cells(parts: Floats) -> Cells:
    """A view of each element as bytes, which NumPy copies whole. Records go field by field."""
    return parts.view(_CELL[parts.shape[-1]])[..., 0]


def from_cells(values: Cells | np.void) -> Floats:
    """The inverse of `cells`: a view of an array, or a copy of a single cell."""
    if isinstance(values, np.void):
        return np.frombuffer(values.tobytes()).copy()
    return values[..., None].view(_FLOAT)


def in_blocks(
    fill: Callable[..., object], out: NDArray[np.generic], *sources: NDArray[np.generic]
) -> None:
    """Call ``fill(out, *sources)`` on runs of their first axis, on as many threads as pay.

    The last axis of `out` holds an element's parts, and the sources have its other axes.
    """
    if out.size <= BLOCK or out.ndim < 2:
        fill(out, *sources)
    elif len(out) == 1:
        in_blocks(fill, out[0], *[x[0] for x in sources])
    else:
        spread(
            lambda _, start, stop: fill(out[start:stop], *[x[start:stop] for x in sources]),
            len(out),
            workers_for(out.size // 4, thresholds.ELEMENTS_PER_THREAD),
            max(1, BLOCK * len(out) // out.size),
        )


def interleave(out: NDArray[np.generic], *parts: NDArray[np.generic] | float) -> None:
    """Put the parts on the last axis of `out`. NumPy is slow along an axis as short as that."""
    for index, part in enumerate(parts):
        out[..., index] = part


def joined(dtype: type[Scalar], *parts: NDArray[np.generic]) -> NDArray[Scalar]:
    """The parts, broadcast, along a new last axis."""
    shape = np.broadcast(*parts).shape
    data = np.empty((*shape, len(parts)), dtype)
    in_blocks(interleave, data, *(np.broadcast_arrays(*parts) if data.size > BLOCK else parts))
    return data


def _copy_cells(out: Floats, parts: Floats) -> None:
    cells(out)[...] = cells(parts)


def copy_into(out: Floats, parts: Floats) -> Floats:
    """Copy components of any strides to `out`, which has their shape and is apart from them."""
    in_blocks(_copy_cells, out, parts)
    return out
