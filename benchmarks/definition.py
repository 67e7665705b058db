"""The T-product by its definition, as fast as BLAS makes it. The examples use it too."""

from collections.abc import Sequence

import numpy as np


def tprod_by_definition(a: np.ndarray, b: np.ndarray, slices: Sequence[int] = ()) -> np.ndarray:
    """Block rows of bcirc(A) times unfold(B) in O(mnsp²), for all slices or the given ones.

    Operands and result are components, of shape (rows, columns, p, 4).
    """
    (m, n, p, _), s = a.shape, b.shape[1]
    pairs = np.result_type(a, 1j)
    b1, b2 = b.view(pairs).transpose(3, 2, 0, 1).reshape(2, p * n, s)
    # (a1 + a2 j)(b1 + b2 j) has the parts a1 (b1, b2) + a2 (-conj b2, conj b1).
    top, bottom = np.hstack([b1, b2]), np.hstack([-b2.conj(), b1.conj()])
    # Block row t of bcirc(A) is a window on the slices in reverse order, written out twice.
    backwards = a.view(pairs).transpose(3, 0, 2, 1)[:, :, ::-1].reshape(2, m, p * n)
    a1, a2 = np.concatenate([backwards, backwards], axis=2)
    rows = []
    for t in slices or range(p):
        start = (p - 1 - t % p) * n
        rows.append(a1[:, start : start + p * n] @ top + a2[:, start : start + p * n] @ bottom)
    return np.reshape(rows, (-1, m, 2, s)).transpose(1, 3, 0, 2).copy().view(a.dtype)
