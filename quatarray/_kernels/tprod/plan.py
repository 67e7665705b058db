"""The choice of method and block sizes for a T-product, from its shape and structure."""

import math
from typing import Literal, NamedTuple

from ..codegen.processor import LANES, PROCESSOR
from ..fft.frequencies import Lengths, has_pairs
from ..runtime import thresholds
from .formula_tables import formula_tables
from .formulas import DEFINITION, GAUSS, STRASSEN
from .gemm import Multiplier, even_split
from .structure import GENERAL, KIND_NAMES, Kinds


class Plan(NamedTuple):
    """How to compute one product. Only "planes" uses the fields after `workers`."""

    method: Literal["direct", "tubewise", "strips", "planes"]
    workers: int
    items: int = 1  # of the batch, in one block
    block: tuple[int, int, int] = (0, 0, 0)  # m, n and s of one block; two of them are whole
    level: int = DEFINITION  # of the formula
    multiplier: Multiplier = "tiles"
    bypass_cache: bool = False

    def describe(self, kinds: Kinds, lengths: Lengths, slicewise: bool) -> str:
        """The plan in words, for the log."""
        if self.method != "planes":
            name = {
                "direct": "the definition",
                "strips": "the kernel for small matrices",
                "tubewise": "FFTs of single tubes and slice products",
            }
            return f"{name[self.method]}, {self.workers} thread(s)"
        kernel = {
            "tiles": "{} microkernel with {} x {} tiles".format(PROCESSOR.name, *PROCESSOR.tile),
            "dots": f"{PROCESSOR.name} dot kernel",
            "blas": "BLAS",
        }[self.multiplier]
        paired = has_pairs(lengths)
        products = formula_tables(kinds, self.level, slicewise).products[paired]
        unit = "pair of frequencies" if paired else "frequency"
        return (
            f"{KIND_NAMES[kinds[0]]} x {KIND_NAMES[kinds[1]]}, {products} real products for each "
            f"{unit}, {kernel}, {self.workers} thread(s)"
        )


def choose_level(m: int, n: int, s: int) -> int:
    """Fewer products need more planes, which pays once products outweigh transforms."""
    side = 3 * m * n * s / max(m * n + n * s + m * s, 1)
    return sum(side >= least for least in thresholds.SIDES_FOR_LEVELS[PROCESSOR.name])


def choose_multiplier(m: int, n: int, s: int) -> Multiplier:
    """The kernel for planes of these sizes."""
    if min(m, n, s) >= thresholds.SIDE_FOR_BLAS[PROCESSOR.name]:
        return "blas"
    if s > PROCESSOR.tile[1]:
        return "tiles"
    # Cycles for each row and term. A tile with fewer than eight sums waits for their latency.
    vectors = -(-s // LANES)
    by_tiles = n * vectors / 2 * max(1, 8 / (m * vectors))
    return "dots" if s * (-(-n // LANES) + 3) < by_tiles else "tiles"


def _block(
    shape: tuple[int, int, int], planes: list[int], data: int, ready: int | None
) -> tuple[int, int, int]:
    """Cut the longest side, so that the smallest tensor's planes stay and none is made twice.

    `planes` is the bytes for a tube of A, B and C, and `data` those of operands and result.
    """
    m, n, s = shape
    sizes = m * n * planes[0], n * s * planes[1], m * s * planes[2]
    # Among those that stay in cache, prefer the cut that leaves the longest runs of memory.
    kept = min((1, 2, 0), key=lambda x: (x != ready, max(sizes[x], thresholds.BAND_BYTES)))
    axis = (2, 0, 1)[kept]
    per_line = (sum(sizes) - sizes[kept]) / shape[axis]
    room = max(thresholds.FREE_BYTES, thresholds.SCRATCH_SHARE * data)
    room -= 0 if kept == ready else sizes[kept]
    # A block must be long enough to repay reading the kept planes again.
    wanted = max(
        thresholds.BLOCK_BYTES / per_line, min(thresholds.LONG_BLOCK, 3 * sizes[kept] / per_line)
    )
    length = even_split(shape[axis], int(min(wanted, room / per_line)))
    whole = (PROCESSOR.tile[0], LANES, PROCESSOR.tile[1])[axis]
    if (rounded := -(-length // whole) * whole) * per_line <= room:
        length = min(rounded, shape[axis])
    return (length, n, s) if axis == 0 else (m, length, s) if axis == 1 else (m, n, length)


def _small_method(
    batch: int,
    shape: tuple[int, int, int],
    lengths: Lengths,
    widths: tuple[int, int],
    ready: int | None,
) -> Literal["direct", "tubewise", "strips"] | None:
    """The method for a product that would not repay planes."""
    m, n, s = shape
    p = math.prod(lengths)
    tubes = m * n + n * s + m * s
    products = m * n * s
    small = p == 1 and widths == (4, 4) and max(m, n, s) <= thresholds.SMALL_MATRIX[PROCESSOR.name]
    if small and min(m, s) >= thresholds.NARROWEST_STRIP and ready is None:
        return "strips"
    narrow = widths[m < s] < 4  # the larger operand would have to be widened first
    terms = (products + min(n, 2) * m * s) * p  # with the cost of finishing each sum
    few_terms = batch * terms * p <= thresholds.DIRECT_TERMS or (
        terms <= thresholds.DIRECT_PER_TUBE * tubes and not narrow
    )
    if few_terms and len(lengths) == 1:  # its loops wrap around one axis
        return "direct"
    is_large = len(lengths) > 1 and p > thresholds.LONGEST_CACHED_TUBE
    if batch * tubes <= (thresholds.FEW_LARGE_TUBES if is_large else thresholds.FEW_TUBES):
        return "tubewise"
    return None


def plan_product(
    batch: int,
    shape: tuple[int, int, int],
    lengths: Lengths,
    widths: tuple[int, int],
    kinds: Kinds,
    workers: int,
    ready: int | None = None,
    on_planes: bool = False,
) -> Plan:
    """Plan `batch` products of `shape` (m, n, s), whose operands' elements have these widths.

    Operand number `ready` has its planes already, and is never cut. With `on_planes` there is
    no other method.
    """
    m, n, s = shape
    p = math.prod(lengths)
    counts = m * n, n * s, m * s
    products = m * n * s
    tubes = sum(counts)
    work = batch * p * max(4 * tubes, products // 16)  # in floats: transforms, or products
    workers = max(1, min(workers, work // thresholds.FLOATS_PER_THREAD))

    if not on_planes and (method := _small_method(batch, shape, lengths, widths, ready)):
        return Plan(method, workers)

    level = min(choose_level(m, n, s), STRASSEN if kinds == GENERAL.kinds else GAUSS)
    planes = [8 * x.count(lengths) for x in formula_tables(kinds, level).combinations]
    data = 8 * p * sum(count * width for count, width in zip(counts, (*widths, 4), strict=True))
    size = sum(count * floats for count, floats in zip(counts, planes, strict=True))
    items = even_split(batch, thresholds.BLOCK_BYTES // size)
    block = shape
    if size > 2 * thresholds.BLOCK_BYTES:
        block = _block(block, planes, data, ready)
    held = items * (block[0] * block[1] * planes[0] + block[1] * block[2] * planes[1])
    multiplier = choose_multiplier(m, n, s)
    return Plan("planes", workers, items, block, level, multiplier, held > thresholds.CACHE_BYTES)
