"""What NumPy, xarray, pandas and Dask mean when they call us but their protocols cannot say it.

They decide by the dtype, and take ours for a record of unrelated fields. The only trace of what
was asked is the call stack, so the rules here look for their functions' names in it. Those of
NumPy, pandas and Dask are public names. Those of xarray are not: if one changes, most rules end in
an error or a warning about a cast, and `_check_xarray` looks for the two that would fail silently.

``__array_namespace__`` is no way out: xarray would still judge NaN by the dtype, and it refuses
pointwise indexing for any array that has that method.
"""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from types import FrameType
from typing import cast

import numpy as np

from .._util.warn import warn
from .algebra import Storage
from .dispatch import Function

# xarray casts all operands to one dtype. Numbers survive this one, and our `astype` ignores it.
_AS_THEY_ARE = np.dtype(complex, metadata={"quatarray": "operands stay as they are"})
_TAKE_LISTS = ("array_equal", "array_equiv", "sum", "prod")
_PANDAS_ARITHMETIC = ("dot", "__add__", "__sub__", "__mul__", "__truediv__", "__pow__")

Rule = Callable[[Function, tuple[object, ...], dict[str, object]], object]


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _frames(package: str) -> Iterator[FrameType]:
    """The unbroken run of this package's calls that led to ours, innermost first."""
    frame = inspect.currentframe()
    while frame is not None and _module(frame).startswith("quatarray."):
        frame = frame.f_back
    while frame is not None and _module(frame).partition(".")[0] == package:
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


def needs_no_cast(dtype: np.dtype[np.generic]) -> bool:
    """Whether xarray casts only to make room for numbers or NaN, which we hold already."""
    if dtype.kind == "O":
        return _called_by("xarray", "pad", "shift", "rolling_window", "_maybe_null_out")
    return dtype.metadata == _AS_THEY_ARE.metadata


_checked_xarray = False


def _check_xarray(model: object) -> None:
    """Warn, when xarray first calls us, unless the rules for NaN work with its version."""
    global _checked_xarray
    if _checked_xarray or not isinstance(model, Storage) or not any(_frames("xarray")):
        return
    _checked_xarray = True
    xarray = sys.modules["xarray"]
    probe = xarray.DataArray(model._wrap(np.outer([1.0, np.nan], np.ones(model._width))))
    if probe.isnull().data.tolist() != [False, True] or np.isnan(probe.sum().data):
        warn(
            f"xarray {xarray.__version__} does not see NaN in quaternions, so `isnull`, `count` "
            "and reductions that skip NaN are wrong; upgrade quatarray, or use `np.isnan`, "
            "`np.nansum` and `np.nanmean` on `.data`"
        )


def _is_numbers(value: object) -> bool:
    plain = isinstance(value, np.ndarray | np.generic | int | float | complex)
    return plain and np.asarray(value).dtype.kind in "biufc"


def _shared_dtype(_: Function, args: tuple[object, ...], kwargs: dict[str, object]) -> object:
    others = [x for x in args if not isinstance(x, Storage)]
    missing = all(isinstance(x, float) and np.isnan(x) for x in others)  # NaN in every component
    if not missing and all(map(_is_numbers, others)) and _called_by("xarray", "as_shared_dtype"):
        return _AS_THEY_ARE
    return NotImplemented


def _has_nan(x: object) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    return np.asarray(np.isnan(cast(float, x)))


def _null_mask(_: Function, args: tuple[object, ...], kwargs: dict[str, object]) -> object:
    """xarray's `isnull` answers for any record dtype with ``full_like(data, False)``."""
    _check_xarray(args[0])
    return _has_nan(args[0]) if _called_by("xarray", "isnull") else NotImplemented


def _skipping_nan(
    function: Function, args: tuple[object, ...], kwargs: dict[str, object]
) -> object:
    """xarray's default, ``skipna=None``, skips NaN only for the dtypes that it knows to hold it."""
    if "xarray" not in sys.modules:
        return NotImplemented
    _check_xarray(args[0])
    scopes = [frame.f_locals for frame in _frames("xarray")]
    if not scopes or scopes[0].get("skipna", False) is not None:
        return NotImplemented
    missing = _has_nan(args[0])
    least = next((scope["min_count"] for scope in scopes if "min_count" in scope), None)
    if not least and not missing.any():
        return NotImplemented
    with warnings.catch_warnings():  # as xarray does for floats
        warnings.filterwarnings("ignore", "Mean of empty slice", RuntimeWarning)
        result = getattr(np, f"nan{function.__name__}")(*args, **kwargs)
    if least:
        present = np.sum(~missing, axis=cast(int | None, kwargs.get("axis")))
        return np.where(present < least, np.nan, result)
    return result


def _lazy_join(_: Function, args: tuple[object, ...], kwargs: dict[str, object]) -> object:
    """Dask joins empty samples to find the dtype, and casts the chunks where we cannot see it."""
    samples = cast(Sequence[object], args[0])
    if _called_by("dask", "concatenate", "stack") and any(map(_is_numbers, samples)):
        warn(
            "Dask joins numbers to quaternions or octonions by copying each number r into every "
            "component, which gives r(1 + i + j + k); convert the numbers first, with "
            "`x.map_blocks(np.add, qa.zeros((), dtype=A.dtype))`"
        )
    return NotImplemented


# Each rule gives the result that the caller meant, or NotImplemented for the ordinary one.
RULES: dict[Function, Rule] = {
    np.result_type: _shared_dtype,
    np.full_like: _null_mask,
    np.concatenate: _lazy_join,
    np.stack: _lazy_join,
    np.sum: _skipping_nan,
    np.mean: _skipping_nan,
    np.prod: _skipping_nan,
    np.std: _skipping_nan,
    np.var: _skipping_nan,
    np.cumsum: _skipping_nan,
    np.cumprod: _skipping_nan,
}
