"""Matrix products. A matrix is a tensor with one slice, so they run on the T-product's kernels."""

from typing import Any

import numpy as np

from ..._kernels.jit import Floats
from ..._kernels.threads import count_workers
from ..._kernels.tprod import tprod
from ..convert import common_type, promote
from ..dispatch import handles


def _product(a: Floats, b: Floats) -> Floats:
    """Components of shape (..., m, n, 4) times (..., n, s, 4)."""
    batch = a.shape[:-3]
    if b.shape[:-3] != batch:
        batch = np.broadcast_shapes(batch, b.shape[:-3])
    c = np.empty((*batch, a.shape[-3], b.shape[-2], 4))
    tprod(a[..., None, :], b[..., None, :], c[..., None, :], count_workers())
    return c


@handles("matmul")
def matmul(x1: Any, x2: Any) -> Any:
    """The matrix product, with NumPy's rules for vectors and stacks."""
    cls = common_type(x1, x2)
    a, b = promote(x1, cls._width), promote(x2, cls._width)
    shapes = f"shapes {a.shape[:-1]} and {b.shape[:-1]}"
    if a.ndim == 1 or b.ndim == 1:
        raise ValueError(f"matmul needs vectors or matrices, got {shapes}; use * for scalars")
    left, right = a[None] if a.ndim == 2 else a, b[:, None] if b.ndim == 2 else b
    if left.shape[-2] != right.shape[-3]:
        raise ValueError(f"matmul: the inner sizes of {shapes} differ")
    c = _product(left, right)
    return cls._wrap(
        c[..., 0 if a.ndim == 2 else slice(None), 0 if b.ndim == 2 else slice(None), :]
    )
