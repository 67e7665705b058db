"""Functions that are linear over the reals, and so by definition act on each component alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._kernels.runtime.jit import Floats
from ..convert import common_type, components, operand, promote, reals
from ..dispatch import handles, handles_family, name_of, refuse_argument
from ..results import cast, deliver
from .binding import Call, leaves
from .plain import SHORT, before


def on_components(call: Call, name: str, skip_nan: bool = False) -> tuple[Any, list[Any]]:
    """The array class of a call's data, and the call's result for each component.

    With `skip_nan`, an element that has a NaN is NaN in every component.
    """
    for key, value in call.options.items():
        if any(np.iscomplexobj(leaf) for leaf in leaves(value)):
            raise TypeError(f"the argument `{key}` of {name} must be real")
    operands = {key: operand(value) for key, value in call.data.items()}
    cls = common_type(*operands.values()) or common_type(call.out)
    data = {key: promote(x, cls._width) for key, x in operands.items()}
    if skip_nan:
        data = {
            key: np.where(np.isnan(x).any(-1, keepdims=True), np.nan, x) for key, x in data.items()
        }
    return cls, [call(**{key: x[..., c][()] for key, x in data.items()}) for c in range(cls._width)]


def _gather(cls: Any, parts: list[Any]) -> Any:
    if isinstance(parts[0], list | tuple):
        return type(parts[0])(_gather(cls, list(group)) for group in zip(*parts, strict=True))
    data: Floats = np.empty((*np.shape(parts[0]), cls._width))
    return cls._wrap(np.stack(parts, axis=-1, out=data))


def _linear(function: Any, names: str = "_", skip_nan: bool = False) -> Callable[..., Any]:
    def overload(*args: Any, **kwargs: Any) -> Any:
        call = Call(function, names, args, kwargs)
        result = _gather(*on_components(call, name_of(function), skip_nan))
        return deliver(cast(result, call.dtype), call.out)

    return before(SHORT[function], overload) if function in SHORT else overload


handles_family("mean cumsum cumulative_sum gradient trapezoid trace linalg.trace", _linear)
handles_family("round around", _linear)  # not linear, but by component as for complex numbers
handles_family("sum", _linear, "_ initial")
handles_family("diff", _linear, "_ prepend append")
handles_family("ediff1d", _linear, "_ to_end to_begin")
handles_family("linspace", _linear, "start stop")
handles_family("interp", _linear, "fp left right")
handles_family("nansum", _linear, "_ initial", True)
handles_family("nanmean nancumsum", _linear, "_", True)


def average(*args: Any, **kwargs: Any) -> Any:
    """The weights must be real."""
    cls, parts = on_components(Call(np.average, "_", args, kwargs), "numpy.average")
    if isinstance(parts[0], tuple):
        return _gather(cls, [mean for mean, _ in parts]), parts[0][1]
    return _gather(cls, parts)


handles("average")(before(SHORT[np.average], average))


@handles("pad")
def pad(array: Any, pad_width: Any, mode: Any = "constant", **options: Any) -> Any:
    """Every mode that needs no order."""
    if callable(mode) or mode in ("maximum", "minimum", "median"):
        refuse_argument("numpy.pad", "mode", mode, "; use 'constant', 'edge', 'mean' or another")
    values = {key: options.pop(key) for key in ("constant_values", "end_values") if key in options}
    cls = common_type(array, *map(operand, values.values()))
    data = components(array, cls._width)
    edges = {key: components(value, cls._width) for key, value in values.items()}
    parts = [
        np.pad(data[..., c], pad_width, mode, **options, **{k: x[..., c] for k, x in edges.items()})
        for c in range(cls._width)
    ]
    return _gather(cls, parts)


@handles("nan_to_num")
def nan_to_num(
    x: Any, copy: Any = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    """Each component is replaced alone, as for complex numbers."""
    fills = [
        None if value is None else reals(value, "the replacement of a component")[..., None]
        for value in (nan, posinf, neginf)
    ]
    result = x.copy("K") if copy else x
    np.nan_to_num(result._parts, False, *fills)  # type: ignore[call-overload]
    return result
