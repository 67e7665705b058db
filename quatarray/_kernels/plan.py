"""The choice of method and block sizes for a T-product, from its shape alone."""

import functools
from typing import Literal, NamedTuple

from . import thresholds
from .schemes import count_planes


class Plan(NamedTuple):
    """How to compute one product."""

    method: Literal["direct", "tubewise", "tiled"]
    workers: int
    items: int  # of the batch, in one block
    rows: int  # of the left operand, in one block
    columns: int  # of the right operand, in one block
    scheme: int = 32


def choose_scheme(m: int, n: int, s: int) -> int:
    """Fewer products need more planes, which pays once products outweigh transforms."""
    side = 3 * m * n * s / max(m * n + n * s + m * s, 1)
    return 21 if side >= thresholds.SIDE_FOR_21 else 24 if side >= thresholds.SIDE_FOR_24 else 32


def _even_split(total: int, limit: int) -> int:
    """The size of the fewest equal parts of `total` that are no larger than `limit`."""
    return -(-total // -(-total // max(limit, 1)))


def _blocks(m: int, n: int, s: int, room: int, panel: int) -> tuple[int, int]:
    """Rows and columns of a block whose three spectra hold no more than `room` tubes.

    The right operand stays whole if it can, so that nothing is transformed twice. Blocks are no
    larger than they need to be to repay reading the other operand again, or than `panel` tubes.
    """
    room = min(room, max(panel, 3 * n * min(m, s) + min(m, s) ** 2))
    parts = 1
    while True:
        columns = -(-s // parts)
        rows = (room - n * columns) // (n + columns)
        if rows >= min(m, max(columns // 6, 1)) or columns == 1:
            return _even_split(m, rows), columns
        parts = max(parts + 1, parts * 5 // 4)


@functools.lru_cache(maxsize=256)
def plan_product(batch: int, m: int, n: int, s: int, p: int, workers: int) -> Plan:
    """Plan `batch` products of (m, n, p) by (n, s, p) on at most `workers` threads."""
    tubes, products = m * n + n * s + m * s, m * n * s
    work = batch * p * max(4 * tubes, products // 16)  # in floats: transforms, or products
    workers = max(1, min(workers, work // thresholds.FLOATS_PER_THREAD))
    panel = thresholds.PANEL_BYTES // (32 * p)
    items = _even_split(batch, panel // tubes)

    tiny = products <= thresholds.TINY_SLICE
    if (
        batch * products * p * p <= thresholds.DIRECT_PRODUCTS
        or (tiny and p <= thresholds.DIRECT_TUBE)
        or (p == 1 and min(m, n, s) <= thresholds.DIRECT_SIDE)
    ):
        return Plan("direct", workers, items, m, s)
    if tiny:
        return Plan("tubewise", workers, items, m, s)

    scheme = choose_scheme(m, n, s)
    growth = count_planes(scheme, p) / (4 * p)
    room = int(max(thresholds.FREE_BYTES / (32 * p), thresholds.SCRATCH_SHARE * tubes) / growth)
    rows, columns = _blocks(m, n, s, room, panel)
    items = _even_split(batch, int(panel / growth) // tubes) if (rows, columns) == (m, s) else 1
    return Plan("tiled", workers, items, rows, columns, scheme)
