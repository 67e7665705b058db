"""What NumPy, xarray, pandas and Dask mean when they call us but their protocols cannot say it.

They decide by the dtype, and take ours for a record of unrelated fields. The only trace of what
was asked is the call stack, and this is the one module that reads it. If they rename a function,
its rule stops applying and a test in tests/core/test_callers.py fails.

``__array_namespace__`` is no way out: xarray would still judge NaN by the dtype, and it refuses
pointwise indexing for any array that has that method.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

import numpy as np

from .._util.warn import warn
from .algebra import Storage

# xarray casts all operands to one dtype. Numbers survive this one, and our `astype` ignores it.
_AS_THEY_ARE = np.dtype(complex, metadata={"quatarray": "operands stay as they are"})
_TAKE_LISTS = ("array_equal", "array_equiv", "sum", "prod")
_PANDAS_ARITHMETIC = ("dot", "__add__", "__sub__", "__mul__", "__truediv__", "__pow__")

Rule = Callable[[Any, Any, dict[str, Any]], Any]


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _frames(package: str) -> Iterator[FrameType]:
    """The unbroken run of this package's calls that led to ours, innermost first."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("quatarray."):
        frame = frame.f_back
    while frame is not None and _package(frame) == package:
        yield frame
        frame = frame.f_back


def _called_by(package: str, *names: str) -> bool:
    return any(frame.f_code.co_name in names for frame in _frames(package))


def wants_objects() -> bool:
    """Whether NumPy is converting a list of our scalars for a function that works on objects."""
    return _called_by("numpy", *_TAKE_LISTS)


def refuse_pandas_arithmetic() -> None:
    """Stop the operators of pandas that ignore our priority, and would treat records as tuples."""
    if _called_by("pandas", "__array_ufunc__", *_PANDAS_ARITHMETIC):
        raise TypeError(
            "pandas cannot compute with quaternions or octonions; "
            "convert its operand with `.to_numpy()` first"
        )


def casts_counts() -> bool:
    """Whether xarray's rolling mean is dividing by counts that it cast to our dtype."""
    return _called_by("xarray", "_mean")


def needs_no_cast(dtype: np.dtype[Any]) -> bool:
    """Whether xarray casts only to make room for numbers or NaN, which we hold already."""
    if dtype.kind == "O":
        return _called_by("xarray", "pad", "shift", "rolling_window", "_maybe_null_out")
    return dtype.metadata == _AS_THEY_ARE.metadata


def _is_numbers(value: Any) -> bool:
    plain = isinstance(value, np.ndarray | np.generic | int | float | complex)
    return plain and np.asarray(value).dtype.kind in "biufc"


def _shared_dtype(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    others = [x for x in args if not isinstance(x, Storage)]
    missing = all(isinstance(x, float) and np.isnan(x) for x in others)  # NaN in every component
    if not missing and all(map(_is_numbers, others)) and _called_by("xarray", "as_shared_dtype"):
        return _AS_THEY_ARE
    return NotImplemented


def _null_mask(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """xarray's `isnull` answers for any record dtype with ``full_like(data, False)``."""
    return np.isnan(args[0]) if _called_by("xarray", "isnull") else NotImplemented


def _skipping_nan(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """xarray's default, ``skipna=None``, skips NaN only for the dtypes that it knows to hold it."""
    if "xarray" not in sys.modules:
        return NotImplemented
    scopes = [frame.f_locals for frame in _frames("xarray")]
    if not scopes or scopes[0].get("skipna", False) is not None:
        return NotImplemented
    missing = np.isnan(args[0])
    least = next((scope["min_count"] for scope in scopes if "min_count" in scope), None)
    if not least and not missing.any():
        return NotImplemented
    with warnings.catch_warnings():  # as xarray does for floats
        warnings.filterwarnings("ignore", "Mean of empty slice", RuntimeWarning)
        result = getattr(np, f"nan{function.__name__}")(*args, **kwargs)
    if least:
        return np.where(np.sum(~missing, axis=kwargs.get("axis")) < least, np.nan, result)
    return result


def _lazy_join(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """Dask joins empty samples to find the dtype, and casts the chunks where we cannot see it."""
    if _called_by("dask", "concatenate", "stack") and any(map(_is_numbers, args[0])):
        warn(
            "Dask joins numbers to quaternions or octonions by copying each number r into every "
            "component, which gives r(1 + i + j + k); convert the numbers first, with "
            "`x.map_blocks(np.add, qa.zeros((), dtype=A.dtype))`"
        )
    return NotImplemented


# Each rule gives the result that the caller meant, or NotImplemented for the ordinary one.
RULES: dict[Any, Rule] = {
    np.result_type: _shared_dtype,
    np.full_like: _null_mask,
    **dict.fromkeys((np.concatenate, np.stack), _lazy_join),
    **dict.fromkeys(
        (np.sum, np.mean, np.prod, np.std, np.var, np.cumsum, np.cumprod), _skipping_nan
    ),
}
