"""Calling a ufunc: operands, ``out=``, ``where=`` and core axes, around an overload's result.

Results are computed before they are written, so overlapping operands are safe and a failed call
leaves ``out`` as it was.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .algebra import Storage
from .convert import Operand, common_type, operand
from .dispatch import name_of, refuse_argument
from .results import cast, deliver, shape_of, writable

_HARMLESS = {"order": ("K", "C", "A", None), "subok": (True,), "signature": ()}


def select(x: Any, shape: tuple[int, ...], key: Any) -> Any:
    """``broadcast_to(x, shape)[key]`` for either kind of operand."""
    if isinstance(x, Storage):
        return x._from_records(np.broadcast_to(x._records, shape)[key])
    return np.asarray(np.broadcast_to(x, shape)[key])


def as_mask(where: Any) -> Any:
    """A ``where=`` argument as a boolean array."""
    mask = operand(where)
    if isinstance(mask, Storage) or mask.dtype != bool:
        raise TypeError("where= must be boolean")
    return mask


def call(
    ufunc: np.ufunc, function: Callable[..., Any], inputs: list[Operand], options: dict[str, Any]
) -> Any:
    """``ufunc(*inputs, **options)``, where `function` computes the plain call."""
    (out,) = options.pop("out", (None,))
    where, dtype = options.pop("where", True), options.pop("dtype", None)
    casting = options.pop("casting", "same_kind")
    core = {name: options.pop(name) for name in ("axis", "keepdims") if name in options}
    for name, value in options.items():
        if value not in _HARMLESS.get(name, ()):
            refuse_argument(name_of(ufunc), name, value)
    if casting in ("no", "equiv") and len({type(x) for x in inputs}) > 1:
        refuse_argument(name_of(ufunc), "casting", casting, ": the operands' types differ")
    if common_type(*inputs) is None:  # only `out` is one of ours
        function = ufunc
    if ufunc.signature or (out is None and where is True):
        return deliver(cast(function(*inputs, **core), dtype), out, casting=casting)

    shapes = [shape_of(x) for x in inputs]
    mask = None if where is True else as_mask(where)
    shape = np.broadcast_shapes(*shapes, np.shape(where))
    if out is not None:
        wanted = shape_of(writable(out))
        if np.broadcast_shapes(shape, wanted) != wanted:
            raise ValueError(f"out has shape {wanted}, but the operands broadcast to {shape}")
        shape = wanted
    if mask is None:
        result = select(cast(function(*inputs), dtype), shape, ...)
        return deliver(result, out, casting=casting)
    mask = np.broadcast_to(mask, shape)
    result = cast(function(*[select(x, shape, mask) for x in inputs]), dtype)
    if out is None:
        out = np.zeros_like(result, shape=shape)
    return deliver(result, out, mask, casting)
