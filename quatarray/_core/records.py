"""Record arrays that NumPy has cast from numbers, which look like arrays of our dtypes."""

import numpy as np

from .._util.warn import warn
from .algebra import Algebra, Records, Storage

_BLOCK = 4096  # elements compared at a time: ordinary data is cleared by the first block


def holds_cast_numbers(records: Records, algebra: Algebra[Storage]) -> bool:
    """Whether NumPy seems to have made `records` by copying numbers into every field.

    Only an array that was allocated with the public dtype object is suspect. Files, pickles and
    `np.asarray(A)` carry equal but distinct objects, and a view of components was never cast.
    """
    if records.dtype.names is not algebra.dtype.names:
        return False
    if isinstance(records.base, np.ndarray) and records.base.dtype.names is None:
        return False
    distinct = records[(*(slice(None if step else 1) for step in records.strides), ...)]
    fields = [distinct[name].view(np.int64) for name in algebra._fields]  # as bits, NaN equals NaN
    changed = False
    for first, *others in np.nditer(
        fields, ["external_loop", "buffered", "zerosize_ok"], buffersize=_BLOCK
    ):
        if any((first != other).any() for other in others):
            return False
        changed = changed or bool((np.abs(first.view(float)) > 0).any())  # 0 and NaN cast well
    return changed


def warn_of_cast(algebra: Algebra[Storage]) -> None:
    """Say what `holds_cast_numbers` found, and what to write instead."""
    units = " + ".join(("1", *algebra._units[1:]))
    warn(
        f"all fields of this plain record array agree: NumPy casts a number r to the "
        f"{algebra.__name__} dtype as r({units}). Use `qa.eye`, `qa.ones`, `qa.full` or "
        "`qa.from_components`, or pass `like=A` to NumPy. If the values are meant, convert them "
        f"with `qa.asarray(x.view((float, {len(algebra._fields)})), dtype=x.dtype)`"
    )
