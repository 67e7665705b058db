"""Products of two arrays, with the left operand's elements on the left."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, cast

import numpy as np

from ..._kernels.runtime.jit import Floats
from ..convert import common_type, operand
from ..dispatch import handles
from ..results import deliver
from .bilinear import bilinear, require_associative
from .matmul import matmul, vecdot
from .quick_reductions import inner_product


@handles("dot")
def dot(a: object, b: object, out: object = None) -> object:
    """See `numpy.dot`."""
    if (result := inner_product(a, b, conjugate=False)) is not None:
        return deliver(result, out)
    x, y = operand(a), operand(b)
    if common_type(x, y) is None or max(x.ndim, y.ndim) > 2:
        return deliver(bilinear(np.dot, x, y), out)
    return deliver(matmul(x, y) if x.ndim and y.ndim else np.multiply(x, y), out)


@handles("vdot")
def vdot(a: object, b: object) -> object:
    """Σ conj(a) b."""
    if (result := inner_product(a, b, conjugate=True)) is not None:
        return result
    return vecdot(operand(a).ravel(), operand(b).ravel())


@handles("outer")
def outer(a: object, b: object, out: object = None) -> object:
    """See `numpy.outer`."""
    x, y = operand(a).ravel(), operand(b).ravel()
    return deliver(np.multiply(x[:, None], y), out)


@handles("tensordot")
def tensordot(a: object, b: object, axes: int | tuple[Sequence[int], Sequence[int]] = 2) -> object:
    """See `numpy.tensordot`."""
    return bilinear(functools.partial(np.tensordot, axes=axes), a, b)


@handles("convolve")
def convolve(a: object, v: object, mode: Literal["valid", "same", "full"] = "full") -> object:
    """Σ a[m] v[n - m]."""
    return bilinear(functools.partial(np.convolve, mode=mode), a, v)


@handles("correlate")
def correlate(a: object, v: object, mode: Literal["valid", "same", "full"] = "valid") -> object:
    """Σ a[n + k] conj(v[n])."""
    return bilinear(functools.partial(np.correlate, mode=mode), a, operand(v).conj())


@handles("inner")
def inner(a: object, b: object) -> object:
    """See `numpy.inner`."""
    result = inner_product(a, b, conjugate=False)
    return bilinear(np.inner, a, b) if result is None else result


handles("kron")(lambda a, b: bilinear(cast(Callable[..., Floats], np.kron), a, b))
handles("linalg.outer")(lambda x1, x2: bilinear(np.linalg.outer, x1, x2))
handles("linalg.tensordot")(tensordot)
handles("linalg.matmul")(lambda x1, x2: matmul(operand(x1), operand(x2)))
handles("linalg.vecdot")(lambda x1, x2, axis=-1: vecdot(operand(x1), operand(x2), axis))


@handles("linalg.multi_dot")
def multi_dot(arrays: Iterable[object], *, out: object = None) -> object:
    """The brackets that need the fewest multiplications."""
    items = [operand(x) for x in arrays]
    if len(items) < 2:
        raise ValueError("numpy.linalg.multi_dot needs at least two arrays")
    require_associative("numpy.linalg.multi_dot", items)
    if len(items) == 2:
        return dot(items[0], items[1], out)
    if any(x.ndim not in (1, 2) for x in items) or any(x.ndim != 2 for x in items[1:-1]):
        shapes = [x.shape for x in items]
        raise np.linalg.LinAlgError(f"multi_dot needs matrices, got shapes {shapes}")
    first, last = items[0].shape, items[-1].shape
    sizes = [math.prod(first[:-1]), *(len(x) for x in items[1:]), math.prod(last[1:])]

    @functools.cache
    def cheapest(start: int, stop: int) -> tuple[int, int]:
        """The cost of items[start:stop], and where its last product splits it."""
        costs = []
        for k in range(start + 1, stop):
            halves = cheapest(start, k)[0] + cheapest(k, stop)[0]
            costs.append((halves + sizes[start] * sizes[k] * sizes[stop], k))
        return min(costs, default=(0, start))

    def product(start: int, stop: int) -> object:
        split = cheapest(start, stop)[1]
        return items[start] if split == start else dot(product(start, split), product(split, stop))

    return deliver(product(0, len(items)), out)
