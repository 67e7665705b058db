"""What each tensor function must satisfy. Any `check_*(case)` here is run on every case.

One whose name ends in `_square` gets square slices.
"""

import numpy as np

import quatarray as qa
from tests import reference
from tests.properties.cases import adjoint, assert_refused, assert_upper, eye, size, star, times


def _tsvd(c, **options):
    U, S, Vh = qa.tsvd(c.A, **options)
    u, s, vh = c.plain(U), c.plain(S, 1), c.plain(Vh)
    c.assert_orthonormal(u)
    c.assert_orthonormal(star(vh))
    assert not s[~np.eye(*s.shape[:2], dtype=bool)].any()
    assert c.structure != "real" or not any(x[..., 1:].any() for x in (u, s, vh))
    return u, s, vh


def check_tsvd(c):
    c.assert_product(c.a, *_tsvd(c))
    u, s, vh = _tsvd(c, full_matrices=True)
    assert s.shape == c.a.shape
    c.assert_product(c.a, u, s, vh)


def check_truncated_tsvd(c):
    """The error is the least possible: that of the values beyond 2 `rank` at each frequency."""
    slices = [adjoint(c.a[:, :, [t]]) for t in range(c.p)]
    values = np.linalg.svdvals(np.fft.fft(slices, axis=0))
    for rank in {1, min(c.rank + 1, c.m, c.n)}:
        u, s, vh = _tsvd(c, rank=rank)
        assert s.shape[:2] == (rank, rank)
        least = np.linalg.norm(values[:, 2 * rank :]) / np.sqrt(2)
        c.assert_equal(size(times(u, s, vh) - c.a), least, size(c.a))


def check_tqr(c):
    for mode, k in (("complete", c.m), ("reduced", min(c.m, c.n))):
        Q, R = qa.tqr(c.A, mode=mode)
        q, r = c.plain(Q), c.plain(R, 1)
        assert q.shape[1] == k
        c.assert_orthonormal(q)
        c.assert_product(c.a, q, r)
        assert_upper(r)


def check_tsolve_and_tinv_square(c):
    b = c.random(c.n, 2)
    if not c.invertible:
        assert_refused(lambda: qa.tsolve(c.A, c.scaled(b)))
        assert_refused(lambda: qa.tinv(c.A))
        return
    c.assert_solves(c.a, c.plain(qa.tsolve(c.A, c.scaled(b))), b)
    c.assert_solves(c.a, c.plain(qa.tinv(c.A), -1), eye(c.n, c.p))


def check_tpinv(c):
    c.assert_pseudoinverse(c.plain(qa.tpinv(c.A), -1))


def check_prox_tnn(c):
    u, s, vh = np.linalg.svd(adjoint(c.a), full_matrices=False)
    for tau in (0.0, 0.4 * s[0]):
        x = c.plain(qa.prox_tnn(c.A, tau * c.scale), 1)
        c.assert_equal(adjoint(x), u * np.maximum(s - tau, 0) @ vh, size(c.a))


def check_rank_and_norms(c):
    assert qa.tubal_rank(c.A) == c.rank
    exact = {"fro": np.linalg.norm(c.a.ravel()), "nuc": c.values.sum() / c.p, 2: c.values[0]}
    for order, value in exact.items():
        c.assert_equal(qa.tnorm(c.A, order) / c.scale, value, size(c.a))


def _unfolded(a):
    return np.concatenate(np.moveaxis(a, 2, 0))


def _folded(c, result, power):
    return np.stack(np.split(c.plain(result, power), c.p), axis=2)


def check_block_circulant(c):
    C, x = qa.BlockCirculant(c.A), c.random(c.n, 2)
    c.assert_equal(adjoint(c.plain(C.toarray(), 1)[:, :, None]), adjoint(c.a), size(c.a))
    product = _folded(c, C @ qa.asarray(_unfolded(x)), 1)
    c.assert_equal(product, times(c.a, x), size(c.a) * size(x))
    product = _folded(c, (qa.asarray(_unfolded(x)).H @ C.H).H, 1)
    c.assert_equal(product, times(c.a, x), size(c.a) * size(x))


def check_block_circulant_solves_square(c):
    C, b = qa.BlockCirculant(c.A), c.random(c.n, 2)
    if not c.invertible:
        assert_refused(lambda: C.solve(c.scaled(_unfolded(b))))
        assert_refused(C.inv)
        return
    c.assert_solves(c.a, _folded(c, C.solve(c.scaled(_unfolded(b))), 0), b)
    c.assert_solves(c.a, _folded(c, C.inv().toarray()[:, : c.n], -1), eye(c.n, c.p))


def _assert_real_if_the_input_is(c, *results):
    assert c.structure != "real" or not any(x[..., 1:].any() for x in results)


def check_randomized_tsvd(c):
    """Tiled, the tensor keeps its rank and is large enough to be sampled."""
    a = np.tile(c.a, (-(-22 // c.m), -(-22 // c.n), 1, 1))
    U, S, Vh = qa.tsvd(c.scaled(a), rank=max(c.rank, 1), method="randomized", rng=0)
    u, s, vh = c.plain(U), c.plain(S, 1), c.plain(Vh)
    c.assert_product(a, u, s, vh)
    c.assert_orthonormal(u)
    c.assert_orthonormal(star(vh))
    _assert_real_if_the_input_is(c, u, s, vh)


def check_tsvdvals_and_tshrink(c):
    values = qa.tsvdvals(c.A) / c.scale
    assert (np.diff(values) <= 0).all()
    c.assert_equal(np.sort(values, axis=None)[::-1], c.values, size(c.a))
    x = c.plain(qa.tshrink(c.A, lambda s: (s / c.scale) ** 3))
    c.assert_equal(x, times(c.a, star(c.a), c.a), size(c.a) ** 3)
    _assert_real_if_the_input_is(c, x)


def check_teigh(c):
    a = times(c.a, star(c.a))
    D, V = qa.teigh(c.scaled(-a))
    d, v = c.plain(D, 1), c.plain(V)
    c.assert_orthonormal(v)
    c.assert_product(-a, v, d, star(v))
    assert not d[~np.eye(c.m, dtype=bool)].any()
    _assert_real_if_the_input_is(c, d, v)


def check_tcholesky(c):
    a = times(c.a, star(c.a)) + eye(c.m, c.p)
    lower = c.plain(qa.tcholesky(c.scaled(a)), 0.5)
    c.assert_product(a, lower, star(lower))
    assert_upper(star(lower))
    _assert_real_if_the_input_is(c, lower)


def check_tlstsq(c):
    b = c.random(c.m, 2, c.structure)
    x, inverse = c.plain(qa.tlstsq(c.A, c.scaled(b))), np.linalg.pinv(adjoint(c.a), 1e-11)
    beside = np.linalg.norm(inverse) ** 2 * size(c.a) * size(b)
    c.assert_equal(adjoint(x), inverse @ adjoint(b), beside)
    _assert_real_if_the_input_is(c, x)


def check_tpolar(c):
    U, P = qa.tpolar(c.A)
    u, p = c.plain(U), c.plain(P, 1)
    c.assert_product(c.a, u, p)
    c.assert_orthonormal(u if c.m >= c.n else star(u))
    c.assert_equal(p, star(p), size(c.a))
    assert np.linalg.eigvalsh(adjoint(p))[0] >= -1e-13 * size(c.a)
    _assert_real_if_the_input_is(c, u, p)


def check_tfunm_square(c):
    x = c.plain(qa.tfunm(c.A, lambda x: x / c.scale @ x + x), 1)
    c.assert_equal(x, times(c.a, c.a) + c.a, size(c.a) ** 2 + size(c.a))
    _assert_real_if_the_input_is(c, x)


def check_mode_product(c):
    for axis in range(3):
        matrix = c.random(2, c.a.shape[axis], p=1)[:, :, 0]
        fibres = np.moveaxis(c.a, axis, 0)
        exact = reference.hamilton(matrix[:, :, None, None], fibres).sum(axis=1)
        x = c.plain(qa.mode_product(c.A, qa.asarray(matrix), axis), 1)
        c.assert_equal(np.moveaxis(x, axis, 0), exact, size(c.a) * size(matrix))
