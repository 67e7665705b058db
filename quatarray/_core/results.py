"""The ``out=`` and ``dtype=`` arguments, which every overload treats alike."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .algebra import Storage, array_type_for
from .convert import common_type, operand, promote


def shape_of(x: Any) -> tuple[int, ...]:
    """The shape of one of our arrays or of a plain one."""
    return x._parts.shape[:-1] if isinstance(x, Storage) else np.shape(x)


def cast(result: Any, dtype: DTypeLike | None) -> Any:
    """`result` in the requested dtype, which may widen it but not drop parts."""
    if dtype is None:
        return result
    cls = array_type_for(dtype)
    if cls is not None:
        return cls._wrap(promote(operand(result), cls._width))
    if isinstance(result, Storage):
        raise TypeError(
            f"the result holds {result._algebra.__name__}s, and dtype={np.dtype(dtype)} would "
            "drop parts; take `.real` or `.components` of the result instead"
        )
    return np.asarray(result).astype(dtype, casting="same_kind")[()]


def writable(out: Any) -> Any:
    """`out` if results can be written to it, else an error that says why not."""
    if isinstance(out, np.ndarray) and (cls := array_type_for(out.dtype)) is not None:
        out = cls._from_records(out)
    if not isinstance(out, Storage | np.ndarray) or hasattr(out, "mask"):
        raise TypeError(f"out must be a QuaternionArray or an ndarray, got {type(out).__name__}")
    if not (out._parts if isinstance(out, Storage) else out).flags.writeable:
        raise ValueError("the output array is read-only")
    return out


def deliver(result: Any, out: Any, where: Any = None, casting: Any = "same_kind") -> Any:
    """Copy `result` into `out` and return that, or return `result` if there is no `out`.

    With a boolean `where` of out's shape, `result` holds the selected elements only.
    """
    if out is None:
        return result
    target = writable(out)
    if where is None and shape_of(target) != shape_of(result):
        raise ValueError(f"out has shape {shape_of(target)}, but the result has {shape_of(result)}")
    if isinstance(target, Storage):
        target._parts[... if where is None else where] = promote(operand(result), target._width)
    elif (cls := common_type(result)) is not None:
        raise TypeError(
            f"cannot write {cls._algebra.__name__}s to an array of dtype {target.dtype} without "
            "dropping parts; assign the result to a name, or write its `.real` or `.components`"
        )
    else:
        target[... if where is None else where] = np.asarray(result).astype(
            target.dtype, casting=casting, copy=False
        )
    return out
