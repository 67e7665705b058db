"""SciPy's BLAS and LAPACK, called from compiled code and so without the GIL.

SciPy may be built with integers of 32 or 64 bits. They are passed by address, and numba's
processors are little-endian, so 64-bit ones that are not negative serve either build.
"""

import functools
import itertools
from typing import Generic, Literal, NamedTuple, TypeAlias

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from ..._util.loading import load
from ..codegen import (
    N,
    Number,
    Pointer,
    Value,
    Variable,
    call,
    floats_at,
    integers_at,
    loop,
    read_record,
)
from .program import Program, program_for
from .steps import Task, step

_MOST_ARGUMENTS = 14  # of a routine that `lapack` calls; C ignores spare ones
_IN_SCRATCH = -1  # in the place of a buffer's number
_CONSTANT = -2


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


# An argument as a program knows it: an array by its strides.
_Argument: TypeAlias = Workspace | tuple[int, ...] | str | float


class _Calls(NamedTuple, Generic[N]):
    routine: N
    items: N
    arguments: N  # the address of a table: a `_Place` for each


class _Place(NamedTuple, Generic[N]):
    """Where an argument is: in a buffer, in scratch memory, or in this record itself."""

    buffer: N  # or `_IN_SCRATCH`, or `_CONSTANT`
    value: N  # the bytes from one item to the next, the offset in floats, or the constant


@step(_Calls)
def _call_for_each(task: Task, calls: _Calls[Value]) -> None:
    with loop(*task.share(calls.items)) as item:
        arguments = []
        for n in range(_MOST_ARGUMENTS):
            fields = integers_at(calls.arguments) + 2 * n
            buffer, value = read_record(fields, _Place)
            in_buffer = task.buffer(buffer.at_least(0)).address() + item * value
            address = (buffer == _IN_SCRATCH).choose((task.scratch + value).address(), in_buffer)
            address = (buffer == _CONSTANT).choose((fields + 1).address(), address)
            arguments.append(floats_at(address))
        call_fortran(calls.routine, *arguments)


def _add_calls(
    program: Program,
    routine: int,
    arguments: tuple[_Argument, ...],
    items: int,
    cycles: int,
    serial_blas: bool,
) -> None:
    table = np.zeros((_MOST_ARGUMENTS, 2), np.int64)
    buffers = itertools.count()
    scratch = 0
    for n, x in enumerate(arguments):
        if isinstance(x, Workspace):
            table[n] = _Place(_IN_SCRATCH, scratch)
            scratch += x.size
        elif isinstance(x, tuple):
            table[n] = _Place(next(buffers), x[0])
        elif isinstance(x, float):
            table[n] = _Place(_CONSTANT, int(np.float64(x).view(np.int64)))
        else:
            table[n] = _Place(_CONSTANT, ord(x) if isinstance(x, str) else x)
    program.workers = min(program.workers, items)
    program.calls_blas = serial_blas
    calls = _Calls(routine, items, table.ctypes.data)
    program.add(_call_for_each, [calls], program.tasks_for(items, cycles), scratch, table)


def lapack(
    name: str,
    *arguments: NDArray[np.generic] | Workspace | str | float,
    items: int = 1,
    cycles: int = 0,
    serial_blas: bool = False,
    library: Literal["blas", "lapack"] = "lapack",
) -> None:
    """Call a routine for which SciPy has no wrapper, or none that releases the GIL.

    It is called once for each of `items`, which are the first axis of every array. LAPACK's last
    argument, `info`, is added and checked. Threads share calls that take enough `cycles` in all,
    and `serial_blas` holds BLAS to one thread meanwhile.
    """
    info = np.zeros(items, np.int64)
    arguments += (info,)
    arrays = [x for x in arguments if isinstance(x, np.ndarray)]
    key = tuple([x.strides if isinstance(x, np.ndarray) else x for x in arguments])
    routine = routine_address(library, name)
    program_for(_add_calls, routine, key, items, cycles, serial_blas).run(*arrays)
    if np.count_nonzero(info):
        raise np.linalg.LinAlgError(f"LAPACK's {name} did not converge (info = {info.max()})")
