"""What each matrix function must satisfy. Any `check_*(case)` here is run on every case.

One whose name ends in `_square` gets square matrices.
"""

import numpy as np
import pytest

from quatarray import linalg
from tests.properties.cases import (
    adjoint,
    assert_refused,
    assert_upper,
    diagonal,
    eye,
    size,
    star,
    times,
)


def check_qr(c):
    for mode, k in (("complete", c.m), ("reduced", min(c.m, c.n))):
        Q, R = linalg.qr(c.A, mode)
        q, r = c.plain(Q), c.plain(R, 1)
        assert q.shape[1] == k
        c.assert_orthonormal(q)
        c.assert_product(c.a, q, r)
        assert_upper(r)
    c.assert_equal(c.plain(linalg.qr(c.A, "r"), 1), r, size(c.a))


def check_pivoted_qr(c):
    for mode, k in (("complete", c.m), ("reduced", min(c.m, c.n))):
        Q, R, order = linalg.qr(c.A, mode, pivoting=True)
        q, r = c.plain(Q), c.plain(R, 1)
        assert q.shape[1] == k
        assert sorted(order) == list(range(c.n))
        c.assert_orthonormal(q)
        c.assert_product(c.a[:, order], q, r)
        assert_upper(r)
    # Each pivot is the longest of what remained of the columns, and past the rank nothing did.
    for k in range(len(r)):
        lengths = np.sqrt(np.sum(r[k:, k:] ** 2, axis=(0, 2, 3)))
        c.assert_equal(abs(r[k, k, 0, 0]), lengths.max(), size(c.a))
    c.assert_equal(size(r[c.rank :]), 0.0, size(c.a))
    only_r, same_order = linalg.qr(c.A, "r", pivoting=True)
    c.assert_equal(c.plain(only_r, 1), r, size(c.a))
    assert np.array_equal(same_order, order)


def check_svd(c):
    for full in (False, True):
        U, S, Vh = linalg.svd(c.A, full)
        u, vh = c.plain(U), c.plain(Vh)
        c.assert_orthonormal(u)
        c.assert_orthonormal(star(vh))
        c.assert_product(c.a, u, diagonal(S / c.scale, u.shape[1], len(vh)), vh)
        c.assert_equal(S / c.scale, c.values, size(c.a))
    c.assert_equal(linalg.svdvals(c.A) / c.scale, c.values, size(c.a))


def check_lu(c):
    rows, L, U = linalg.lu(c.A, p_indices=True)
    lower, upper = c.plain(L), c.plain(U, 1)
    c.assert_product(c.a, lower[rows], upper)
    assert_upper(upper)
    assert_upper(star(lower))
    assert np.linalg.norm(lower, axis=-1).max() <= 1 + 1e-6


def check_cholesky(c):
    h = times(c.a, star(c.a)) + eye(c.m, 1)
    for upper in (False, True):
        factor = c.plain(linalg.cholesky(c.scaled(h), upper=upper), 0.5)
        r = factor if upper else star(factor)
        c.assert_product(h, star(r), r)
        assert_upper(r)


def check_eigh(c):
    semidefinite = times(c.a, star(c.a))
    for h in (semidefinite, c.a + star(c.a)) if c.m == c.n else (semidefinite,):
        values, V = linalg.eigh(c.scaled(h))
        v, exact = c.plain(V), np.linalg.eigvalsh(adjoint(h))[::2]
        c.assert_orthonormal(v)
        c.assert_product(h, v, diagonal(values / c.scale, c.m, c.m), star(v))
        c.assert_equal(linalg.eigvalsh(c.scaled(h)) / c.scale, exact, size(h))


def check_eig_square(c):
    values, V = linalg.eig(c.A)
    v, values = c.plain(V), values / c.scale
    c.assert_equal(times(c.a, v), times(v, diagonal(values, c.n, c.n)), size(c.a) * size(v))
    c.assert_equal(np.linalg.norm(v[:, :, 0], axis=(0, 2)), np.ones(c.n), 1.0)
    if c.rank_kind != "holes":  # the others are diagonalizable
        assert np.linalg.cond(adjoint(v)) < 1e9
    for x in (values, linalg.eigvals(c.A) / c.scale):
        assert (x.imag >= 0).all()
        for power in (1, 2):  # the traces show a value that is missing or taken twice
            trace = np.trace(times(*[c.a] * power))[0, 0]
            assert abs(np.sum(x**power).real - trace) <= 1e-7 * size(c.a) ** power


def check_solve_and_inv_square(c):
    b = c.random(c.n, 2)
    if not c.invertible:
        assert_refused(lambda: linalg.solve(c.A, c.scaled(b)))
        assert_refused(lambda: linalg.inv(c.A))
        return
    c.assert_solves(c.a, c.plain(linalg.solve(c.A, c.scaled(b))), b)
    c.assert_solves(c.a, c.plain(linalg.inv(c.A), -1), eye(c.n, 1))
    c.assert_solves(c.a, c.plain(linalg.matrix_power(c.A, -1), -1), eye(c.n, 1))


def check_pinv(c):
    c.assert_pseudoinverse(c.plain(linalg.pinv(c.A), -1))


def check_lstsq(c):
    b, power = c.random(c.m, 2), 1 if c.scale < 1e150 else 0.5  # the residuals are squared
    X, _, rank, s = linalg.lstsq(c.A, c.scaled(b, power))
    x = c.plain(X, power - 1)
    exact = np.linalg.pinv(adjoint(c.a), 1e-11) @ adjoint(b)
    condition = c.values[0] / c.values[c.rank - 1] if c.rank else 0.0
    c.assert_equal(adjoint(x), exact, condition**2 * size(b) / (c.values[0] or 1.0))
    c.assert_equal(s / c.scale, c.values, size(c.a))
    assert rank == c.rank


def check_rank_and_norms(c):
    assert linalg.matrix_rank(c.A) == c.rank
    rows = np.linalg.norm(c.a, axis=-1).sum(axis=1).max()
    exact = {"fro": size(c.a), "nuc": c.values.sum(), 2: c.values[0], -2: c.values[-1]}
    for order, value in (exact | {np.inf: rows}).items():
        c.assert_equal(linalg.norm(c.A, order) / c.scale, value, size(c.a))


def check_cond_square(c):
    if c.invertible:
        assert linalg.cond(c.A) == pytest.approx(c.values[0] / c.values[-1])
        assert linalg.cond(c.A, "fro") == pytest.approx(size(c.a) * np.linalg.norm(1 / c.values))
    else:
        assert all(linalg.cond(c.A, order) > 1e13 for order in (2, 1, "fro", "nuc"))


def check_study_det_square(c):
    root = 1 / (2 * c.n)  # the determinant then has the case's scale
    actual, exact = linalg.study_det(c.scaled(c.a / (size(c.a) or 1), root)), c.values
    exact = np.prod(exact / (size(c.a) or 1)) ** 2
    assert actual / c.scale == pytest.approx(exact, rel=1e-8, abs=1e-20)


def check_expm_square(c):
    a = c.a / (size(c.a) or 1) * min(c.scale, 2.0)
    series = term = eye(c.n, 1)
    for k in range(1, 26):
        term = times(term, a) / k
        series = series + term
    c.assert_equal(c.plain(linalg.expm(c.scaled(a, 0))), series, size(series))


def check_hessenberg_and_schur_square(c):
    for below, (T, Z) in enumerate([linalg.schur(c.A), linalg.hessenberg(c.A, True)]):
        t, z = c.plain(T, 1), c.plain(Z)
        c.assert_orthonormal(z)
        c.assert_product(c.a, z, t, star(z))
        assert_upper(t[below:])


def check_polar(c):
    for side in ("right", "left"):
        U, P = linalg.polar(c.A, side)
        u, p = c.plain(U), c.plain(P, 1)
        c.assert_orthonormal(u if c.m >= c.n else star(u))
        c.assert_product(c.a, *((u, p) if side == "right" else (p, u)))
        assert np.array_equal(p, star(p))
        assert np.linalg.eigvalsh(adjoint(p))[0] >= -1e-13 * size(p)


def check_null_space(c):
    basis = c.plain(linalg.null_space(c.A))
    assert basis.shape[:2] == (c.n, c.n - c.rank)
    if c.rank < c.n:
        c.assert_orthonormal(basis)
        c.assert_equal(size(times(c.a, basis)), 0.0, size(c.a))


def check_randomized_svd(c):
    U, S, Vh = linalg.randomized_svd(c.A, k := max(c.rank, 1), rng=0)
    c.assert_product(c.a, c.plain(U), diagonal(S / c.scale, k, k), c.plain(Vh))


def check_triangular_and_sylvester_square(c):
    b, shifted = c.random(c.n, c.n), c.a + (3 * size(c.a) or 1) * eye(c.n, 1)
    x = c.plain(linalg.solve_triangular(c.scaled(shifted), c.scaled(b), lower=True))
    c.assert_solves(shifted * np.tri(c.n)[..., None, None], x, b)
    x = c.plain(linalg.solve_sylvester(c.A, c.scaled(shifted), c.scaled(b)))
    c.assert_equal(times(c.a, x) + times(x, shifted), b, size(shifted) * size(x))


def check_sqrtm_and_logm_square(c):
    a = c.a if c.invertible else times(c.a, star(c.a))  # a defective zero has no root
    root = c.plain(linalg.sqrtm(c.scaled(a)), 0.5)
    c.assert_equal(times(root, root), a, size(root) ** 2)
    if c.invertible:
        log = c.plain(linalg.logm(c.A)) - np.log(c.scale) * eye(c.n, 1)
        beside = size(a) * (size(log) + 1 + abs(np.log(c.scale)))
        c.assert_equal(c.plain(linalg.expm(c.scaled(log, 0))), a, beside)
