"""Products of spectral planes, by the microkernel or by SciPy's BLAS without the GIL."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .jit import INT, Floats, device
from .microkernel import sum_of_products
from .recipes import Sums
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


@device
def multiply_planes(
    a: Floats,
    b: Floats,
    c: Floats,
    products: Sums,
    shape: tuple[int, int, int, int],
    strips: int,
    dgemm: int,
    start: int,
    stop: int,
) -> None:
    """Do tasks `start` to `stop`. A task is one strip of rows of one matrix in a plane of `c`.

    `shape` is (batch, m, n, s). With `dgemm` = 0 the microkernel does the products.
    """
    batch, m, n, s = shape
    a_pitch, b_pitch, c_pitch = a.shape[1], b.shape[1], c.shape[1]
    for task in range(start, stop):
        plane, item, strip = task // (batch * strips), task // strips % batch, task % strips
        top = strip * m // strips
        rows = (strip + 1) * m // strips - top
        left = advance(pointer_to(a), (item * m + top) * n)
        right = advance(pointer_to(b), item * n * s)
        target = advance(pointer_to(c), plane * c_pitch + (item * m + top) * s)
        first = products.starts[plane]
        count = products.starts[plane + 1] - first
        sources = advance(pointer_to(products.sources), 2 * first)
        weights = advance(pointer_to(products.weights), first)
        if dgemm:
            for term in range(count):
                x = advance(left, sources[2 * term] * a_pitch)
                y = advance(right, sources[2 * term + 1] * b_pitch)
                beta = 1.0 if term else 0.0
                _dgemm(dgemm, rows, n, s, weights[term], x, y, beta, target)
        else:
            upcoming = plane + count * count  # sums of t terms come in groups of t² planes or fewer
            ahead = (
                advance(left, upcoming * a_pitch),
                advance(right, upcoming * b_pitch),
                advance(target, c_pitch),
            )
            sizes, terms = (n, s, a_pitch, b_pitch), (sources, weights, count)
            sum_of_products((left, right, target), rows, sizes, terms, ahead)
