"""The three models solved by Chambolle and Pock's method with fixed steps, without quatarray.

Tensors are component arrays (m, n, p, 4). Each solver returns its last objective value.
"""

import numpy as np


def _adjoint(x):
    a, b = np.moveaxis(x[..., 0::2] + 1j * x[..., 1::2], -1, 0)
    return np.block([[a, b], [-b.conj(), a.conj()]])


def _components(top):
    a, b = np.split(top, 2, axis=-1)
    return np.stack([a.real, a.imag, b.real, b.imag], axis=-1)


class PaperNorm:
    """The way to the matrices whose singular values count, and back."""

    def gain(self, p):
        return p

    def forward(self, x):
        return np.fft.fft(_adjoint(np.moveaxis(x, 2, 0)), axis=0)

    def backward(self, y):
        return np.moveaxis(_components(np.fft.ifft(y, axis=0)[:, : y.shape[1] // 2]), 0, 2)


class Norm:
    """As `PaperNorm`, for the components of a matrix M with M* M = gain I."""

    def __init__(self, matrix, gain):
        self._adjoint, self._gain = _adjoint(matrix), gain

    def gain(self, p):
        return self._gain

    def _times(self, adjoint, x):
        p = len(x)
        return _components(adjoint[:p] @ _adjoint(x.reshape(p, -1, 4))).reshape(x.shape)

    def forward(self, x):
        return _adjoint(self._times(self._adjoint, np.moveaxis(x, 2, 0)))

    def backward(self, y):
        inverse = self._adjoint.conj().T / self._gain
        return np.moveaxis(self._times(inverse, _components(y[:, : y.shape[1] // 2])), 0, 2)


PAPER = PaperNorm()


def nuclear(x, norm=PAPER):
    return np.linalg.svd(norm.forward(x), compute_uv=False).sum() / (2 * norm.gain(x.shape[2]))


def _into_dual_ball(y, norm):
    u, s, vh = np.linalg.svd(norm.forward(y), full_matrices=False)
    return norm.backward(u * np.minimum(s, 1)[:, None] @ vh)


def _operators(shape, model):
    """Matrices, each with the axis on which it acts."""
    if model != "gradient":
        return [(np.eye(shape[0]), 0)]
    eyes = [np.eye(n) for n in shape[:3]]
    return [(np.diff(eye, axis=0, append=eye[-1:]), axis) for axis, eye in enumerate(eyes)]


def _apply(matrix, axis, x):
    return np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)


def cost(x, model, norm=PAPER):
    return sum(nuclear(_apply(*operator, x), norm) for operator in _operators(x.shape, model))


def robust_cost(low_rank, data, weight, norm=PAPER):
    return nuclear(low_rank, norm) + weight * np.linalg.norm(data - low_rank, axis=-1).sum()


def _minimize(data, model, prox, steps, norm):
    operators = _operators(data.shape, model)
    bound = 12 if model == "gradient" else 1.01
    step = np.abs(data).max() / bound
    x = ahead = data
    duals = [np.zeros_like(data) for _ in operators]
    for _ in range(steps):
        duals = [
            _into_dual_ball(y + _apply(k, axis, ahead) / (step * bound), norm)
            for y, (k, axis) in zip(duals, operators, strict=True)
        ]
        slope = sum(_apply(k.T, axis, y) for y, (k, axis) in zip(duals, operators, strict=True))
        previous, x = x, prox((x - step * slope) * data.any(axis=(0, 1, 2)), step)
        ahead = 2 * x - previous
    return x


def complete(data, mask, model, steps=250, norm=PAPER):
    def fit(x, _):
        return np.where(mask[..., None], data, x)

    return cost(_minimize(fit(0.0, None), model, fit, steps, norm), model, norm)


def robust_pca(data, weight, steps=250, norm=PAPER):
    def approach(x, step):
        lengths = np.linalg.norm(data - x, axis=-1, keepdims=True)
        return x + (data - x) * weight * step / np.maximum(lengths, weight * step)

    return robust_cost(_minimize(data, "nuclear", approach, steps, norm), data, weight, norm)
