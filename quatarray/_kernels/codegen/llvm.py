"""The LLVM function that is being emitted, and LLVM's types."""

import contextlib
from collections.abc import Iterator

from llvmlite import ir
from numba.core import cgutils

BIT = ir.IntType(1)
BYTE = ir.IntType(8)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
DOUBLE = ir.DoubleType()
VOID = ir.VoidType()

# numba compiles one function at a time, under a lock, so this needs none.
_builders: list[ir.IRBuilder] = []


@contextlib.contextmanager
def emitting(target: ir.IRBuilder) -> Iterator[None]:
    """Send the instructions of the block to `target`."""
    _builders.append(target)
    try:
        yield
    finally:
        _builders.pop()


def builder() -> ir.IRBuilder:
    """Where instructions go now."""
    if not _builders:
        raise RuntimeError("the vector language works only inside a generator")
    return _builders[-1]


def align_stack() -> None:
    """Make the function align its frame to a cache line.

    Otherwise LLVM spills vectors to places that straddle two lines. In some processes they
    straddle two pages, and a loop with such a spill takes twice as long.
    """
    attributes = builder().function.attributes
    attributes.alignstack = 64
    attributes.add("noinline")  # or numba's wrapper would be a second copy to compile


def call_intrinsic(name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Emit a call of one of LLVM's own functions."""
    signature = ir.FunctionType(result, [x.type for x in arguments])
    function = cgutils.get_or_insert_function(builder().module, signature, name)
    return builder().call(function, arguments)
