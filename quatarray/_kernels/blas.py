"""SciPy's BLAS, called from kernels without the GIL."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .jit import INT


@functools.cache
def dgemm_address() -> int:
    """Where dgemm is in this process. It is an argument because cached code cannot hold it."""
    return int(get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


@intrinsic
def dgemm(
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
