"""The floating-point mode in which x86 processors take subnormal numbers for zero.

On Intel's, a multiplication that reads or gives a subnormal number takes over 100 cycles. Other
architectures have no such penalty, and there the mode is left alone.

The mode belongs to a thread, and a new thread inherits it. So a kernel sets and restores it
itself, and no Python ever runs under it.
"""

import contextlib
from collections.abc import Iterator

import llvmlite.binding

from ..codegen import Value, on_stack
from ..codegen.llvm import BYTE, VOID, builder, call_intrinsic

IS_X86 = llvmlite.binding.get_process_triple().startswith("x86_64")

# Two bits of the register MXCSR: one for results, and one for operands.
_FLUSH_TO_ZERO = 1 << 15
_DENORMALS_ARE_ZERO = 1 << 6


@contextlib.contextmanager
def flushing_subnormals(wanted: Value) -> Iterator[None]:
    """Run a block of generated code in that mode, if `wanted`. Nothing may jump out of it."""
    if not IS_X86:
        yield
        return
    # The register is stored to memory and loaded from there, as the low half of this word.
    word = on_stack(int, 1)
    memory = builder().bitcast(word.raw, BYTE.as_pointer())
    word[0] = 0
    call_intrinsic("llvm.x86.sse.stmxcsr", VOID, memory)
    before = word[0]
    word[0] = before | wanted.choose(_FLUSH_TO_ZERO | _DENORMALS_ARE_ZERO, 0)
    call_intrinsic("llvm.x86.sse.ldmxcsr", VOID, memory)
    yield
    word[0] = before
    call_intrinsic("llvm.x86.sse.ldmxcsr", VOID, memory)
