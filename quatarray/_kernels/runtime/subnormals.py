"""The floating-point mode in which x86 processors take subnormal numbers for zero.

On Intel's, a multiplication that reads or gives a subnormal number takes over 100 cycles. Other
architectures have no such penalty, and there these functions do nothing.

The mode belongs to a thread, and a new thread inherits it. So a kernel sets and restores it
itself, and no Python ever runs under it.
"""

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils

from ..codegen.values import Value, call_intrinsic, generated

IS_X86 = llvmlite.binding.get_process_triple().startswith("x86_64")

# Two bits of the register MXCSR: one for results, and one for operands.
_FLUSH_TO_ZERO = 1 << 15
_DENORMALS_ARE_ZERO = 1 << 6


def _exchange_mode(mode: Value, instruction: str) -> Value:
    """Let ``stmxcsr`` fill, or ``ldmxcsr`` read, a word of memory that starts as `mode`."""
    builder = mode.builder
    word = cgutils.alloca_once_value(builder, builder.trunc(mode.raw, ir.IntType(32)))
    call_intrinsic(builder, f"llvm.x86.sse.{instruction}", builder.bitcast(word, cgutils.voidptr_t))
    return Value(builder, builder.zext(builder.load(word), mode.raw.type))


@generated
def flush_subnormals(wanted: Value) -> Value:
    """Enter that mode if `wanted` is not 0, and return the mode that held before."""
    if not IS_X86:
        return wanted
    before = _exchange_mode(wanted.like(0), "stmxcsr")
    flushing = before | (_FLUSH_TO_ZERO | _DENORMALS_ARE_ZERO)
    _exchange_mode(wanted.nonzero().choose(flushing, before), "ldmxcsr")
    return before


@generated
def restore_mode(before: Value) -> None:
    """Undo `flush_subnormals`, given its result."""
    if IS_X86:
        _exchange_mode(before, "ldmxcsr")
