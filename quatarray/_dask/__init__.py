"""The T-functions on Dask arrays. Dask itself is imported only when a user passes one."""

import functools

from .._core.lazy import LAZY_VERSIONS
from .._loading import load


def _build_graph(name: str, *args: object, **kwargs: object) -> object:
    if kwargs.pop("transform", None) is not None:
        raise TypeError(
            f"{name} has a Dask path only for the default product; with transform=, "
            "call `.compute()` on the operands first"
        )
    return getattr(load(f"{__name__}.graphs"), name)(*args, **kwargs)


for _name in ("tprod", "ttranspose", "tsolve", "tsvd", "prox_tnn"):
    LAZY_VERSIONS[_name] = functools.partial(_build_graph, _name)
