"""The public T-functions that have a Dask path: in memory, or lazy if an argument is lazy."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._loading import load
from .._tensor import factorizations, product, solvers, structure

F = TypeVar("F", bound=Callable[..., Any])


def is_lazy(value: object) -> bool:
    """Whether `value` is a Dask array. If Dask was never imported, it cannot be."""
    return isinstance(value, getattr(sys.modules.get("dask.array"), "Array", ()))


def _routed(in_memory: F) -> F:
    @functools.wraps(in_memory)
    def function(*args: Any, **kwargs: Any) -> Any:
        if "dask.array" in sys.modules and any(map(is_lazy, (*args, *kwargs.values()))):
            graphs = load("quatarray._dask.graphs")
            return getattr(graphs, in_memory.__name__)(*args, **kwargs)
        return in_memory(*args, **kwargs)

    function.__module__ = "quatarray"  # where pickle finds this one, and not `in_memory`
    return cast(F, function)


tprod = _routed(product.tprod)
ttranspose = _routed(structure.ttranspose)
tsolve = _routed(solvers.tsolve)
tsvd = _routed(factorizations.tsvd)
prox_tnn = _routed(factorizations.prox_tnn)
