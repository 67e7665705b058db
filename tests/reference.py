"""Definitions in plain NumPy on (..., 4) component arrays. Nothing here calls quatarray."""

import numpy as np


def hamilton(a, b, product=np.multiply):
    """The Hamilton product, with `product` as the product of two components."""
    (w1, x1, y1, z1), (w2, x2, y2, z2) = (np.moveaxis(q, -1, 0).copy() for q in (a, b))
    f = product
    return np.stack(
        [
            f(w1, w2) - f(x1, x2) - f(y1, y2) - f(z1, z2),
            f(w1, x2) + f(x1, w2) + f(y1, z2) - f(z1, y2),
            f(w1, y2) - f(x1, z2) + f(y1, w2) + f(z1, x2),
            f(w1, z2) + f(x1, y2) - f(y1, x2) + f(z1, w2),
        ],
        axis=-1,
    )


def conj(a):
    return a * np.r_[1.0, -np.ones(a.shape[-1] - 1)]


def inverse(a):
    return conj(a) / np.sum(a * a, axis=-1, keepdims=True)


def matmul(a, b):
    return hamilton(a, b, np.matmul)


def tprod(a, b, slices=None):
    """C[:, :, t] = Σ_r A[:, :, t - r] B[:, :, r], for every t or for those in `slices`."""
    *_, m, n, p, _ = a.shape
    s = b.shape[-3]
    column = np.moveaxis(b, -2, -3).reshape(*b.shape[:-4], n * p, s, 4)
    result = []
    for t in range(p) if slices is None else slices:
        row = a[..., (t - np.arange(p)) % p, :].reshape(*a.shape[:-4], m, n * p, 4)
        result.append(matmul(row, column))
    return np.stack(result, axis=-2)


def error(actual, exact):
    """The relative error in the Frobenius norm, of arrays or their components."""
    actual, exact = (getattr(x, "components", x) for x in (actual, exact))
    assert np.shape(actual) == np.shape(exact)
    scale = np.max(np.abs(exact), initial=0.0) or 1.0
    norms = [np.linalg.norm(np.ravel(x / scale)) for x in (actual - exact, exact)]
    return norms[0] / (norms[1] or 1.0)
