"""How kernels are compiled: on first use, without the GIL, and cached where possible.

This file relies on things that numba does not document: the options `_nrt`, `no_cpython_wrapper`
and `no_cfunc_wrapper`, a dispatcher's `get_overload`, and the result of `load_generated`.
`test_jit.py` checks each. The extension API that `codegen` and `_numba` use is documented,
though only in outline.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from ..._util.loading import LOCK
from ..codegen import Value, align_stack, generated
from .cache import compile_cached, load_generated, name_for_cache

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
F = TypeVar("F", bound=Callable[..., object])
P = ParamSpec("P")
R = TypeVar("R")

INT = types.int64
FLOAT = types.float64
COMPLEX = types.complex128
INTEGERS = types.CPointer(INT)  # as arguments of a `Routine`
FLOATS = types.CPointer(FLOAT)

# No fastmath: it would let LLVM assume that NaN and infinity never occur. No runtime: kernels never
# allocate, and its atomic reference counts would bounce between the cores that share an array.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def reads(ndim: int, layout: str = "C", dtype: types.Type = FLOAT) -> types.Array:
    """The numba type of an input array. Writable arrays convert to it."""
    return types.Array(dtype, ndim, layout, readonly=True)


def writes(ndim: int, layout: str = "C", dtype: types.Type = FLOAT) -> types.Array:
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
        disabled = numba.config.DISABLE_JIT
        numba.config.DISABLE_JIT = False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def _internal(function: F, forceinline: bool) -> F:
    """This runs while numba compiles users' code, when to wait for `LOCK` could be a deadlock."""
    # Unless they are set, both options pass from a caller to this function, which is compiled once
    # for all callers. Some of those are users' functions, and inlined copies compile slowly.
    njit = numba.njit(forceinline=forceinline, fastmath=False, **_INTERNAL)
    dispatcher = njit(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT, so numba is compiling nothing for users
        with _compiler():
            dispatcher = njit(function)
    return cast(F, dispatcher)


def device(function: F) -> F:
    """Mark a function that only compiled code calls."""
    return _internal(function, forceinline=False)


def inline(function: F) -> F:
    """As `device`, for a short function that LLVM must inline."""
    return _internal(function, forceinline=True)


def with_globals(template: Callable[..., object], **names: object) -> FunctionType:
    """A copy of `template` that sees `names` as its only globals.

    It stands in for a closure, which numba's cache would not recognise in the next process.
    """
    return FunctionType(template.__code__, {"__name__": template.__module__, **names})


def _entry_point(generator: Callable[..., Value | None], count: int) -> FunctionType:
    """The function of `count` arguments, for numba to compile, that passes them to `generator`."""

    def body(*arguments: object) -> Value | None:
        align_stack()
        return generator(*arguments)

    arguments = ", ".join(f"x{n}" for n in range(count))
    scope = {"__name__": __name__, "body": generated(body)}
    # numba takes no *args in a function with a signature, so the text is written out.
    entry: FunctionType = eval(
        compile(f"lambda {arguments}: body({arguments})", __file__, "eval"), scope
    )
    entry.__name__ = generator.__name__
    return entry


class Kernel(Generic[P, R]):
    """A function that is compiled for one signature when it is first called.

    One signature keeps read-only or strided arguments from costing a compilation each.
    ``call`` is the compiled function itself, for callers that count nanoseconds.
    """

    def __init__(
        self, function: FunctionType, key: object, signature: Sequence[types.Type], checked: bool
    ) -> None:
        self._function = function
        self._key = key
        self._signature = tuple(signature)
        self._checked = checked
        self._dispatcher: Callable[P, R] | None = None  # owns the machine code
        self.call: Callable[P, R] = self._first_call

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.call(*args, **kwargs)

    def _load_or_compile(self) -> Any:
        name_for_cache(self._function, self._key)
        options = _OPTIONS | {"no_cfunc_wrapper": True}
        is_generated = self._function.__module__ == __name__
        if is_generated and (cached := load_generated(self._function, self._signature)):
            dispatcher = numba.njit(**options)(self._function)
            dispatcher.add_overload(cached)
            dispatcher.disable_compile()
            return dispatcher
        njit = functools.partial(numba.njit, self._signature, **options)
        return compile_cached(njit, self._function)

    def _first_call(self, *args: P.args, **kwargs: P.kwargs) -> R:
        with _compiler():
            if self._dispatcher is None:
                self._dispatcher = self._load_or_compile()
            dispatcher = self._dispatcher
        result = dispatcher(*args, **kwargs)  # which checks the arguments' types
        if self._checked or not hasattr(dispatcher, "get_overload"):
            self.call = dispatcher
        else:
            self.call = dispatcher.get_overload(self._signature)
        return result


def kernel(
    *signature: types.Type, checked: bool = True
) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Mark a plain numba function that Python calls, with the types of its arguments.

    Unless `checked`, only the first call has those types checked, which saves later ones 1 µs.
    """
    return lambda function: Kernel(cast(FunctionType, function), function, signature, checked)


def vector_kernel(
    *signature: types.Type, checked: bool = True
) -> Callable[[Callable[..., Value | None]], Kernel[..., int]]:
    """As `kernel`, for a generator in the vector language. A call returns its integer, or 0."""

    def decorate(generator: Callable[..., Value | None]) -> Kernel[..., int]:
        key = generator, tuple(map(str, signature))
        return Kernel(_entry_point(generator, len(signature)), key, signature, checked)

    return decorate


class Routine:
    """A generator as a C function that kernels call by its address, and need not compile again."""

    def __init__(self, generator: Callable[..., Value | None], *signature: types.Type) -> None:
        self._function = _entry_point(generator, len(signature))
        self._key = generator
        self._signature = INT(*signature)
        self._code: object = None  # owns the machine code
        self._address = 0

    def _load_or_compile(self) -> int:
        name_for_cache(self._function, self._key)
        if cached := load_generated(self._function, self._signature):
            self._code = cached
            name = cached.fndesc.llvm_cfunc_wrapper_name
            return int(cached.library.get_pointer_to_function(name))
        cfunc = functools.partial(numba.cfunc, self._signature, **_OPTIONS)
        self._code = compiled = compile_cached(cfunc, self._function)
        return int(compiled.address)

    @property
    def address(self) -> int:
        """Where its machine code is in this process. The first use compiles it."""
        if not self._address:
            with _compiler():
                self._address = self._address or self._load_or_compile()
        return self._address
