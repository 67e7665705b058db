"""The ``out=`` and ``dtype=`` arguments, which every overload treats alike."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .algebra import Storage, array_type_for
from .convert import Operand, as_class, components
from .hints import Bools, Casting


def shape_of(x: object) -> tuple[int, ...]:
    """The shape of one of our arrays or of a plain one."""
    return x._parts.shape[:-1] if isinstance(x, Storage) else np.shape(cast(ArrayLike, x))


def _in_dtype(result: object, dtype: DTypeLike) -> object:
    cls = array_type_for(dtype)
    if cls is not None:
        return as_class(result, cls)
    if isinstance(result, Storage):
        raise TypeError(
            f"the result holds {result._algebra.__name__}s, and dtype={np.dtype(dtype)} would "
            "drop parts; take `.real` or `.components` of the result instead"
        )
    return np.asarray(result).astype(dtype, casting="same_kind")[()]


def writable(out: object) -> Operand:
    """`out` if results can be written to it, else an error that says why not."""
    if isinstance(out, np.ndarray) and (cls := array_type_for(out.dtype)) is not None:
        out = cls._from_records(out)
    if not isinstance(out, Storage | np.ndarray) or hasattr(out, "mask"):
        raise TypeError(f"out must be a QuaternionArray or an ndarray, got {type(out).__name__}")
    if not (out._parts if isinstance(out, Storage) else out).flags.writeable:
        raise ValueError("the output array is read-only")
    return cast(Operand, out)


def deliver(
    result: object,
    out: object,
    dtype: DTypeLike | None = None,
    where: Bools | None = None,
    casting: Casting = "same_kind",
) -> object:
    """Copy `result` into `out` and return that, or return `result` if there is no `out`.

    A `dtype` may widen it first, but not drop parts. With a boolean `where` of out's shape,
    `result` holds the selected elements only.
    """
    if dtype is not None:
        result = _in_dtype(result, dtype)
    if out is None:
        return result
    target = writable(out)
    if where is None and target.shape != shape_of(result):
        raise ValueError(f"out has shape {target.shape}, but the result has {shape_of(result)}")
    key = ... if where is None else where
    if isinstance(target, Storage):
        target._parts[key] = components(result, target._width)
    elif isinstance(result, Storage):
        raise TypeError(
            f"cannot write {result._algebra.__name__}s to an array of dtype {target.dtype} without "
            "dropping parts; assign the result to a name, or write its `.real` or `.components`"
        )
    else:
        target[key] = np.asarray(result).astype(target.dtype, casting=casting, copy=False)
    return out
