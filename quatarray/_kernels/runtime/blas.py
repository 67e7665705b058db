"""SciPy's BLAS and LAPACK, called without the GIL.

SciPy may be built with integers of 32 or 64 bits. They are passed by address, and numba's
processors are little-endian, so 64-bit ones that are not negative serve either build.
"""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from ..._util.loading import load
from .jit import INT


@functools.cache
def routine_address(library: str, name: str) -> int:
    """Where a routine of "blas" or "lapack" is in this process."""
    return int(get_cython_function_address(load(f"scipy.linalg.cython_{library}").__name__, name))


@functools.cache
def _lapack_routine(name: str, count: int) -> Callable[..., None]:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * count)(routine_address("lapack", name))


def lapack(name: str, *arguments: object) -> None:
    """Call a routine that SciPy has no wrapper for, or none that releases the GIL.

    Integer workspaces must have 64 bits. The last argument, `info`, is added and checked.
    """
    values = [
        np.array(x, np.int64) if isinstance(x, int) else np.asarray(x) for x in (*arguments, 0)
    ]
    _lapack_routine(name, len(values))(*[x.ctypes.data for x in values])
    if values[-1]:
        raise np.linalg.LinAlgError(f"LAPACK's {name} did not converge (info = {values[-1]})")


@functools.cache
def dgemm_address() -> int:
    """Where dgemm is in this process. It is an argument because cached code cannot hold it."""
    return routine_address("blas", "dgemm")


@intrinsic
def dgemm(
    typer: Any, address: Any, m: Any, n: Any, s: Any, alpha: Any, a: Any, b: Any, beta: Any, c: Any
) -> Any:
    """c = alpha a b + beta c for contiguous row-major a (m x n), b (n x s) and c."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, m, n, s, alpha, a, b, beta, c = args
        plain, m, n, s, alpha, beta = (
            cgutils.alloca_once_value(builder, value)
            for value in (ir.IntType(8)(ord("N")), m, n, s, alpha, beta)
        )
        # Fortran sees the transposes, so the operands change places.
        arguments = [plain, plain, s, m, n, alpha, b, s, a, n, beta, c, s]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.void(INT, INT, INT, INT, types.float64, a, b, types.float64, c), build
