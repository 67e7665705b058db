"""Atomic counters, by which threads share out the stages of one kernel call.

Waking a thread takes about as long as a small stage, so threads wait for each other by spinning.
"""

import ctypes
import functools
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..codegen.simd import Pointer
from .jit import INT, inline

_SPINS = 2000  # reads between two offers of the core to another thread


@intrinsic
def fetch_add(typer: Any, counter: Any, amount: Any) -> Any:
    """Add to a counter atomically, and return what it held."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", args[0], args[1], "seq_cst")

    return INT(counter, INT), build


@intrinsic
def read(typer: Any, counter: Any) -> Any:
    """What a counter holds."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(args[0], "acquire", 8)

    return INT(counter), build


@intrinsic
def _call(typer: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [])

    return types.void(INT), build


@functools.cache
def yield_address() -> int:
    """Where the system call is that lets another thread run."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@inline
def wait_for(counter: Pointer, value: int, yield_core: int) -> None:
    """Return once `counter` has reached `value`."""
    spins = 0
    while read(counter) < value:
        spins += 1
        if spins % _SPINS == 0:
            _call(yield_core)
