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

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., Any])

INT = types.int64
FLOAT = types.float64

# No fastmath: it would let LLVM assume that NaN and infinity never occur. No runtime: kernels never
# allocate, and its atomic reference counts would bounce between the cores that share an array.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def reads(ndim: int, layout: str = "C", dtype: Any = FLOAT) -> Any:
    """The numba type of an input array. Writable arrays convert to it."""
    return types.Array(dtype, ndim, layout, readonly=True)


def writes(ndim: int, layout: str = "C", dtype: Any = FLOAT) -> Any:
    """The numba type of an output array."""
    return types.Array(dtype, ndim, layout)


def device(function: F) -> F:
    """Mark a function that only kernels call."""
    # Left unset, `forceinline` is inherited from the caller, and the copies compile slowly.
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=False, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Mark a short function that only kernels call, and that LLVM must inline."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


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
        self._name = function.__qualname__
        self.call: Callable[..., Any] = self._compile_and_call

    def __call__(self, *args: Any) -> Any:
        return self.call(*args)

    def _compile_and_call(self, *args: Any) -> Any:
        # numba checks only the kernel's own file for changes, not the files it calls into.
        # The name is part of the cache's key, so it carries a digest of them all.
        self._function.__qualname__ = f"{self._name}_{_sources_digest()}"
        try:
            compiled = numba.njit(self._signature, cache=True, **_OPTIONS)(self._function)
        except (RuntimeError, OSError):  # nowhere to keep a cache, or the disk is full
            compiled = numba.njit(self._signature, **_OPTIONS)(self._function)
        self._compiled = compiled  # owns the machine code
        self.call = compiled if self._checked else compiled.get_overload(self._signature)
        return self.call(*args)


def kernel(*signature: Any, checked: bool = True) -> Callable[[Callable[..., Any]], Kernel]:
    """Mark a function that Python calls, with the numba types of its arguments.

    Unless `checked`, the caller vouches for those types. Checking nested tuples takes 9 µs.
    """
    return lambda function: Kernel(function, signature, checked)


@functools.cache
def has_wide_vectors() -> bool:
    """Whether numba compiles for AVX-512, with its 32 registers of eight floats."""
    from numba.core.registry import cpu_target

    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return "+avx512f" in features.split(",")
