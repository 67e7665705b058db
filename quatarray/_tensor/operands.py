"""What the T-functions accept as a tensor."""

import numpy as np

from .._core.algebra import Storage
from .._core.convert import as_buffer, operand, own_components, promote
from .._kernels.runtime.jit import Floats


def as_tensor(value: object, name: str = "A", compact: bool = False) -> Floats:
    """Components of shape (..., m, n, p, 4).

    A plain 3-D array is a real or complex tensor, and a plain 4-D one holds components.
    If `compact`, the former keeps its one or two components.
    """
    x = operand(value)
    if isinstance(x, Storage):
        data = promote(x, 4)
        if data.ndim < 4:
            raise ValueError(
                f"{name} must be a tensor of shape (..., m, n, p), got shape {data.shape[:-1]}; "
                "a matrix becomes a tensor with one slice by `[..., None]`"
            )
        return data
    if x.ndim == 3:
        return own_components(x) if compact else promote(x, 4)
    if x.ndim == 4 and x.shape[-1] == 4 and x.dtype.kind != "c":
        return as_buffer(x)
    raise ValueError(
        f"{name} must be a QuaternionArray, a real or complex array of shape (m, n, p), or real "
        f"components of shape (m, n, p, 4); got {x.dtype} of shape {x.shape}. "
        "For a batch, make a QuaternionArray with `qa.asarray` or `qa.from_components`"
    )


def product_shape(a: tuple[int, ...], b: tuple[int, ...]) -> tuple[int, ...]:
    """The shape of the T-product of tensors with these shapes, or an error that shows both."""
    if a[-2] != b[-3]:
        problem = f"A has {a[-2]} columns and B has {b[-3]} rows"
    elif a[-1] != b[-1]:
        problem = f"the tube lengths {a[-1]} and {b[-1]} differ"
    elif a[:-3] == b[:-3]:
        return (*a[:-2], *b[-2:])
    else:
        try:
            return (*np.broadcast_shapes(a[:-3], b[:-3]), a[-3], *b[-2:])
        except ValueError:
            problem = "the batch axes do not broadcast"
    raise ValueError(
        f"cannot multiply tensors of shapes {a} and {b}: {problem}; "
        "expected (..., m, n, p) and (..., n, s, p)"
    )


def as_tensor_or_column(value: object, name: str = "A") -> tuple[Floats, bool]:
    """As `as_tensor`, and whether `value` was a circulant's first column, a 1 x 1 x p tensor."""
    x = operand(value)
    if x.ndim == 1:
        return promote(x, 4)[None, None], True
    return as_tensor(x, name), False
