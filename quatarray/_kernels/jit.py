"""How kernels are compiled: on first use, without the GIL, and cached where possible."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from .processor import PROCESSOR

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])

INT = types.int64
FLOAT = types.float64

# No fastmath: it would let LLVM assume that NaN and infinity never occur. No runtime: kernels never
# allocate, and its atomic reference counts would bounce between the cores that share an array.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def reads(ndim: int, layout: str = "C", dtype: Any = FLOAT) -> Any:
    """The numba type of an input array. Writable arrays convert to it."""
    return types.Array(dtype, ndim, layout, readonly=True)


def writes(ndim: int, layout: str = "C", dtype: Any = FLOAT) -> Any:
    """The numba type of an output array."""
    return types.Array(dtype, ndim, layout)


def device(function: F) -> F:
    """Mark a function that only kernels call."""
    # Left unset, `forceinline` is inherited from the caller, and the copies compile slowly.
    return cast(F, numba.njit(forceinline=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """Mark a short function that only kernels call, and that LLVM must inline."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _compile(
    decorator: Callable[..., Any], signature: object, function: Callable[..., Any], **options: bool
) -> Any:
    # numba checks only the kernel's own file for changes, not the files it calls into.
    # The name is part of the cache's key, so it carries a digest of them all.
    function.__qualname__ = f"{function.__name__}_{PROCESSOR.name}_{_sources_digest()}"
    try:
        return decorator(signature, cache=True, **_OPTIONS, **options)(function)
    except (RuntimeError, OSError):  # nowhere to keep a cache, or the disk is full
        return decorator(signature, **_OPTIONS, **options)(function)


class Kernel:
    """A function that is compiled for one signature when it is first called.

    One signature keeps read-only or strided arguments from costing a compilation each.
    ``call`` is the compiled function itself, for callers that count nanoseconds.
    """

    def __init__(
        self, function: Callable[..., Any], signature: tuple[Any, ...], checked: bool
    ) -> None:
        self._checked = checked
        self._function = function
        self._signature = signature
        self.call: Callable[..., Any] = self._compile_and_call

    def __call__(self, *args: Any) -> Any:
        return self.call(*args)

    def _compile_and_call(self, *args: Any) -> Any:
        compiled = _compile(numba.njit, self._signature, self._function, no_cfunc_wrapper=True)
        self._compiled = compiled  # owns the machine code
        self.call = compiled if self._checked else compiled.get_overload(self._signature)
        return self.call(*args)


def kernel(*signature: Any, checked: bool = True) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls, with the numba types of its arguments.

    Unless `checked`, the caller vouches for those types. Checking nested tuples takes 9 µs.
    """
    return lambda function: Kernel(function, signature, checked)


class Routine:
    """A step of a `Program`. It is compiled by itself, when its address is first asked for.

    It is called as ``f(fields, buffers, task, tasks, scratch)`` with its step's integers and the
    addresses of the run's buffers, and does one of `tasks` shares. Any result but 0 stops the run.
    """

    def __init__(self, function: Callable[..., int]) -> None:
        self._function = function

    @functools.cached_property
    def _compiled(self) -> Any:
        integers = types.CPointer(INT)
        signature = INT(integers, integers, INT, INT, types.CPointer(FLOAT))
        return _compile(numba.cfunc, signature, self._function)

    @property
    def address(self) -> int:
        """Where its machine code is in this process."""
        return int(self._compiled.address)
