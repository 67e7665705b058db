"""The T-product on component arrays: batches and structure around the method that a plan picks.

`slice_products.py` says what is computed, and how that follows from the paper. `plan.py` picks the
method. A large product is a program, which `blocks.py` puts together: `fft/transform.py` turns the
operands into planes, `gemm.py` multiplies those, and the transform turns the result back.

Callers validate shapes. Arrays are aligned float64.
"""

import functools
import logging
import math
from collections.abc import Iterator

import numpy as np

from ..fft.bundles import keep_only
from ..fft.frequencies import Lengths, long_axes
from ..fft.grids import Layout
from ..fft.lane_dft import SLICEWISE_BASES, Basis
from ..runtime import thresholds
from ..runtime.jit import Floats, adjacent_components
from ..runtime.program import Program
from ..runtime.workers import get_workers
from .blocks import product_program
from .definition import by_definition
from .plan import Plan, plan_product
from .small_matrices import by_strips
from .structure import GENERAL, QUATERNION, Structure, find_parts, guess_parts, structure_of
from .tubewise import by_tubes
from .underflow import may_flush

_Layout = tuple[tuple[int, ...], tuple[int, ...]]  # a `Layout`, but quicker to make

_log = logging.getLogger("quatarray")


def tprod(
    a: Floats,
    b: Floats,
    c: Floats,
    workers: int | None = None,
    basis: Basis = "dft",
    flush: bool = True,
    lengths: Lengths = (),
) -> None:
    """Fill `c` with the product of `a`, (..., m, n, p, width), and `b`, (..., n, s, p, width).

    An operand's width is 1 for reals, 2 for complex numbers or 4. `c` is C-contiguous quaternions,
    has the broadcast batch shape and overlaps neither operand.
    With the `basis` "spectra", all three are transforms along the tubes. That and "qft" need widths
    of 4. `flush` allows taking subnormal numbers for zero where they are lost in rounding errors.
    If p stands for several axes, these are their `lengths`.
    """
    lengths = long_axes(lengths) if len(lengths) > 1 else c.shape[-2:-1]
    a, b = adjacent_components(a), adjacent_components(b)
    if workers is None:  # finding the default takes microseconds
        small = a.size + b.size + c.size < thresholds.FLOATS_PER_THREAD // 4
        workers = 1 if small else get_workers()
    if a.size == 0 or b.size == 0:
        c[...] = 0.0
    elif c.ndim == 4:
        _multiply_stacks(a[None], b[None], c[None], lengths, workers, basis, flush)
    elif math.prod(b.shape[:-4]) == 1 and a.flags.c_contiguous:  # the batch is just more rows
        tall = [x.reshape(1, -1, *x.shape[-3:]) for x in (a, b, c)]
        _multiply_stacks(tall[0], tall[1], tall[2], lengths, workers, basis, flush)
    else:
        for left, right, out in stacks_of(a, b, c):
            _multiply_stacks(left, right, out, lengths, workers, basis, flush)


def matrix_product(a: Floats, b: Floats, flush: bool = False) -> Floats:
    """(..., m, n, width) times (..., n, s, width): a matrix is a tensor with one slice.

    By default it keeps subnormal numbers, as NumPy does.
    """
    batch = a.shape[:-3]
    if b.shape[:-3] != batch:
        batch = np.broadcast_shapes(batch, b.shape[:-3])
    c = np.empty((*batch, a.shape[-3], b.shape[-2], 4))
    tprod(a[..., None, :], b[..., None, :], c[..., None, :], flush=flush)
    return c


def stacks_of(a: Floats, b: Floats, c: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Stacks with one batch axis, where an operand has one item or as many as the result.

    All other broadcasting copies one run at a time.
    """
    batch = c.shape[:-4]
    count = math.prod(batch)
    flat = [x.reshape(-1, *x.shape[-4:]) for x in (a, b, c)]
    if all(len(x) in (1, count) for x in flat):
        yield flat[0], flat[1], flat[2]
        return
    items = max(1, thresholds.COPIED_BYTES // sum(x[0].nbytes for x in flat))

    def runs(x: Floats, own_batch: tuple[int, ...]) -> Iterator[Floats]:
        if len(x) == count:
            return (x[start : start + items] for start in range(0, count, items))
        index = np.broadcast_to(np.arange(len(x)).reshape(own_batch), batch).flat
        return (x[index[start : start + items]] for start in range(0, count, items))

    yield from zip(
        runs(flat[0], a.shape[:-4]), runs(flat[1], b.shape[:-4]), runs(flat[2], batch), strict=True
    )


def _prepare(
    a: _Layout,
    b: _Layout,
    c: _Layout,
    lengths: Lengths,
    structure: Structure,
    workers: int,
    basis: Basis,
) -> tuple[Plan, Program | None]:
    layouts = Layout(*a), Layout(*b), Layout(*c)
    items, m, s = layouts[2].shape[:3]
    shape = m, layouts[0].shape[2], s
    widths = layouts[0].shape[4], layouts[1].shape[4]
    only_planes = basis != "dft"
    plan = plan_product(items, shape, lengths, widths, structure.kinds, workers, None, only_planes)
    on_planes = plan.method == "planes"
    return plan, product_program(layouts, lengths, structure, plan, basis) if on_planes else None


_prepared = functools.lru_cache(maxsize=thresholds.CACHED_PROGRAMS)(_prepare)


def _multiply_stacks(
    a: Floats, b: Floats, c: Floats, lengths: Lengths, workers: int, basis: Basis, flush: bool
) -> None:
    flush = flush and may_flush(a, b)
    guess = GENERAL
    if basis not in ("spectra", "qft"):  # whose results have every part, whatever the operands'
        guess = structure_of(guess_parts(a), guess_parts(b))
    if not _attempt(a, b, c, lengths, guess, workers, basis, flush):
        structure = structure_of(find_parts(a), find_parts(b))
        _attempt(a, b, c, lengths, structure, workers, basis, flush)


def _attempt(
    a: Floats,
    b: Floats,
    c: Floats,
    lengths: Lengths,
    structure: Structure,
    workers: int,
    basis: Basis,
    flush: bool,
) -> bool:
    """Fill `c` and return True, unless the operands prove to have more parts than `structure`."""
    prepare = _prepared if c.shape[3] <= thresholds.LONGEST_CACHED_TUBE else _prepare
    layouts = (a.shape, a.strides), (b.shape, b.strides), (c.shape, c.strides)
    plan, program = prepare(*layouts, lengths, structure, workers, basis)
    if _log.isEnabledFor(logging.DEBUG):
        description = plan.describe(structure.kinds, lengths, basis in SLICEWISE_BASES)
        _log.debug("%s times %s: %s", a.shape[1:3] + lengths, b.shape[1:3] + lengths, description)
    if program is not None:
        return program.run(a, b, c, flush=flush)
    if plan.method == "tubewise":
        by_tubes(a, b, c, lengths, plan.workers, flush)
    else:
        (by_strips if plan.method == "strips" else by_definition)(a, b, c, plan.workers, flush)
    if structure.parts[2] != QUATERNION:
        _clear_absent_parts(a, b, c, structure.parts[2])
    return True


def _clear_absent_parts(a: Floats, b: Floats, c: Floats, expected: int) -> None:
    """These methods compute every part, which leaves rounding errors or 0 × inf in absent ones."""
    if find_parts(c) & ~expected:
        keep_only(c, structure_of(find_parts(a), find_parts(b)).parts[2])
