"""Any product of two arrays, from its real form and the multiplication table."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ..._kernels.runtime.blas_threads import blas_beside
from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..convert import Operand, common_type, operand


def _planes(x: Operand) -> list[Floats]:
    if isinstance(x, Storage):
        return list(np.moveaxis(x._parts, -1, 0).copy())
    return [part.astype(float) for part in ((x.real, x.imag) if x.dtype.kind == "c" else (x,))]


def bilinear(function: Callable[..., Floats], left: object, right: object) -> Operand:
    """Extend a bilinear function of real arrays by the multiplication table."""
    a, b = operand(left), operand(right)
    cls = common_type(a, b)
    if cls is None:
        return function(a, b)
    right_parts = _planes(b)
    data: Floats | None = None  # the first term shows its shape
    for i, x in enumerate(_planes(a)):
        for j, y in enumerate(right_parts):
            with blas_beside(x.size + y.size):
                term = function(x, y)
            if data is None:
                data = np.zeros((*np.shape(term), cls._width))
            unit = i ^ j  # in a Cayley-Dickson algebra
            data[..., unit] += cls._table[unit, i, j] * term
    return cls._wrap(cast(Floats, data))


def require_associative(name: str, operands: Sequence[Operand]) -> None:
    """Refuse a product of three or more that has octonions in it."""
    cls = common_type(*operands)
    if len(operands) > 2 and cls is not None and cls._width > 4:
        raise TypeError(
            f"{name} does not take three or more operands with octonions, whose product "
            "depends on the brackets; multiply two at a time, as in (A @ B) @ C"
        )
