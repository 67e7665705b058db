"""Functions that have a second, lazy version for Dask arrays."""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
R = TypeVar("R")

# By the function's name. The Dask package fills it, as the overloads fill NumPy's table.
LAZY_VERSIONS: dict[str, Callable[..., object]] = {}


def is_lazy(value: object) -> bool:
    """Whether `value` is a Dask array. If Dask was never imported, it cannot be."""
    return isinstance(value, getattr(sys.modules.get("dask.array"), "Array", ()))


def has_lazy_version(function: Callable[P, R]) -> Callable[P, R]:
    """Hand a call to the registered version if any of its arguments is lazy."""

    @functools.wraps(function)
    def dispatch(*args: P.args, **kwargs: P.kwargs) -> R:
        if "dask.array" in sys.modules and any(map(is_lazy, (*args, *kwargs.values()))):
            return cast(R, LAZY_VERSIONS[function.__name__](*args, **kwargs))
        return function(*args, **kwargs)

    dispatch.__module__ = "quatarray"  # what pickles refer to
    return dispatch
