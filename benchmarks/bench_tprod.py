"""The T-product beside the ones that a user would write. Shapes are (m, n, s, p)."""

from functools import partial
from statistics import geometric_mean

import numpy as np

import quatarray as qa

from .baselines import scipy_tprod
from .common import size, speedup, unit

PAPER = [(50, 50, 50, p) for p in (10, 50, 100, 200)] + [(100, 100, 100, p) for p in (10, 50, 100)]


def operands(shape):
    """Random components of A and B."""
    m, n, s, p = map(size, shape)
    rng = np.random.default_rng(0)
    return rng.standard_normal((m, n, p, 4)), rng.standard_normal((n, s, p, 4))


def speedup_over(baseline, shape):
    """How many times as fast as `baseline` tprod is."""
    a, b = operands(shape)
    return speedup(partial(qa.tprod, a, b), partial(baseline, a, b))


class PaperShapes:
    """The headline: the geometric mean over the seven shapes of the paper's table."""

    timeout = 300

    @unit("times as fast")
    def track_speedup_over_scipy(self):
        return geometric_mean(speedup_over(scipy_tprod, shape) for shape in PAPER)
