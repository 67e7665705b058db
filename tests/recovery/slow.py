"""The three models solved by Chambolle and Pock's method with fixed steps, without quatarray.

Tensors are component arrays (m, n, p, 4). Each solver returns its last objective value.
"""

import numpy as np


def _spectrum(x):
    a, b = np.moveaxis(x[..., 0::2] + 1j * x[..., 1::2], (3, 2), (0, 1))
    return np.fft.fft(np.block([[a, b], [-b.conj(), a.conj()]]), axis=0)


def nuclear(x):
    return np.linalg.svd(_spectrum(x), compute_uv=False).sum() / (2 * x.shape[2])


def _into_dual_ball(y):
    m, n = y.shape[:2]
    u, s, vh = np.linalg.svd(_spectrum(y), full_matrices=False)
    top = np.moveaxis(np.fft.ifft(u * np.minimum(s, 1)[:, None] @ vh, axis=0)[:, :m], 0, 2)
    a, b = top[:, :n], top[:, n:]
    return np.stack([a.real, a.imag, b.real, b.imag], axis=-1)


def _operators(shape, model):
    """Matrices, each with the axis on which it acts."""
    if model != "gradient":
        return [(np.eye(shape[0]), 0)]
    eyes = [np.eye(n) for n in shape[:3]]
    return [(np.diff(eye, axis=0, append=eye[-1:]), axis) for axis, eye in enumerate(eyes)]


def _apply(matrix, axis, x):
    return np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)


def cost(x, model):
    return sum(nuclear(_apply(*operator, x)) for operator in _operators(x.shape, model))


def robust_cost(low_rank, data, weight):
    return nuclear(low_rank) + weight * np.linalg.norm(data - low_rank, axis=-1).sum()


def _minimize(data, model, prox, steps):
    operators = _operators(data.shape, model)
    bound = 12 if model == "gradient" else 1.01
    step = np.abs(data).max() / bound
    x = ahead = data
    duals = [np.zeros_like(data) for _ in operators]
    for _ in range(steps):
        duals = [
            _into_dual_ball(y + _apply(k, axis, ahead) / (step * bound))
            for y, (k, axis) in zip(duals, operators, strict=True)
        ]
        slope = sum(_apply(k.T, axis, y) for y, (k, axis) in zip(duals, operators, strict=True))
        previous, x = x, prox((x - step * slope) * data.any(axis=(0, 1, 2)), step)
        ahead = 2 * x - previous
    return x


def complete(data, mask, model, steps=250):
    def fit(x, _):
        return np.where(mask[..., None], data, x)

    return cost(_minimize(fit(0.0, None), model, fit, steps), model)


def robust_pca(data, weight, steps=250):
    def approach(x, step):
        lengths = np.linalg.norm(data - x, axis=-1, keepdims=True)
        return x + (data - x) * weight * step / np.maximum(lengths, weight * step)

    return robust_cost(_minimize(data, "nuclear", approach, steps), data, weight)
