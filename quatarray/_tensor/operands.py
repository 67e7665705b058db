"""What the T-functions accept as a tensor.

Its shape is (..., m, n, p1, …, pd), where d is the caller's ``tube_ndim``. Inside, it is *flat*:
components (..., m, n, p, 4) with p = p1 ⋯ pd, and the `Lengths` p1, …, pd beside them.
"""

import math
from collections.abc import Sequence
from typing import SupportsIndex, TypeAlias

import numpy as np

from .._core.algebra import Storage
from .._core.convert import as_buffer, operand, own_components, promote
from .._core.quaternion import QuaternionArray
from .._kernels.fft.frequencies import Lengths
from .._kernels.runtime.jit import Floats
from .._util.validation import integers, positive

LengthsLike: TypeAlias = SupportsIndex | Sequence[SupportsIndex]
Shape: TypeAlias = tuple[int, ...]


def tube_axes(tube_ndim: int) -> str:
    """How messages write the tube's part of a shape."""
    if tube_ndim > 3:
        return f"p1, …, p{tube_ndim}"
    return "p" if tube_ndim == 1 else ", ".join(f"p{n + 1}" for n in range(tube_ndim))


def shown(values: Sequence[int]) -> int | tuple[int, ...]:
    """How messages write lengths or a frequency: with one tube axis, as a number."""
    return int(values[0]) if len(values) == 1 else tuple(map(int, values))


def checked_lengths(p: LengthsLike, tube_ndim: SupportsIndex | None = None) -> Lengths:
    """A `p` argument, which must agree with a `tube_ndim` argument beside it."""
    lengths = integers(p, "p")
    if not lengths:
        raise ValueError("p must have a length for each tube axis, got none")
    if min(lengths) < 1:
        raise ValueError(f"p must be at least 1, got {shown(lengths)}")
    if tube_ndim is not None and positive(tube_ndim, "tube_ndim") != len(lengths):
        raise ValueError(
            f"with tube_ndim={tube_ndim}, p must have that many lengths, got {shown(lengths)}"
        )
    return lengths


def as_tensor(value: object, name: str = "A", compact: bool = False, tube_ndim: int = 1) -> Floats:
    """Components of shape (..., m, n, p1, …, pd, 4).

    A plain array with just the tensor's axes is real or complex, and one with another axis holds
    components. If `compact`, the former keeps its one or two components.
    """
    x = operand(value)
    ndim = 2 + tube_ndim
    if isinstance(x, Storage):
        data = promote(x, 4)
        if data.ndim <= ndim:
            advice = f"tube_ndim={tube_ndim} needs at least {ndim} axes"
            if tube_ndim == 1:
                advice = "a matrix becomes a tensor with one slice by `[..., None]`"
            raise ValueError(
                f"{name} must be a tensor of shape (..., m, n, {tube_axes(tube_ndim)}), "
                f"got shape {data.shape[:-1]}; {advice}"
            )
        return data
    if x.ndim == ndim:
        return own_components(x) if compact else promote(x, 4)
    if x.ndim == ndim + 1 and x.shape[-1] == 4 and x.dtype.kind != "c":
        return as_buffer(x)
    axes = f"m, n, {tube_axes(tube_ndim)}"
    reason = "" if tube_ndim == 1 else f", as tube_ndim={tube_ndim}"
    raise ValueError(
        f"{name} must be a QuaternionArray, a real or complex array of shape ({axes}), or real "
        f"components of shape ({axes}, 4){reason}; got {x.dtype} of shape {x.shape}. "
        "For a batch, make a QuaternionArray with `qa.asarray` or `qa.from_components`; "
        "for more tube axes, pass tube_ndim="
    )


def as_flat_tensor(
    value: object, name: str, tube_ndim: SupportsIndex, compact: bool = False
) -> tuple[Floats, Lengths]:
    """As `as_tensor`, but flat. That is a copy only if the tube's axes lie apart in memory."""
    tube_ndim = positive(tube_ndim, "tube_ndim")
    data = as_tensor(value, name, compact, tube_ndim)
    return flattened(data, tube_ndim), data.shape[-1 - tube_ndim : -1]


def as_tensor_or_column(
    value: object, name: str, tube_ndim: SupportsIndex
) -> tuple[Floats, Lengths, bool]:
    """As `as_flat_tensor`, and whether `value` was one tube: the first column of a circulant."""
    x = operand(value)
    if x.ndim == positive(tube_ndim, "tube_ndim"):
        return flattened(promote(x, 4), x.ndim)[None, None], x.shape, True
    if x.ndim == 2 and tube_ndim == 1:
        raise ValueError(
            f"{name} must be a tensor of shape (..., m, n, p) or one tube, got shape {x.shape}; "
            "a tube with two axes, such as the kernel of a blur, needs tube_ndim=2"
        )
    return *as_flat_tensor(x, name, tube_ndim), False


def flattened(data: Floats, tube_ndim: int) -> Floats:
    """Components with the tube's axes as one."""
    if tube_ndim == 1:
        return data
    first = -1 - tube_ndim
    return data.reshape(*data.shape[:first], math.prod(data.shape[first:-1]), data.shape[-1])


def unflattened(data: Floats, lengths: Lengths) -> Floats:
    """The inverse of `flattened`. It is a view."""
    return data if len(lengths) == 1 else data.reshape(*shape_of(data, lengths), data.shape[-1])


def shape_of(data: Floats, lengths: Lengths) -> Shape:
    """The shape of a flat tensor, as its user knows it."""
    return data.shape[:-2] + lengths


def as_result(data: Floats, lengths: Lengths) -> QuaternionArray:
    """A flat tensor, for the user."""
    return QuaternionArray._wrap(unflattened(data, lengths))


def sides(shape: Shape, tube_ndim: int) -> Shape:
    """m and n."""
    return shape[-2 - tube_ndim : -tube_ndim]


def product_shape(a: Shape, b: Shape, tube_ndim: int) -> Shape:
    """The shape of the T-product of tensors with these shapes, or an error that shows both."""
    tube = -tube_ndim  # where its axes start
    row, column = tube - 2, tube - 1
    if a[column] != b[row]:
        problem = f"A has {a[column]} columns and B has {b[row]} rows"
    elif a[tube:] != b[tube:]:
        problem = f"the tube lengths {shown(a[tube:])} and {shown(b[tube:])} differ"
    elif a[:row] == b[:row]:
        return a[:column] + b[column:]
    else:
        try:
            return (*np.broadcast_shapes(a[:row], b[:row]), a[row], *b[column:])
        except ValueError:
            problem = "the batch axes do not broadcast"
    p = tube_axes(tube_ndim)
    has_batch = max(len(a), len(b)) > 2 + tube_ndim
    raise ValueError(
        f"cannot multiply tensors of shapes {a} and {b}: {problem}; "
        f"expected (..., m, n, {p}) and (..., n, s, {p})"
        + (f", as tube_ndim={tube_ndim}" if has_batch else "")
    )
