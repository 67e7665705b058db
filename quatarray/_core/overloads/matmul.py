"""Matrix products. A matrix is a tensor with one slice, so they run on the T-product's kernels."""

from typing import cast

import numpy as np

from ..._kernels.tprod.driver import matrix_product
from ..._kernels.tprod.small_matrices import small_product
from ..convert import Operand, operand, own_components, widest_type
from ..dispatch import SHORTCUTS, handles
from ..hints import Numbers
from ..quaternion import QuaternionArray
from .bilinear import bilinear
from .quick_reductions import inner_product


@handles("matmul")
def matmul(x1: Operand, x2: Operand) -> Operand:
    """The matrix product, with NumPy's rules for vectors and stacks."""
    if (product := _shortcut(x1, x2, None)) is not None:
        return product
    cls = widest_type(x1, x2)
    a, b = own_components(x1), own_components(x2)
    if a.ndim == 1 or b.ndim == 1:
        raise ValueError(
            f"matmul needs vectors or matrices, got shapes {x1.shape} and {x2.shape}; "
            "use * for scalars"
        )
    left = a[None] if a.ndim == 2 else a
    right = b[:, None] if b.ndim == 2 else b
    if left.shape[-2] != right.shape[-3]:
        raise ValueError(f"matmul: the inner sizes of shapes {x1.shape} and {x2.shape} differ")
    if cls._width > 4:
        return bilinear(np.matmul, x1, x2)
    rows = 0 if a.ndim == 2 else slice(None)  # a vector's own axis goes again
    columns = 0 if b.ndim == 2 else slice(None)
    return cls._wrap(matrix_product(left, right)[..., rows, columns, :])


def _shortcut(a: object, b: object, out: object) -> QuaternionArray | None:
    """For one small matrix, whose product takes less time than the general way to it."""
    if type(a) is not QuaternionArray or type(b) is not QuaternionArray or out is not None:
        return None
    product = small_product(a._parts, b._parts)
    return None if product is None else QuaternionArray._wrap(product)


SHORTCUTS[np.matmul] = _shortcut


def _require_dimensions(name: str, x1: Operand, x2: Operand, needed: tuple[int, int]) -> None:
    if x1.ndim < needed[0] or x2.ndim < needed[1]:
        raise ValueError(
            f"{name} needs operands of at least {needed[0]} and {needed[1]} dimensions, "
            f"got shapes {x1.shape} and {x2.shape}"
        )


@handles("matvec")
def matvec(x1: Operand, x2: Operand) -> Operand:
    """Σ x1[..., i, j] x2[..., j]."""
    _require_dimensions("matvec", x1, x2, (2, 1))
    return matmul(x1, x2[..., None])[..., 0]


@handles("vecmat")
def vecmat(x1: Operand, x2: Operand) -> Operand:
    """Σ conj(x1[..., i]) x2[..., i, j]."""
    _require_dimensions("vecmat", x1, x2, (1, 2))
    return matmul(x1.conj()[..., None, :], x2)[..., 0, :]


def _moved(x: Operand, source: int, destination: int) -> Operand:
    return operand(np.moveaxis(cast(Numbers, x), source, destination))


@handles("vecdot")
def vecdot(x1: Operand, x2: Operand, axis: int = -1, keepdims: bool = False) -> Operand:
    """Σ conj(x1) x2 along `axis`."""
    _require_dimensions("vecdot", x1, x2, (1, 1))
    vectors = x1.ndim == x2.ndim == 1 and axis in (-1, 0) and not keepdims
    if vectors and (total := inner_product(x1, x2, conjugate=True)) is not None:
        return total
    left, right = (_moved(x, axis, -1) for x in (x1, x2))
    result = vecmat(left, right[..., None])
    return _moved(result, -1, axis) if keepdims else result[..., 0]
