"""The T-functions on Dask arrays. Dask itself is imported only when a user passes one."""

import functools
import sys

from .._core.lazy import LAZY_VERSIONS
from .._kernels import tprod
from .._kernels.tprod import stages
from .._util.loading import load
from .._util.validation import positive

# A pickled lazy product names the class `Stages` by its module, which older pickles spell thus.
sys.modules["quatarray._kernels.product"] = tprod
sys.modules["quatarray._kernels.product.stages"] = stages


def _build_graph(name: str, *args: object, tube_ndim: int = 1, **kwargs: object) -> object:
    if kwargs.pop("transform", None) is not None:
        raise TypeError(
            f"{name} has a Dask path only for the default product; with transform=, "
            "call `.compute()` on the operands first"
        )
    build = getattr(load(f"{__name__}.graphs"), name)
    return build(*args, tube_ndim=positive(tube_ndim, "tube_ndim"), **kwargs)


for _name in ("tprod", "ttranspose", "tsolve", "tsvd", "prox_tnn"):
    LAZY_VERSIONS[_name] = functools.partial(_build_graph, _name)
