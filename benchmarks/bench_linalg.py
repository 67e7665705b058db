"""Factorizations beside QuatIca, and beside plain NumPy on the frequency pairs."""

from functools import partial

import numpy as np

import quatarray as qa

from .common import peer, size, speedup, unit


def frequency_pairs(A):
    """The complex 2m × 2n matrices of a tensor, as a user would make them."""
    f1, f2 = (np.fft.fft(z.transpose(2, 0, 1), axis=0) for z in A.to_complex())
    k = np.arange(A.shape[2] // 2 + 1)
    return np.block([[f1[k], f2[k]], [-f2[-k].conj(), f1[-k].conj()]])


class Matrix:
    """Order 256."""

    params, param_names = [["svd", "qr", "eigh", "eig", "lu", "inv"]], ["function"]

    def setup(self, name):
        self.A = qa.random.normal((size(256), size(256)), rng=0)

    def time_function(self, name):
        getattr(qa.linalg, name)(self.A)


class MatrixPeers:
    """Order 256, against QuatIca and against LAPACK on the complex adjoint."""

    params, param_names = [["svd", "qr"], ["quatica", "adjoint"]], ["function", "peer"]

    def setup(self, name, other):
        A = qa.random.normal((size(256), size(256)), rng=0)
        self.ours = partial(getattr(qa.linalg, name), A)
        if other == "adjoint":
            self.theirs = partial(getattr(np.linalg, name), qa.linalg.complex_adjoint(A))
        else:
            module = peer("quatica.decomp.qsvd")
            function = module.classical_qsvd_full if name == "svd" else module.qr_qua
            self.theirs = partial(function, peer("quaternion").as_quat_array(A.components))

    @unit("times as fast")
    def track_speedup(self, name, other):
        return speedup(self.ours, self.theirs)


class Tensor:
    """The size of 30 frames of video. With tau = 1, prox_tnn keeps every singular value."""

    params, param_names = [["tsvd", "prox_tnn, tau 1", "prox_tnn, tau 100"]], ["function"]
    timeout = 300

    def setup(self, name):
        self.A = qa.random.normal((size(144), size(176), size(30)), rng=0)
        arguments = [] if name == "tsvd" else [float(name.split()[-1])]
        self.call = partial(getattr(qa, name.split(",")[0]), self.A, *arguments)

    def time_function(self, name):
        self.call()

    def peakmem_function(self, name):
        self.call()

    @unit("times as fast")
    def track_speedup_over_batched_svd(self, name):
        """The peer gets its matrices for nothing, and does not transform back."""
        return speedup(self.call, partial(np.linalg.svd, frequency_pairs(self.A), False))


class Circulant:
    """Order 2²⁰."""

    def setup(self):
        column, self.b = qa.random.normal((2, size(2**20)), rng=0)
        self.C = qa.BlockCirculant(column)

    def time_solve(self):
        self.C.solve(self.b)

    @unit("times an FFT")
    def track_solve_over_fft(self):
        return speedup(partial(qa.fft.fft, self.b), partial(self.C.solve, self.b))
