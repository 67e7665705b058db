"""Functions that only move elements. One rule serves them all: run NumPy's on the record view."""

from collections.abc import Callable
from typing import Any

from ..dispatch import handles_family


def _moves(function: Any) -> Callable[..., Any]:
    return lambda a, *args, **kwargs: a._from_records(function(a._records, *args, **kwargs))


handles_family("reshape ravel squeeze swapaxes transpose moveaxis expand_dims", _moves)
