"""Functions that make arrays: the ``*_like`` family, and those that take ``like=``."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..algebra import Storage, array_type_for
from ..convert import common_type, operand, promote
from ..copying import cells, from_cells
from ..dispatch import handles, handles_family
from ..quaternion import QuaternionArray


def _like(
    a: Any, dtype: Any = None, order: Any = "K", subok: bool = True, *args: Any, **options: Any
) -> Any:
    cls = type(a) if dtype is None else array_type_for(dtype)
    if dtype is None and subok:
        return type(a)._wrap(
            from_cells(np.empty_like(cells(a._parts), None, order, True, *args, **options))
        )
    result = np.empty_like(
        a._records, cls._algebra._own_dtype if cls else dtype, order, subok, *args, **options
    )
    return cls._from_records(result) if cls and subok else result


handles("empty_like")(lambda prototype, *args, **kwargs: _like(prototype, *args, **kwargs))


@handles("full_like")
def full_like(a: Any, fill_value: Any, *args: Any, **kwargs: Any) -> Any:
    """See `numpy.full_like`."""
    result = _like(a, *args, **kwargs)
    target: Any = operand(result) if array_type_for(result.dtype) else result
    if isinstance(target, Storage) and type(fill_value) is int and fill_value == 0:
        target._parts.fill(0.0)
    else:
        target[...] = fill_value
    return result


handles("zeros_like")(lambda a, *args, **kwargs: full_like(a, 0, *args, **kwargs))
handles("ones_like")(lambda a, *args, **kwargs: full_like(a, 1, *args, **kwargs))


def _makes(function: Any, position: int) -> Callable[..., Any]:
    """The rule for ``like=``: quaternions, unless `dtype` (at this position) is a plain one.

    NumPy fills in ``dtype=float`` for some functions, so the builtin counts as no dtype.
    """

    def overload(*args: Any, **kwargs: Any) -> Any:
        arguments = list(args)
        dtype = arguments[position] if len(args) > position else kwargs.get("dtype")
        cls = QuaternionArray if dtype is None or dtype is float else array_type_for(dtype)
        if cls is None:
            return function(*args, **kwargs)
        if len(args) > position:
            arguments[position] = None
        else:
            kwargs["dtype"] = None
        if function in _TAKE_VALUES:
            index = _TAKE_VALUES[function]
            value = operand(arguments[index])
            cls = array_type_for(dtype) or common_type(value) or cls
            arguments[index] = cls._wrap(promote(value, cls._width))._records
        result: Any = operand(function(*arguments, **kwargs))
        return result if isinstance(result, Storage) else cls._wrap(promote(result, cls._width))

    return overload


_TAKE_VALUES: dict[Any, int] = {
    np.array: 0,
    np.asarray: 0,
    np.asanyarray: 0,
    np.ascontiguousarray: 0,
    np.full: 1,
}

handles_family("array asarray asanyarray ascontiguousarray zeros ones empty identity", _makes, 1)
handles_family("full", _makes, 2)
handles_family("eye tri arange", _makes, 3)
