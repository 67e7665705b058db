"""Calling a ufunc: operands, ``out=``, ``where=`` and core axes, around an overload's result.

Results are computed before they are written, so overlapping operands are safe and a failed call
leaves ``out`` as it was.
"""

from types import EllipsisType

import numpy as np
from numpy.typing import DTypeLike

from .algebra import Storage
from .convert import Operand, common_type, operand
from .dispatch import Function, name_of, refuse_argument
from .hints import Bools, Casting
from .results import deliver, writable

_HARMLESS = {"order": ("K", "C", "A", None), "subok": (True,), "signature": ()}


def select(x: Operand, shape: tuple[int, ...], key: Bools | EllipsisType) -> Operand:
    """``broadcast_to(x, shape)[key]`` for either kind of operand."""
    if isinstance(x, Storage):
        return x._from_records(np.broadcast_to(x._records, shape)[key])
    return np.asarray(np.broadcast_to(x, shape)[key])


def as_mask(where: object) -> Bools:
    """A ``where=`` argument as a boolean array."""
    mask = operand(where)
    if isinstance(mask, Storage) or mask.dtype != bool:
        raise TypeError("where= must be boolean")
    return mask.view(np.bool_)


def call(
    ufunc: np.ufunc,
    function: Function,
    *inputs: Operand,
    out: tuple[object] = (None,),
    where: object = True,
    dtype: DTypeLike | None = None,
    casting: Casting = "same_kind",
    **options: object,
) -> object:
    """``ufunc(*inputs, ...)``, where `function` computes the plain call."""
    (target,) = out
    core = {name: options.pop(name) for name in ("axis", "keepdims") if name in options}
    for name, value in options.items():
        if value not in _HARMLESS.get(name, ()):
            refuse_argument(name_of(ufunc), name, value)
    if casting in ("no", "equiv") and len({type(x) for x in inputs}) > 1:
        refuse_argument(name_of(ufunc), "casting", casting, ": the operands' types differ")
    if common_type(*inputs) is None:  # only `out` is one of ours
        function = ufunc
    if ufunc.signature or (target is None and where is True):
        return deliver(function(*inputs, **core), target, dtype, casting=casting)

    mask = None if where is True else as_mask(where)
    shape = np.broadcast_shapes(*[x.shape for x in inputs], () if mask is None else mask.shape)
    if target is not None:
        wanted = writable(target).shape
        if np.broadcast_shapes(shape, wanted) != wanted:
            raise ValueError(f"out has shape {wanted}, but the operands broadcast to {shape}")
        shape = wanted
    if mask is None:
        result = operand(deliver(function(*inputs), None, dtype))
        return deliver(select(result, shape, ...), target, casting=casting)
    mask = np.broadcast_to(mask, shape)
    result = operand(deliver(function(*[select(x, shape, mask) for x in inputs]), None, dtype))
    if target is None:
        target = np.zeros_like(result, shape=shape)
    return deliver(result, target, where=mask, casting=casting)
