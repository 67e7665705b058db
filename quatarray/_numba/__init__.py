"""Quaternions in users' `numba.njit` functions.

numba's entry point, in `_quatarray_numba.py`, calls `register`. It runs once, and only in an
installed package. So the two hooks here stand in when quatarray is imported after numba's first
compilation, or from a checkout.
"""

import functools
import importlib
from typing import Any

from numba.core import event
from numba.extending import typeof_impl

from .._core.algebra import Storage


@functools.cache
def register() -> None:
    """Teach numba our types. This compiles nothing.

    Its caller may hold numba's compiler lock, which our kernels take after `loading.LOCK`. So
    nothing here may take `LOCK`, as `load` and a kernel's first call do.
    """
    for name in ("arrays", "scalars"):
        importlib.import_module(f"{__name__}.{name}")


@typeof_impl.register(Storage)
def _typeof(value: Storage, context: Any) -> Any:
    from .models import type_of

    register()
    return type_of(value, context)


class _BeforeCompiling(event.Listener):
    def on_start(self, event: object) -> None:
        register()

    def on_end(self, event: object) -> None:
        pass


event.register("numba:compile", _BeforeCompiling())
