"""Quaternions in users' `numba.njit` functions.

numba's entry point, in `_quatarray_numba.py`, calls `register`. It runs once, and only in an
installed package. So the two hooks here stand in when quatarray is imported after numba's first
compilation, or from a checkout.
"""

import functools
import importlib
from types import ModuleType
from typing import Any

from numba import types
from numba.core import event
from numba.extending import typeof_impl

from .._core.algebra import Storage
from .._util.validation import integer, require_not_negative


@functools.cache
def register() -> ModuleType:
    """Teach numba our types, and return their module. This compiles nothing.

    Its caller may hold numba's compiler lock, which our kernels take after `loading.LOCK`. So
    nothing here may take `LOCK`, as `load` and a kernel's first call do.
    """
    for name in ("arrays", "scalars", "rotations"):
        importlib.import_module(f"{__name__}.{name}")
    return importlib.import_module(f"{__name__}.models")


def numba_type(ndim: int) -> types.Type:
    """numba's type of a quaternion or an array, for signatures, `jitclass` fields and typed lists.

    Parameters
    ----------
    ndim : int
        0 for a scalar, or else the number of axes.

    Returns
    -------
    numba.types.Type
        That of an array takes any strides. Like ``numba.float64[:]``, it refuses a read-only one.

    Examples
    --------
    >>> import numba
    >>> scalar, vector = qa.numba_type(0), qa.numba_type(1)
    >>> ends = numba.njit(scalar(vector))(lambda a: a[0] * a[-1])
    >>> ends(qa.array([qa.i, qa.j]))
    quaternion(0, 0, 0, 1)
    """
    count = integer(ndim, "ndim")
    require_not_negative(count, "ndim")
    models = register()
    return models.array_type(count, "A", False) if count else models.SCALAR


@typeof_impl.register(Storage)
def _typeof(value: Storage, context: Any) -> Any:
    return register().type_of(value, context)


class _BeforeCompiling(event.Listener):
    def on_start(self, event: object) -> None:
        register()

    def on_end(self, event: object) -> None:
        pass


event.register("numba:compile", _BeforeCompiling())
