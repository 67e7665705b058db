"""Plain data whose components have names: record arrays, and tables with labelled columns."""

import numpy as np
from numpy.typing import NDArray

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


def is_table(value: object) -> bool:
    """Whether `value` is a DataFrame or a Series, of a library that need not be installed."""
    return hasattr(type(value), "columns") or hasattr(type(value), "iloc")


def by_label(table: object, fields: tuple[str, ...]) -> NDArray[np.generic] | None:
    """A DataFrame's columns, or one row's entries, in the order of `fields` if they name them.

    Case and a shared prefix do not matter, so "qx" and "orientation.X" both name x.
    """
    labels = getattr(table, "columns", getattr(table, "index", ()))
    if len(labels) != len(fields) or not all(isinstance(label, str) for label in labels):
        return None
    names = [label.strip().lower() for label in labels]
    start = min(map(len, names)) - 1  # the shortest field name is one letter
    names = [name.removeprefix(names[0][:start]) for name in names]
    if sorted(names) != sorted(fields):
        return None
    values = np.asarray(table)[..., [names.index(field) for field in fields]]
    # Nullable columns, and rows cut from a table of mixed types, hold their numbers as objects.
    return values.astype(float) if values.dtype == object else values
