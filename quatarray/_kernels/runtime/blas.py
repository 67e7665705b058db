"""SciPy's BLAS and LAPACK, called from compiled code and so without the GIL.

SciPy may be built with integers of 32 or 64 bits. They are passed by address, and numba's
processors are little-endian, so 64-bit ones that are not negative serve either build.
"""

import functools
from typing import Generic, Literal, NamedTuple

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from ..._util.loading import load
from ..codegen import N, Number, Pointer, Value, Variable, call, floats_at, integers_at, loop
from . import thresholds
from .program import Program
from .steps import Task, step
from .workers import workers_for

_MOST_ARGUMENTS = 14  # of a routine that `lapack` calls; C ignores spare ones
_IN_SCRATCH = -1  # in the place of an argument's stride


@functools.cache
def routine_address(library: Literal["blas", "lapack"], name: str) -> int:
    """Where a routine is in this process. Cached code cannot hold that, so kernels are told it."""
    return int(get_cython_function_address(load(f"scipy.linalg.cython_{library}").__name__, name))


def call_fortran(address: Value, *arguments: Pointer | Number | str) -> None:
    """Emit a call of a routine. Fortran takes addresses, so numbers and letters go on the stack."""

    def by_address(x: Pointer | Number | str) -> Pointer:
        return x if isinstance(x, Pointer) else Variable(ord(x) if isinstance(x, str) else x).place

    call(address, *map(by_address, arguments))


class Workspace(NamedTuple):
    """An argument of `lapack` that is so many 64-bit words of working memory."""

    size: int


class _Calls(NamedTuple, Generic[N]):
    routine: N
    items: N
    arguments: N  # a table of each one's address and stride, or of its offset and `_IN_SCRATCH`


@step(_Calls)
def _call_for_each(task: Task, calls: _Calls[Value]) -> None:
    table = integers_at(calls.arguments)
    with loop(*task.share(calls.items)) as item:
        arguments = []
        for n in range(_MOST_ARGUMENTS):
            start, stride = table[2 * n], table[2 * n + 1]
            offset = (stride == _IN_SCRATCH).choose(task.scratch.address(), stride * item)
            arguments.append(floats_at(start + offset))
        call_fortran(calls.routine, *arguments)


def lapack(
    name: str,
    *arguments: NDArray[np.generic] | Workspace | str | int,
    items: int = 1,
    cycles: int = 0,
    serial_blas: bool = False,
) -> None:
    """Call a routine for which SciPy has no wrapper, or none that releases the GIL.

    It is called once for each of `items`, which are the first axis of every array. The last
    argument, `info`, is added and checked. Threads share calls that take enough `cycles` in all,
    and `serial_blas` holds BLAS to one thread meanwhile.
    """
    info = np.zeros(items, np.int64)
    constants = np.zeros(_MOST_ARGUMENTS, np.int64)
    first_constant = constants.ctypes.data
    places = [(0, 0)] * _MOST_ARGUMENTS
    scratch = 0
    for n, x in enumerate((*arguments, info)):
        if isinstance(x, Workspace):
            places[n] = 8 * scratch, _IN_SCRATCH
            scratch += x.size
        elif isinstance(x, np.ndarray):
            places[n] = x.ctypes.data, x.strides[0]
        else:
            constants[n] = ord(x) if isinstance(x, str) else x
            places[n] = first_constant + 8 * n, 0
    table = np.array(places, np.int64)
    calls = _Calls(routine_address("lapack", name), items, table.ctypes.data)
    program = Program(min(items, workers_for(cycles, thresholds.CYCLES_PER_THREAD)))
    program.calls_blas = serial_blas
    program.add(_call_for_each, [calls], program.tasks_for(items, cycles), scratch)
    program.run()
    if info.any():
        raise np.linalg.LinAlgError(f"LAPACK's {name} did not converge (info = {info.max()})")
