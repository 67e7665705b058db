"""The SVD of real bidiagonal matrices and the eigenvectors of tridiagonal ones, by LAPACK.

A compiled loop makes the calls, so a stack of small matrices costs no Python and takes threads.
"""

import contextlib

import numpy as np
from numpy.typing import NDArray

from ..codegen.simd import Pointer
from ..codegen.values import Value, generated, loop
from ..runtime import thresholds
from ..runtime.blas import routine_address
from ..runtime.blas_threads import blas_limit
from ..runtime.jit import Floats, Routine
from ..runtime.program import Program
from ..runtime.workers import get_workers, workers_for

_ARGUMENTS = 14  # the most that a routine takes; C ignores spare ones
_UNDIVIDED = 25  # up to this order LAPACK multiplies no matrices


@generated
def _visit(fields: Value, task: Value, tasks: Value, scratch: Value) -> None:
    """The fields are the routine and the count, and for each argument its address and stride.

    A stride of -1 marks an offset into scratch.
    """
    count = fields[1]
    with loop(count * task // tasks, count * (task + 1) // tasks) as item:
        places = [(fields[2 + 2 * n], fields[3 + 2 * n]) for n in range(_ARGUMENTS)]
        fields[0].call(
            *[
                (start + (step < 0).choose(scratch.address(), step * item)).as_floats()
                for start, step in places
            ]
        )


@Routine
def _each(fields: Pointer, buffers: Pointer, task: int, tasks: int, scratch: Pointer) -> int:
    return _visit(fields, task, tasks, scratch)


def _for_stack(
    name: str, count: int, n: int, *arguments: NDArray[np.generic] | bytes | int | range
) -> None:
    """An array has an argument for each item, and a range is so many floats of working memory."""
    if not count * n:
        return
    info, fields, scratch, constants = (
        np.zeros(count, np.int64),
        [routine_address("lapack", name), count],
        0,
        [],
    )
    for x in (*arguments, info):
        if isinstance(x, range):
            fields += 8 * scratch, -1
            scratch += len(x)
        elif isinstance(x, np.ndarray):
            fields += x.ctypes.data, x.strides[0]
        else:
            constants.append(np.array(x, np.int64 if isinstance(x, int) else None))
            fields += constants[-1].ctypes.data, 0
    cycles = count * n * n * 300
    program = Program(min(count, workers_for(cycles, thresholds.CYCLES_PER_THREAD)))
    # BLAS's threads would go on spinning while ours apply the reflectors.
    threaded = count == 1 and n >= thresholds.THREADED_BAND
    program.calls_blas = n > _UNDIVIDED and not threaded
    fields += [0, 0] * (_ARGUMENTS - len(arguments) - 1)
    program.add(_each, fields, program.tasks_for(count, cycles), constants, scratch)
    with blas_limit(get_workers()) if threaded else contextlib.nullcontext():
        program.run()
    if info.any():
        raise np.linalg.LinAlgError(f"LAPACK's {name} did not converge")


def bidiagonal_svd(band: Floats, vectors: bool) -> tuple[Floats, Floats, Floats]:
    """U, the singular values and V for upper bidiagonal matrices (count, 2, n), which are lost."""
    count, _, n = band.shape
    side = n if vectors else 1
    (ut, v), work = np.empty((2, count, side, side)), range(3 * side * side + 4 * n)
    matrices = ut, side, v, side, range(1), range(1), work, range(8 * n)
    _for_stack(
        "dbdsdc", count, n, b"U", b"I" if vectors else b"N", n, band[:, 0], band[:, 1], *matrices
    )
    return ut.mT, band[:, 0], v  # LAPACK's matrices are column-major


def tridiagonal_eigh(band: Floats, vectors: bool) -> tuple[Floats, Floats]:
    """The eigenvalues and eigenvectors of symmetric matrices (count, 2, n), which are lost."""
    count, _, n = band.shape
    side = n if vectors else 1
    vt, floats, integers = np.empty((count, side, side)), 1 + 4 * n + side * side, 3 + 5 * n
    work = range(floats), floats, range(integers), integers
    _for_stack(
        "dstedc", count, n, b"I" if vectors else b"N", n, band[:, 0], band[:, 1], vt, side, *work
    )
    return band[:, 0], vt.mT
