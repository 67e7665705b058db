"""Elementwise work, matrix products and FFTs, beside the other quaternion libraries."""

import operator
from functools import partial

import numpy as np

import quatarray as qa

from .common import best_times, peer, size, speedup, unit

OPERATIONS = {
    "multiply": operator.mul,
    "divide": operator.truediv,
    "exp": lambda a, b: np.exp(a),
    "log": lambda a, b: np.log(a),
    "abs": lambda a, b: np.abs(a),
}


def operands(shape):
    """Two random quaternion arrays."""
    return qa.random.normal(shape, rng=0), qa.random.normal(shape, rng=1)


def peers():
    """The conversions from components to numpy-quaternion's arrays and to quaternionic's."""
    return peer("quaternion").as_quat_array, peer("quaternionic").array


class Elementwise:
    """A million elements."""

    params, param_names = [list(OPERATIONS)], ["operation"]

    def setup(self, name):
        self.operands = operands(size(10**6))

    def time_elementwise(self, name):
        OPERATIONS[name](*self.operands)

    def peakmem_elementwise(self, name):
        OPERATIONS[name](*self.operands)


class ElementwisePeers:
    """Against the faster of numpy-quaternion and quaternionic."""

    params, param_names = [list(OPERATIONS)], ["operation"]

    def setup(self, name):
        ours = operands(size(10**6))
        theirs = [[convert(x.components) for x in ours] for convert in peers()]
        self.calls = [partial(OPERATIONS[name], *pair) for pair in (ours, *theirs)]

    @unit("times as fast")
    def track_speedup_over_faster_peer(self, name):
        ours, *theirs = best_times(*self.calls)
        return min(theirs) / ours


class SmallProducts:
    """Where the cost of the call itself counts."""

    params, param_names = [[1, 1000], ["numpy-quaternion", "quaternionic"]], ["elements", "peer"]

    def setup(self, count, name):
        self.ours = operands(count)
        self.theirs = [peers()[name == "quaternionic"](x.components) for x in self.ours]

    @unit("times as fast")
    def track_speedup(self, count, name):
        return speedup(partial(operator.mul, *self.ours), partial(operator.mul, *self.theirs))


class Matmul:
    """Square matrices."""

    params, param_names = [[16, 256, 512]], ["n"]

    def setup(self, n):
        self.A, self.B = operands((size(n), size(n)))

    def time_matmul(self, n):
        self.A @ self.B

    def peakmem_matmul(self, n):
        self.A @ self.B


class MatmulPeer:
    """Against QuatIca."""

    params, param_names = [[256, 512]], ["n"]

    def setup(self, n):
        self.ours = operands((size(n), size(n)))
        arrays = [peer("quaternion").as_quat_array(x.components) for x in self.ours]
        self.theirs = partial(peer("quatica.utils").quat_matmat, *arrays)

    @unit("times as fast")
    def track_speedup_over_quatica(self, n):
        return speedup(partial(operator.matmul, *self.ours), self.theirs)


class Fft:
    """A 1024 × 1024 image, about i and about the grey axis."""

    params, param_names = [["i", "grey"]], ["mu"]

    def setup(self, name):
        self.A = qa.random.normal((size(1024), size(1024)), rng=0)
        self.mu = qa.i if name == "i" else qa.normalize(qa.i + qa.j + qa.k)

    def time_fft2(self, name):
        qa.fft.fft2(self.A, mu=self.mu)

    def peakmem_fft2(self, name):
        qa.fft.fft2(self.A, mu=self.mu)
