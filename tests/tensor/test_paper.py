"""The paper's results, by explicit octonion arithmetic. Unbracketed products go left to right."""

import numpy as np
import pytest

import quatarray as qa
from quatarray import j, k
from quatarray.testing import assert_allclose
from tests import reference

l, il, jl, kl = qa.octonion.l, qa.octonion.il, qa.octonion.jl, qa.octonion.kl
ROOT_2 = 2**0.5
UNITS = [l, il, jl, kl, (l + il) / ROOT_2, (l + jl) / ROOT_2, (l - 2 * il + 2 * jl + 4 * kl) / 5]
QUATERNION_UNITS = [1, j, (1 + j) / ROOT_2]


def same(*values):
    return all(np.allclose(value, values[0], rtol=1e-13, atol=1e-13) for value in values[1:])


def complexes(rng, *shape):
    return qa.from_complex(rng.normal(size=shape) + 1j * rng.normal(size=shape))


def bar(x):
    return x.conj()


def between(U, M, V, m, n):
    """((U ⊗ I_m) M) (V ⊗ I_n)."""
    return (np.kron(U, np.eye(m)) @ M) @ np.kron(V, np.eye(n))


def test_first_proposition(rng):
    p, q, r, s = complexes(rng, 4, 20)
    assert same((p + q * j) * ((r + s * j) * l), ((r + s * j) * l) * bar(p + q * j))
    assert same((p * l) * q * (r * l), -p * bar(q) * bar(r), (p * jl) * q * (r * jl))
    assert same((p * l) * (q * j) * (r * l), p * q * bar(r) * j, (p * jl) * (q * j) * (r * jl))
    assert same((p * l) * q * (r * jl), bar(p) * q * bar(r) * j, -(p * jl) * q * (r * l))
    assert same(
        (p * l) * (q * j) * (r * jl), bar(p) * bar(q) * bar(r), -(p * jl) * (q * j) * (r * l)
    )


def test_second_proposition(rng):
    p, q, r, s, t = complexes(rng, 5, 20)
    c, d = q.w, q.x
    pl, ql, rl, sl, tl, pj, rj = p * l, q * l, r * l, s * l, t * l, p * j, r * j
    identities = {
        "i a": (p * (ql * r * sl), p * ql * r * sl),
        "i b": (p * (ql * rj * sl), p * ql * rj * sl),
        "ii a": (pj * (ql * r * sl), pj * (bar(q) * l) * r * (bar(s) * l)),
        "ii b": (pj * (ql * rj * sl), pj * (bar(q) * l) * rj * (bar(s) * l)),
        "iii a": (pl * (ql * r * sl) * tl, (pl * ql) * r * (sl * tl)),
        "iii b": (pl * (q * r * s) * tl, (pl * q) * r * (s * tl)),
        "iv a": (pl * (ql * rj * sl) * tl, (pl * (bar(q) * l)) * rj * (sl * (bar(t) * l))),
        "iv b": (pl * (c * rj * d) * sl, (pl * c) * rj * (d * sl)),
        "v a": (pl * ql * rl, pl * (ql * rl)),
        "v b": ((p * jl) * ql * rl, (p * jl) * ((bar(q) * l) * (bar(r) * l))),
        "vi": (
            tl * (p + q * j) * (r + s * j),
            tl * (p * r - bar(q) * s + (bar(p) * s + q * r) * j),
        ),
    }
    assert [name for name, sides in identities.items() if not same(*sides)] == []
    assert not same(pl * (q * rj * t) * sl, (pl * q) * rj * (t * sl))  # iv b needs real c and d


@pytest.mark.parametrize("p", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("unit", UNITS, ids=range(len(UNITS)))
def test_unitary_and_block_diagonalizing(unit, p):
    O = qa.diagonalizer(p, unit=unit)
    assert same(O, np.fft.fft(np.eye(p), norm="ortho") * unit)
    assert same(O @ O.H, O.H @ O, np.eye(p))
    assert qa.is_diagonalizer(O)

    A = qa.random.normal((2, 3, p), rng=p)
    blocks = qa.from_complex(*[np.fft.fft(z) for z in A.conj().to_complex()])
    assert same(between(O, qa.bcirc(A), O.H, 2, 3), qa.block_diag(blocks))
    assert same(qa.block_diagonalize(A), blocks)
    assert same((O @ qa.bcirc(A[:1, :1])) @ O.H, np.diag(qa.block_diagonalize(A[0, 0])))


def test_the_other_brackets_give_other_blocks():
    O, column = qa.diagonalizer(5), qa.random.normal(5, rng=0)
    D = O @ (qa.bcirc(column[None, None]) @ O.H)
    assert same(D, np.diag(np.diag(D)))
    assert not same(np.diag(D), qa.block_diagonalize(column))


def diagonalizes_the_shifts(F):
    p = len(F)
    circulants = [np.roll(np.eye(p), r, axis=0) * u for r in range(p) for u in (qa.one, qa.i, j, k)]
    return all(same(((F @ Q) @ F.H) * (1 - np.eye(p)), 0) for Q in circulants)


@pytest.mark.parametrize("p", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("unit", QUATERNION_UNITS, ids=range(3))
def test_quaternion_units_fail_from_order_three(unit, p):
    F = qa.diagonalizer(p, unit=unit)
    assert same(F @ F.H, np.eye(p))
    assert diagonalizes_the_shifts(F) == (p <= 2)
    assert qa.is_diagonalizer(F) == qa.is_diagonalizer(F.astype(qa.octonion)) == (p <= 2)


def test_the_corrected_four_by_four_example():
    F = qa.diagonalizer(4, unit=1)
    expected = qa.zeros((4, 4))
    expected[[0, 1, 2, 3], [0, 3, 2, 1]] = [10 * j, -2 * j + 2 * k, -2 * j, -2 * j - 2 * k]
    assert_allclose(F @ qa.bcirc([[[j, 2 * j, 3 * j, 4 * j]]]) @ F.H, expected, atol=1e-14)


def test_is_diagonalizer_agrees_with_brute_force():
    O, H = qa.diagonalizer(4), qa.diagonalizer(2, unit=1)
    turn = np.eye(4)
    turn[1:3, 1:3] = [[1, 1e-7], [-1e-7, 1]]
    for F, expected in [
        (O[::-1], True),
        (O.conj(), True),
        (turn @ O, False),
        (qa.eye(3, dtype=qa.octonion), False),
        (np.diag(qa.array([j, k])) @ H, True),
        (H @ np.diag(qa.array([1, j])), False),
        (qa.eye(2), False),
    ]:
        assert qa.is_diagonalizer(F) == diagonalizes_the_shifts(F) == expected
    for not_unitary in (2 * O, 0 * H, np.nan * H):
        assert not qa.is_diagonalizer(not_unitary)


@pytest.mark.parametrize("p", [4, 5])
@pytest.mark.parametrize("unit", [l, jl, (l + jl) / ROOT_2], ids=range(3))
def test_the_inverse_formula(unit, p):
    A = qa.random.normal((2, 3, p), rng=0)
    blocks = qa.block_diagonalize(A)
    z1, z2 = blocks.to_complex()
    O, G = qa.diagonalizer(p, unit=unit), np.fft.ifft(np.eye(p), norm="ortho") * unit
    first, second = qa.block_diag(z1), qa.block_diag(z2) * j
    assert same(qa.bcirc(A), between(-O, first, O, 2, 3) + between(-G, second, G, 2, 3))
    permuted = qa.block_diag(qa.from_complex(z1[..., -np.arange(p)], z2))
    assert same(qa.bcirc(A), between(-G, permuted, G, 2, 3))
    assert same(qa.from_block_diagonal(blocks), A)
    assert same(qa.from_block_diagonal(blocks[0, 0]), A[0, 0])
    assert not same(qa.fft.ifft(blocks.conj()), A)


@pytest.mark.parametrize("p", [1, 2, 4, 5])
def test_the_t_product_theorem(p):
    A, B = qa.random.normal((2, 3, p), rng=0), qa.random.normal((3, 4, p), rng=1)
    C_hat = qa.permuted_slice_product(qa.block_diagonalize(A), qa.block_diagonalize(B))
    G = np.fft.ifft(np.eye(p), norm="ortho") * l
    C = qa.unbcirc(between(G, qa.block_diag(C_hat), -G, 2, 4).astype(qa.quaternion), p)
    assert reference.error(C, reference.tprod(A.components, B.components)) < 1e-14
    assert same(C_hat, qa.block_diagonalize(C)) == (p <= 2)


# By the plain kernel, and on planes with 32, 24 and 21 products.
@pytest.mark.parametrize(
    "shape", [(2, 3, 4, 5), (2, 3, 4, 64), (9, 10, 11, 6), (41, 42, 43, 7), (200, 200, 200, 3)]
)
def test_permuted_slice_product(shape):
    m, n, s, p = shape
    A, B = qa.random.normal((m, n, p), rng=0), qa.random.normal((n, s, p), rng=1)
    (a1, a2), (b1, b2) = ([np.moveaxis(z, -1, 0).copy() for z in X.to_complex()] for X in (A, B))
    mirror = -np.arange(p)
    c1 = a1[mirror] @ b1[mirror] - a2.conj() @ b2[mirror]
    c2 = a1[mirror].conj() @ b2 + a2 @ b1
    expected = np.moveaxis(qa.from_complex(c1, c2), 0, -1)
    assert reference.error(qa.permuted_slice_product(A, B), expected) < 1e-14

    C_hat = qa.permuted_slice_product(qa.block_diagonalize(A), qa.block_diagonalize(B))
    assert reference.error(qa.fft.ifft(C_hat.conj()), qa.tprod(A, B)) < 1e-14
    assert qa.permuted_slice_product(A[0, 0], B[0, 0]).shape == (p,)


@pytest.mark.parametrize("unit", [l, jl, (l + jl) / ROOT_2], ids=range(3))
def test_the_closing_identity(rng, unit):
    P, Q, A = complexes(rng, 2, 3), complexes(rng, 4, 5), qa.random.normal((3, 4), rng=rng)
    A1, A2 = A.to_complex()
    assert same(((P * unit) @ A) @ (Q * unit), -P @ bar(A1) @ bar(Q) + (P @ A2 @ bar(Q)) * j)


def test_bad_input():
    for message, attempt in [
        ("length 1, got length 2", lambda: qa.diagonalizer(3, unit=2 * l)),
        ("length 1, got length nan", lambda: qa.diagonalizer(3, unit=np.nan)),
        ("one scalar", lambda: qa.diagonalizer(3, unit=[0, 0, 0, 0, 1, 0, 0, 0])),
        ("mixes the two halves", lambda: qa.diagonalizer(3, unit=(j + l) / ROOT_2)),
        ("p must be at least 1", lambda: qa.diagonalizer(0)),
        (r"square.*\(2, 3\)", lambda: qa.is_diagonalizer(qa.ones((2, 3)))),
        ("must be a tensor", lambda: qa.block_diagonalize(qa.ones((2, 2)))),
        ("tube lengths 2 and 3", lambda: qa.permuted_slice_product(qa.ones(2), qa.ones(3))),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
    with pytest.raises(MemoryError, match="needs 72 TB"):
        qa.diagonalizer(10**6)
