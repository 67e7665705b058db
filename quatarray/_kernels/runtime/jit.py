"""How kernels are compiled: on first use, without the GIL, and cached where possible.

All that we need of numba beyond its documentation is here: the options `_nrt`, `no_cpython_wrapper`
and `no_cfunc_wrapper`, and `get_overload`. A test in `test_jit.py` checks each.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from ..._util.loading import LOCK
from ..codegen.processor import PROCESSOR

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


def adjacent_components(x: Floats) -> Floats:
    """`x`, copied if need be so that its last axis is contiguous.

    Kernels follow every other stride, but load an element's components as one vector. NumPy does
    not promise this of a result: `np.concatenate` of a broadcast array may put that axis first.
    """
    return x if x.strides[-1] == 8 or x.shape[-1] == 1 else np.ascontiguousarray(x)


@contextlib.contextmanager
def _compiler() -> Iterator[None]:
    """One thread at a time, and despite NUMBA_DISABLE_JIT: vector code has no meaning in Python."""
    with LOCK:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def device(function: F) -> F:
    """Mark a function that only kernels call."""
    # Left unset, `forceinline` is inherited from the caller, and the copies compile slowly.
    with _compiler():
        return cast(F, numba.njit(forceinline=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """Mark a short function that only kernels call, and that LLVM must inline."""
    with _compiler():
        return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


@functools.cache
def _digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    versions = f"{numba.__version__} {llvmlite.__version__}".encode()
    return hashlib.sha256(b"".join([versions, *sources])).hexdigest()


def _forget(function: Callable[..., Any]) -> None:
    """Delete a function's files in numba's cache."""
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)
    for path in folder.glob(f"*.{function.__qualname__}-*.nb[ic]"):
        path.unlink(missing_ok=True)


def _compile(
    decorator: Callable[..., Any], signature: object, function: Callable[..., Any], **options: bool
) -> Any:
    # numba checks only the kernel's own file for changes, not the files it calls into. The name is
    # part of the cache's key, so it is a digest of them all. It is also part of the cache's paths,
    # which Windows limits to 260 characters, so it is short.
    identity = f"{function.__name__} {PROCESSOR.name} {_digest()}"
    function.__qualname__ = "k" + hashlib.sha256(identity.encode()).hexdigest()[:11]
    build = functools.partial(decorator, signature, **_OPTIONS, **options)
    # A damaged file in the cache can raise anything. A fault in the kernel recurs below.
    with contextlib.suppress(Exception):
        return build(cache=True)(function)
    with contextlib.suppress(Exception):  # nowhere to keep a cache, or the disk is full
        _forget(function)
        return build(cache=True)(function)
    return build()(function)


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
        self._compiled: Any = None  # owns the machine code
        self.call: Callable[..., Any] = self._compile_and_call

    def __call__(self, *args: Any) -> Any:
        return self.call(*args)

    def _compile_and_call(self, *args: Any) -> Any:
        with _compiler():
            if self._compiled is None:
                self._compiled = _compile(
                    numba.njit, self._signature, self._function, no_cfunc_wrapper=True
                )
            compiled = self._compiled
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
        self._compiled: Any = None

    @property
    def address(self) -> int:
        """Where its machine code is in this process."""
        if self._compiled is None:
            integers = types.CPointer(INT)
            signature = INT(integers, integers, INT, INT, types.CPointer(FLOAT))
            with _compiler():
                self._compiled = self._compiled or _compile(numba.cfunc, signature, self._function)
        return int(self._compiled.address)
