"""Functions that are linear over the reals, and so act on each component by itself."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ..._kernels.runtime.jit import Floats
from ..algebra import Storage
from ..base import HypercomplexArray
from ..convert import (
    common_type,
    components,
    operand,
    promote,
    reals,
    widest_type,
)
from ..dispatch import Function, handles, handles_family, name_of, refuse_argument
from ..hints import Numbers
from .binding import Call, R, leaves
from .quick_reductions import quick_or


def on_components(
    call: Call[R], name: str, skip_nan: bool = False
) -> tuple[type[Storage], list[R]]:
    """The array class of a call's data, and the call's result for each component.

    With `skip_nan`, an element that has a NaN is NaN in every component.
    """
    for key, value in call.options.items():
        if any(np.iscomplexobj(cast(Numbers, x)) for x in leaves(value)):
            raise TypeError(f"the argument `{key}` of {name} must be real")
    operands = {key: operand(value) for key, value in call.data.items()}
    cls = common_type(*operands.values()) or widest_type(call.out)
    data = {key: promote(x, cls._width) for key, x in operands.items()}
    if skip_nan:
        data = {
            key: np.where(np.isnan(x).any(-1, keepdims=True), np.nan, x) for key, x in data.items()
        }
    return cls, [call(**{key: x[..., c][()] for key, x in data.items()}) for c in range(cls._width)]


def _gather(cls: type[Storage], parts: Sequence[object]) -> object:
    """The array, or the list or tuple of them, that has these results as its components."""
    if isinstance(parts[0], list | tuple):
        groups = zip(*cast(list[Sequence[object]], parts), strict=True)
        return type(parts[0])(_gather(cls, group) for group in groups)
    planes = cast(list[Floats], parts)
    data = np.empty((*np.shape(planes[0]), cls._width))
    return cls._wrap(np.stack(planes, axis=-1, out=data))


def _linear(function: Function, names: str = "_", skip_nan: bool = False) -> Function:
    def overload(*args: object, **kwargs: object) -> object:
        call = Call(function, names, args, kwargs)
        result = _gather(*on_components(call, name_of(function), skip_nan))
        return call.deliver(result)

    return quick_or(function, overload)


handles_family("mean cumsum cumulative_sum gradient trapezoid trace linalg.trace", _linear)
handles_family("round around", _linear)  # not linear, but by component as for complex numbers
handles_family("sum", _linear, "_ initial")
handles_family("diff", _linear, "_ prepend append")
handles_family("ediff1d", _linear, "_ to_end to_begin")
handles_family("linspace", _linear, "start stop")
handles_family("interp", _linear, "fp left right")
handles_family("nansum", _linear, "_ initial", True)
handles_family("nanmean nancumsum", _linear, "_", True)


def average(*args: object, **kwargs: object) -> object:
    """The weights must be real."""
    function: Callable[..., Floats | tuple[Floats, Floats]] = np.average
    cls, parts = on_components(Call(function, "_", args, kwargs), "numpy.average")
    if isinstance(parts[0], tuple):
        return _gather(cls, [mean for mean, _ in parts]), parts[0][1]
    return _gather(cls, parts)


handles("average")(quick_or(np.average, average))


@handles("pad")
def pad(array: object, pad_width: object, mode: object = "constant", **options: object) -> object:
    """Every mode that needs no order."""
    if callable(mode) or mode in ("maximum", "minimum", "median"):
        refuse_argument("numpy.pad", "mode", mode, "; use 'constant', 'edge', 'mean' or another")
    values = {key: options.pop(key) for key in ("constant_values", "end_values") if key in options}
    cls = widest_type(array, *map(operand, values.values()))
    data = components(array, cls._width)
    edges = {key: components(value, cls._width) for key, value in values.items()}
    pad_reals: Function = np.pad
    parts = [
        pad_reals(
            data[..., c], pad_width, mode, **options, **{k: x[..., c] for k, x in edges.items()}
        )
        for c in range(cls._width)
    ]
    return _gather(cls, parts)


@handles("nan_to_num")
def nan_to_num(
    x: HypercomplexArray,
    copy: bool = True,
    nan: object = 0.0,
    posinf: object = None,
    neginf: object = None,
) -> object:
    """Each component is replaced by itself, as for complex numbers."""
    fills = [
        None if value is None else reals(value, "the replacement of a component")[..., None]
        for value in (nan, posinf, neginf)
    ]
    result = x.copy("K") if copy else x
    np.nan_to_num(result._parts, False, *fills)  # type: ignore[call-overload]
    return result
