"""Functions that make arrays: the ``*_like`` family, and those that take ``like=``."""

from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from ..algebra import Storage, array_type_for
from ..base import HypercomplexArray
from ..convert import Operand, as_class, common_type, operand
from ..copying import cells, from_cells
from ..dispatch import Function, handles, handles_family
from ..hints import Order
from ..quaternion import QuaternionArray

# The position of the argument that holds the values, for the functions that have one.
_TAKE_VALUES: dict[Function, int] = {
    np.array: 0,
    np.asarray: 0,
    np.asanyarray: 0,
    np.ascontiguousarray: 0,
    np.full: 1,
}


@handles("empty_like")
def empty_like(
    prototype: HypercomplexArray,
    dtype: DTypeLike | None = None,
    order: Order = "K",
    subok: bool = True,
    shape: tuple[int, ...] | None = None,
    *,
    device: None = None,
) -> Operand:
    """See `numpy.empty_like`."""
    if dtype is None and subok:
        raw = np.empty_like(cells(prototype._parts), None, order, True, shape, device=device)
        return prototype._wrap(from_cells(raw))
    cls = type(prototype) if dtype is None else array_type_for(dtype)
    wanted = cls._algebra._own_dtype if cls else dtype
    result = np.empty_like(prototype._records, wanted, order, subok, shape, device=device)
    return cls._from_records(result) if cls and subok else cast(Operand, result)


@handles("full_like")
def full_like(
    a: HypercomplexArray, fill_value: complex, *args: object, **kwargs: object
) -> Operand:
    """See `numpy.full_like`."""
    make: Function = empty_like
    result = cast(Operand, make(a, *args, **kwargs))
    target = operand(result) if array_type_for(result.dtype) else result
    if isinstance(target, Storage) and type(fill_value) is int and fill_value == 0:
        target._parts.fill(0.0)
    else:
        target[...] = fill_value
    return result


handles("zeros_like")(lambda a, *args, **kwargs: full_like(a, 0, *args, **kwargs))
handles("ones_like")(lambda a, *args, **kwargs: full_like(a, 1, *args, **kwargs))


def _makes(function: Function, position: int) -> Function:
    """The rule for ``like=``: quaternions, unless `dtype` (at this position) is a plain one.

    NumPy fills in ``dtype=float`` for some functions, so the builtin counts as no dtype.
    """

    def overload(*args: object, **kwargs: object) -> object:
        arguments = list(args)
        dtype = cast(
            DTypeLike | None, args[position] if len(args) > position else kwargs.get("dtype")
        )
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
            arguments[index] = as_class(value, cls)._records
        result = operand(function(*arguments, **kwargs))
        return result if isinstance(result, Storage) else as_class(result, cls)

    return overload


handles_family("array asarray asanyarray ascontiguousarray zeros ones empty identity", _makes, 1)
handles_family("full", _makes, 2)
handles_family("eye tri arange", _makes, 3)
