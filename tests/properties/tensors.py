"""What each tensor function must satisfy. Any `check_*(case)` here is run on every case.

One whose name ends in `_square` gets square slices.
"""

import numpy as np

import quatarray as qa
from tests import reference
from tests.properties.cases import adjoint, assert_refused, assert_upper, eye, size, star, times


def _tsvd(c, **options):
    U, S, Vh = c.call(qa.tsvd, c.A, **options)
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


def _slices(a):
    return np.moveaxis(a.reshape(*a.shape[:2], -1, 4), 2, 0)


def check_truncated_tsvd(c):
    """The error is the least possible: that of the values beyond 2 `rank` at each frequency."""
    slices = [adjoint(x[:, :, None]) for x in _slices(c.a)]
    tubes = np.reshape(slices, (*c.lengths, 2 * c.m, 2 * c.n))
    values = np.linalg.svdvals(np.fft.fftn(tubes, axes=range(len(c.lengths))))
    for rank in {1, min(c.rank + 1, c.m, c.n)}:
        u, s, vh = _tsvd(c, rank=rank)
        assert s.shape[:2] == (rank, rank)
        least = np.linalg.norm(values[..., 2 * rank :]) / np.sqrt(2)
        c.assert_equal(size(times(u, s, vh) - c.a), least, size(c.a))


def check_tqr(c):
    for mode, k in (("complete", c.m), ("reduced", min(c.m, c.n))):
        Q, R = c.call(qa.tqr, c.A, mode=mode)
        q, r = c.plain(Q), c.plain(R, 1)
        assert q.shape[1] == k
        c.assert_orthonormal(q)
        c.assert_product(c.a, q, r)
        assert_upper(r)


def check_tsolve_and_tinv_square(c):
    b = c.random(c.n, 2)
    if not c.invertible:
        assert_refused(lambda: c.call(qa.tsolve, c.A, c.scaled(b)))
        assert_refused(lambda: c.call(qa.tinv, c.A))
        return
    c.assert_solves(c.a, c.plain(c.call(qa.tsolve, c.A, c.scaled(b))), b)
    c.assert_solves(c.a, c.plain(c.call(qa.tinv, c.A), -1), eye(c.n, *c.lengths))


def check_tpinv(c):
    c.assert_pseudoinverse(c.plain(c.call(qa.tpinv, c.A), -1))


def check_prox_tnn(c):
    u, s, vh = np.linalg.svd(adjoint(c.a), full_matrices=False)
    for tau in (0.0, 0.4 * s[0]):
        x = c.plain(c.call(qa.prox_tnn, c.A, tau * c.scale), 1)
        c.assert_equal(adjoint(x), u * np.maximum(s - tau, 0) @ vh, size(c.a))


def check_rank_and_norms(c):
    assert c.call(qa.tubal_rank, c.A) == c.rank
    exact = {"fro": np.linalg.norm(c.a.ravel()), "nuc": c.values.sum() / c.p, 2: c.values[0]}
    for order, value in exact.items():
        c.assert_equal(c.call(qa.tnorm, c.A, order) / c.scale, value, size(c.a))


def _unfolded(a):
    return np.concatenate(_slices(a))


def _folded(c, result, power):
    flat = np.stack(np.split(c.plain(result, power), c.p), axis=2)
    return flat.reshape(*flat.shape[:2], *c.lengths, 4)


def check_block_circulant(c):
    C, x = c.call(qa.BlockCirculant, c.A), c.random(c.n, 2)
    c.assert_equal(adjoint(c.plain(C.toarray(), 1)[:, :, None]), adjoint(c.a), size(c.a))
    product = _folded(c, C @ qa.asarray(_unfolded(x)), 1)
    c.assert_equal(product, times(c.a, x), size(c.a) * size(x))
    product = _folded(c, (qa.asarray(_unfolded(x)).H @ C.H).H, 1)
    c.assert_equal(product, times(c.a, x), size(c.a) * size(x))


def check_block_circulant_solves_square(c):
    C, b = c.call(qa.BlockCirculant, c.A), c.random(c.n, 2)
    if not c.invertible:
        assert_refused(lambda: C.solve(c.scaled(_unfolded(b))))
        assert_refused(C.inv)
        return
    c.assert_solves(c.a, _folded(c, C.solve(c.scaled(_unfolded(b))), 0), b)
    c.assert_solves(c.a, _folded(c, C.inv().toarray()[:, : c.n], -1), eye(c.n, *c.lengths))


def _assert_real_if_the_input_is(c, *results):
    assert c.structure != "real" or not any(x[..., 1:].any() for x in results)


def check_randomized_tsvd(c):
    """Tiled, the tensor keeps its rank and is large enough to be sampled."""
    a = np.tile(c.a, (-(-22 // c.m), -(-22 // c.n), *[1] * (c.a.ndim - 2)))
    U, S, Vh = c.call(qa.tsvd, c.scaled(a), rank=max(c.rank, 1), method="randomized", rng=0)
    u, s, vh = c.plain(U), c.plain(S, 1), c.plain(Vh)
    c.assert_product(a, u, s, vh)
    c.assert_orthonormal(u)
    c.assert_orthonormal(star(vh))
    _assert_real_if_the_input_is(c, u, s, vh)


def check_tsvdvals_and_tshrink(c):
    values = c.call(qa.tsvdvals, c.A) / c.scale
    assert values.shape == (*c.lengths, min(c.m, c.n))
    assert (np.diff(values) <= 0).all()
    c.assert_equal(np.sort(values, axis=None)[::-1], c.values, size(c.a))
    x = c.plain(c.call(qa.tshrink, c.A, lambda s: (s / c.scale) ** 3))
    c.assert_equal(x, times(c.a, star(c.a), c.a), size(c.a) ** 3)
    _assert_real_if_the_input_is(c, x)


def check_teigh(c):
    a = times(c.a, star(c.a))
    D, V = c.call(qa.teigh, c.scaled(-a))
    d, v = c.plain(D, 1), c.plain(V)
    c.assert_orthonormal(v)
    c.assert_product(-a, v, d, star(v))
    assert not d[~np.eye(c.m, dtype=bool)].any()
    _assert_real_if_the_input_is(c, d, v)


def check_tcholesky(c):
    a = times(c.a, star(c.a)) + eye(c.m, *c.lengths)
    lower = c.plain(c.call(qa.tcholesky, c.scaled(a)), 0.5)
    c.assert_product(a, lower, star(lower))
    assert_upper(star(lower))
    _assert_real_if_the_input_is(c, lower)


def check_tlstsq(c):
    b = c.random(c.m, 2, c.structure)
    x, inverse = c.plain(c.call(qa.tlstsq, c.A, c.scaled(b))), np.linalg.pinv(adjoint(c.a), 1e-11)
    beside = np.linalg.norm(inverse) ** 2 * size(c.a) * size(b)
    c.assert_equal(adjoint(x), inverse @ adjoint(b), beside)
    _assert_real_if_the_input_is(c, x)


def check_tpolar(c):
    U, P = c.call(qa.tpolar, c.A)
    u, p = c.plain(U), c.plain(P, 1)
    c.assert_product(c.a, u, p)
    c.assert_orthonormal(u if c.m >= c.n else star(u))
    c.assert_equal(p, star(p), size(c.a))
    assert np.linalg.eigvalsh(adjoint(p))[0] >= -1e-13 * size(c.a)
    _assert_real_if_the_input_is(c, u, p)


def check_tfunm_square(c):
    x = c.plain(c.call(qa.tfunm, c.A, lambda x: x / c.scale @ x + x), 1)
    c.assert_equal(x, times(c.a, c.a) + c.a, size(c.a) ** 2 + size(c.a))
    _assert_real_if_the_input_is(c, x)


def check_mode_product(c):
    for axis in range(c.a.ndim - 1):
        matrix = c.rng.normal(size=(2, c.a.shape[axis], 4))
        entries = np.expand_dims(matrix, tuple(range(2, c.a.ndim)))
        fibres = np.moveaxis(c.a, axis, 0)
        for side, factors in (("left", (entries, fibres)), ("right", (fibres, entries))):
            x = c.plain(qa.mode_product(c.A, qa.asarray(matrix), axis, side=side), 1)
            exact = reference.hamilton(*factors).sum(axis=1)
            c.assert_equal(np.moveaxis(x, axis, 0), exact, size(c.a) * np.linalg.norm(matrix))


def _times_mode(matrix, a, axis):
    fibres = np.moveaxis(a, axis, 0)
    product = reference.matmul(matrix, fibres.reshape(len(fibres), -1, 4))
    return np.moveaxis(product.reshape(len(matrix), *fibres.shape[1:]), 0, axis)


def check_hosvd(c):
    """Each factor keeps the leading values of the core before it, and the error is the others."""
    shape = c.a.shape[:-1]
    for ranks in (shape, tuple((length + 1) // 2 for length in shape)):
        result, factors = qa.hosvd(c.A, ranks)
        core, dropped = c.a, []
        for axis, u in enumerate(map(c.plain, factors)):
            assert u.shape[:2] == (shape[axis], ranks[axis])
            uh = reference.conj(u.swapaxes(0, 1))
            c.assert_equal(reference.matmul(uh, u), eye(ranks[axis], 1)[:, :, 0], 1.0)
            unfolding = np.moveaxis(core, axis, 0).reshape(shape[axis], -1, 1, 4)
            dropped.extend(np.linalg.svdvals(adjoint(unfolding))[2 * ranks[axis] :: 2])
            core = _times_mode(uh, core, axis)
            _assert_real_if_the_input_is(c, u)
        c.assert_equal(c.plain(result, 1), core, size(c.a))
        for axis in reversed(range(len(shape))):
            core = _times_mode(c.plain(factors[axis]), core, axis)
        c.assert_equal(np.linalg.norm(np.ravel(core - c.a)), np.linalg.norm(dropped), size(c.a))
