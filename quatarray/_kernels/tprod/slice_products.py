"""Step 2 of Zheng and Ni's Algorithm 5.1: the permuted slice products.

The octonion matrix F_p l turns the block circulant matrix of a tensor A into a block diagonal one,
whose blocks are Â = fft(conj A). With X = X1 + X2 j, the slices of Â and B̂ are multiplied as

    Ĉ1[k] = Â1[-k] B̂1[-k] - conj Â2[k] B̂2[-k]
    Ĉ2[k] = conj Â1[-k] B̂2[k] + Â2[k] B̂1[k],

and the T-product is then ifft(conj Ĉ). `_slice_products` is those two lines. It serves
`qa.permuted_slice_product`, and `qa.tprod` is tested against it.

`qa.tprod` computes the same in another order. Write F = fft(A) = F1 + F2 j. Conjugating a complex
sequence conjugates its transform and mirrors it, so

    Â1[k] = conj F1[-k],   Â2[k] = -F2[k].

Put that into the two lines, with G = fft(B), and conjugate the result. Then H = fft(C) is

    H1[k] = F1[k] G1[k] - F2[k] conj G2[-k]
    H2[k] = F1[k] G2[k] + F2[k] conj G1[-k].

So the conjugations cancel and need no pass over memory. `definition.multiply_spectra` evaluates
these lines for a few long tubes. Together with the lines for -k they are one product of complex
2 x 2 block matrices, which `formulas.py` breaks into 21 to 32 products of real matrices, and that
is how `driver.tprod` does every large product.

All of this holds for tubes with several axes, with fftn for fft and -k negated on every axis.
"""

import math

import numpy as np

from ..._util.hamilton import CONJUGATE
from ..fft.frequencies import Lengths, mirror_map
from ..runtime.jit import COMPLEX, INT, Complexes, Floats, Integers, kernel, reads, writes
from ..runtime.threads import spread
from . import driver
from .plan import plan_product
from .structure import GENERAL


@kernel(*[reads(5, dtype=COMPLEX)] * 2, writes(5, dtype=COMPLEX), reads(1, dtype=INT), INT, INT)
def _slice_products(
    A: Complexes, B: Complexes, C: Complexes, mirror: Integers, start: int, stop: int
) -> None:
    """Fill tubes `start` to `stop` of Ĉ.

    Each array is (items, rows, columns, p, 2), with X = X1 + X2 j along the last axis. An operand's
    single item stands for any.
    """
    _, m, n, p, _ = A.shape
    s = B.shape[2]
    for tube in range(start, stop):
        item = tube // (m * s)
        i = tube // s % m
        j = tube % s
        a = A[min(item, len(A) - 1), i]
        b = B[min(item, len(B) - 1), :, j]
        for k in range(p):
            minus_k = mirror[k]
            c1 = c2 = 0j
            for t in range(n):
                a1 = a[t, minus_k, 0]
                a2 = a[t, k, 1]
                c1 += a1 * b[t, minus_k, 0] - a2.conjugate() * b[t, minus_k, 1]
                c2 += a1.conjugate() * b[t, k, 1] + a2 * b[t, k, 0]
            C[item, i, j, k, 0] = c1
            C[item, i, j, k, 1] = c2


def as_in_the_paper(
    a_hat: Floats, b_hat: Floats, c_hat: Floats, lengths: Lengths, workers: int
) -> None:
    """Fill `c_hat` by the paper's formula. All are stacks (items, rows, columns, p, 4)."""
    a, b, c = (np.ascontiguousarray(x).view(complex) for x in (a_hat, b_hat, c_hat))
    tubes = math.prod(c.shape[:3])
    mirror = mirror_map(lengths)
    spread(lambda _, start, stop: _slice_products(a, b, c, mirror, start, stop), tubes, workers)


def _spectrum(x_hat: Floats, lengths: Lengths) -> Floats:
    """F from Â."""
    spectrum = np.multiply(x_hat, -1.0, order="C")
    first_half = x_hat.view(complex)[..., 0]
    np.conjugate(first_half.take(mirror_map(lengths), axis=-1), out=spectrum.view(complex)[..., 0])
    return spectrum


def slice_products(
    a_hat: Floats, b_hat: Floats, c_hat: Floats, lengths: Lengths, workers: int
) -> None:
    """The work of `qa.permuted_slice_product`: the plain kernel, or if large, the tuned path.

    It fills the contiguous `c_hat`, and takes quaternions as `driver.tprod` does.
    """
    if a_hat.size == 0 or b_hat.size == 0:
        c_hat[...] = 0.0
        return
    *batch, m, s, _, _ = c_hat.shape
    n = a_hat.shape[-3]
    plan = plan_product(math.prod(batch), (m, n, s), lengths, (4, 4), GENERAL.kinds, workers)
    if plan.method == "planes":  # large enough for real matrix products to pay
        a, b = (_spectrum(x, lengths) for x in (a_hat, b_hat))
        driver.tprod(a, b, c_hat, workers, basis="spectra", lengths=lengths)
        c_hat *= CONJUGATE
    else:
        for a, b, c in driver.stacks_of(a_hat, b_hat, c_hat):
            as_in_the_paper(a, b, c, lengths, plan.workers)
