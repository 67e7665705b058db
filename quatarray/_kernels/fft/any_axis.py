"""The quaternion DFT about any axis: SciPy's complex one, between two changes of basis.

The result is the only large array. Threads fill it by blocks, and do to each block all that they
can while it is in cache.
"""

import math
from collections.abc import Sequence
from typing import SupportsIndex

import numpy as np
from numpy.typing import NDArray

from ..elementwise.basis import change_basis
from ..runtime.jit import Floats
from ..runtime.threads import spread
from ..runtime.workers import count_workers, workers_for
from .scipy_fft import transform

_BLOCK = 131_072  # floats: 1 MB. Half of that takes 2 to 7% longer along one axis


def _in_place(
    x: Floats, axes: Sequence[int], workers: int, inverse: bool, norm: str | None
) -> None:
    result = transform(x, axes, workers, inverse, norm=norm, overwrite_x=True)
    if not np.may_share_memory(result, x):  # another backend of SciPy need not overwrite
        x[...] = result


def transform_in_basis(
    data: Floats,
    basis: Floats,
    axes: Sequence[int],
    s: Sequence[SupportsIndex] | NDArray[np.integer] | None,
    norm: str | None,
    inverse: bool,
    overwrite: bool = False,
) -> Floats:
    """Transform the two complex parts that `data` has in the rows of `basis`.

    With `overwrite`, `data` must be contiguous, and its memory may hold the result.
    """
    shape = data.shape
    out = data if overwrite else np.empty(shape)
    standard = basis.diagonal().tolist() == [1.0] * 4 and np.count_nonzero(basis) == 4
    # A block has whole subarrays of the axes from `split` on.
    split = next((n for n in range(max(axes)) if math.prod(shape[n:]) <= _BLOCK), max(axes))
    count, size = math.prod(shape[:split]), math.prod(shape[split:])
    if s is not None or not out.size or size > 2 * _BLOCK or count == 1:
        change_basis(data, basis.T, out)
        result = transform(out, axes, count_workers(), inverse, s=s, norm=norm, overwrite_x=True)
        out = np.ascontiguousarray(result)
    else:
        inner = [n - split + 1 for n in axes if n >= split]
        outer = [n for n in axes if n < split]
        source, target = (x.reshape(count, *shape[split:]) for x in (data, out))

        def task(_: int, start: int, stop: int) -> None:
            block = target[start:stop]
            change_basis(source[start:stop], basis.T, block)
            _in_place(block, inner, 1, inverse, norm)
            if not (outer or standard):
                change_basis(block, basis, block)

        spread(task, count, workers_for(out.size), max(_BLOCK // size, 1))
        if not outer:
            return out
        _in_place(out, outer, count_workers(), inverse, norm)
    if not standard:
        change_basis(out, basis, out)
    return out
