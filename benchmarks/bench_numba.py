"""A user's loop over single quaternions under `numba.njit`, beside Python on numpy-quaternion."""

from functools import partial

import numba
import numpy as np

import quatarray as qa

from .common import peer, size, speedup, unit


def sum_of_products(a, b, total):
    """Σ a[n] b[n], one scalar at a time."""
    for n in range(len(a)):
        total = total + a[n] * b[n]
    return total


class ScalarLoop:
    """10⁵ products and sums. The target is 10 times as fast."""

    def setup(self):
        a, b = qa.random.normal((2, size(10**5)), rng=0)
        operands, quaternion = (a, b, qa.quaternion()), peer("quaternion")
        theirs = [quaternion.as_quat_array(x.components) for x in operands]
        self.calls = (
            partial(numba.njit(sum_of_products), *operands),
            partial(sum_of_products, *theirs),
        )
        np.testing.assert_allclose(*[call().components for call in self.calls], rtol=1e-11)

    @unit("times as fast")
    def track_speedup(self):
        return speedup(*self.calls, rounds=3)
