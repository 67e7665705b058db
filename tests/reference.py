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


def differences(lengths, t):
    """For slice t and each slice r, slice t - r. They are multi-indices, counted in C order."""
    r = np.indices(lengths).reshape(len(lengths), -1)
    return np.ravel_multi_index(r[:, [t]] - r, lengths, mode="wrap")


def tprod(a, b, slices=None, tube_ndim=1):
    """C[:, :, t] = Σ_r A[:, :, t - r] B[:, :, r], for every t or for those in `slices`."""
    lengths = a.shape[-1 - tube_ndim : -1]
    p = int(np.prod(lengths))
    a, b = (x.reshape(*x.shape[: -1 - tube_ndim], p, 4) for x in (a, b))
    m, n, s = *a.shape[-4:-2], b.shape[-3]
    column = np.moveaxis(b, -2, -3).reshape(*b.shape[:-4], n * p, s, 4)
    result = []
    for t in range(p) if slices is None else slices:
        row = a[..., differences(lengths, t), :].reshape(*a.shape[:-4], m, n * p, 4)
        result.append(matmul(row, column))
    c = np.stack(result, axis=-2)
    return c.reshape(*c.shape[:-2], *lengths, 4) if slices is None else c


def bcirc(a):
    """Of one tensor (m, n, p1, …, pd, 4): block (r, c) is slice r - c."""
    m, n, *lengths, _ = a.shape
    p = int(np.prod(lengths))
    blocks = a.reshape(m, n, p, 4)[:, :, [differences(lengths, r) for r in range(p)]]
    return blocks.transpose(2, 0, 3, 1, 4).reshape(p * m, p * n, 4)


def error(actual, exact):
    """The relative error in the Frobenius norm, of arrays or their components."""
    actual, exact = (getattr(x, "components", x) for x in (actual, exact))
    assert np.shape(actual) == np.shape(exact)
    scale = np.max(np.abs(exact), initial=0.0) or 1.0
    norms = [np.linalg.norm(np.ravel(x / scale)) for x in (actual - exact, exact)]
    return norms[0] / (norms[1] or 1.0)
