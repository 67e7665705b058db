"""Text for arrays and scalars, following NumPy's print options."""

import re
from collections.abc import Callable

import numpy as np

from .algebra import Storage
from .copying import cells

# A format specification: what lays out the whole, around what formats each number.
_SPEC = re.compile(
    r"(?P<align>.?[<>^])?(?P<flags>[-+ ]?z?#?)(?P<width>[1-9]\d*)?(?P<rest>.*)", re.S
)


def _number(value: float, precision: int | None, suppress: bool = False) -> str:
    if value == 0 or not np.isfinite(value):
        return f"{value:g}"
    if abs(value) >= 1e8 or (abs(value) < 1e-4 and not suppress):
        return np.format_float_scientific(value, precision, trim="-")
    return np.format_float_positional(value, precision, trim="-")


def _sum_of_units(parts: list[str], units: tuple[str, ...]) -> str:
    signed = [parts[0], *(part if part[0] in "+-" else "+" + part for part in parts[1:])]
    return "".join(part + unit for part, unit in zip(signed, units, strict=True))


def to_string(
    x: Storage,
    precision: int | None = None,
    suppress_small: bool | None = None,
    **options: object,
) -> str:
    """`numpy.array2string`, which lays the elements out and shortens large arrays."""
    defaults = np.get_printoptions()
    digits = defaults["precision"] if precision is None else precision
    suppress = defaults["suppress"] if suppress_small is None else suppress_small

    def element(raw: np.void) -> str:
        parts = [_number(part, digits, suppress) for part in np.frombuffer(raw.tobytes())]
        return _sum_of_units(parts, x._algebra._units)

    raw = cells(x._parts)  # NumPy has no formatter hook for structured dtypes
    lay_out: Callable[..., str] = np.array2string
    return lay_out(raw, formatter={"void": element}, **options)


def to_repr(
    x: Storage, precision: int | None = None, suppress_small: bool | None = None, **options: object
) -> str:
    """A scalar as the call that makes it, an array as its class and elements."""
    if x._parts.ndim == 1:
        return f"{x._algebra.__name__}({', '.join(_number(part, None) for part in x._parts)})"
    prefix = f"{type(x).__name__}("
    shape = x._parts.shape[:-1]
    size = x._records.size
    hidden = size > np.get_printoptions()["threshold"] or (size == 0 and shape != (0,))
    suffix = f", shape={shape})" if hidden else ")"
    layout = options | {"separator": ", ", "prefix": prefix, "suffix": ")"}
    return prefix + to_string(x, precision, suppress_small, **layout) + suffix


def to_format(x: Storage, spec: str) -> str:
    """A scalar whose whole text takes the width in `spec`, and each component the rest."""
    if x._parts.ndim > 1:
        raise TypeError("a format specification needs a scalar; index the array first")
    fields = _SPEC.fullmatch(spec)
    assert fields is not None  # every group is optional
    align, flags, width, rest = fields.groups("")
    if "=" in spec[:2] and not align:  # padding after the sign belongs to each number
        flags = ""
        width = ""
        rest = spec
    if flags or rest:
        parts = [format(part, flags + rest).strip() for part in x._parts]
        text = _sum_of_units(parts, x._algebra._units)
    else:
        text = to_string(x)
    return format(text, (align or ">") + width)
