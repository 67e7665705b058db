"""Products of spectral planes by SciPy's BLAS, called from compiled code without the GIL."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .jit import INT, Floats, Integers, kernel, reads, writes
from .simd import advance, pointer_to


@functools.cache
def dgemm_address() -> int:
    """Where dgemm is in this process. It is an argument because cached code cannot hold it."""
    return int(get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


@intrinsic
def _dgemm(
    typer: Any, address: Any, m: Any, n: Any, s: Any, alpha: Any, a: Any, b: Any, beta: Any, c: Any
) -> Any:
    """c = alpha a b + beta c for contiguous row-major a (m x n), b (n x s) and c."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, m, n, s, alpha, a, b, beta, c = args
        m, n, s = (builder.trunc(size, ir.IntType(32)) for size in (m, n, s))
        plain, m, n, s, alpha, beta = (
            cgutils.alloca_once_value(builder, value)
            for value in (ir.IntType(8)(ord("N")), m, n, s, alpha, beta)
        )
        # Fortran sees the transposes, so the operands change places.
        arguments = [plain, plain, s, m, n, alpha, b, s, a, n, beta, c, s]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.void(INT, INT, INT, INT, types.float64, a, b, types.float64, c), build


_INDEX = reads(1, dtype=INT)


@kernel(INT, reads(2), reads(2), writes(2), _INDEX, _INDEX, reads(1), *[INT] * 8)
def multiply_planes(
    dgemm: int,
    a: Floats,
    b: Floats,
    c: Floats,
    starts: Integers,
    sources: Integers,
    weights: Floats,
    batch: int,
    m: int,
    n: int,
    s: int,
    strips: int,
    accumulate: int,
    start: int,
    stop: int,
) -> None:
    """Do tasks `start` to `stop`. A task is one strip of rows of one matrix in a plane of `c`."""
    for task in range(start, stop):
        plane, item, strip = task // (batch * strips), task // strips % batch, task % strips
        top = strip * m // strips
        rows = (strip + 1) * m // strips - top
        target = advance(pointer_to(c), plane * c.shape[1] + (item * m + top) * s)
        for term in range(starts[plane], starts[plane + 1]):
            left = advance(pointer_to(a), sources[2 * term] * a.shape[1] + (item * m + top) * n)
            right = advance(pointer_to(b), sources[2 * term + 1] * b.shape[1] + item * n * s)
            beta = 1.0 if accumulate or term > starts[plane] else 0.0
            _dgemm(dgemm, rows, n, s, weights[term], left, right, beta, target)
