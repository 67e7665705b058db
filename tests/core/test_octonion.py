import pickle

import numpy as np
import pytest

import quatarray as qa
from quatarray import octonion as o
from tests.reference import conj, error, hamilton

NAMES = ["1", "i", "j", "k", "l", "il", "jl", "kl"]
# Table 1 of Zheng and Ni: the row's unit times the column's.
TABLE = """
 1   i   j   k   l  il  jl  kl
 i  -1   k  -j  il  -l -kl  jl
 j  -k  -1   i  jl  kl  -l -il
 k   j  -i  -1  kl -jl  il  -l
 l -il -jl -kl  -1   i   j   k
il   l -kl  jl  -i  -1  -k   j
jl  kl   l -il  -j   k  -1  -i
kl -jl  il   l  -k  -j   i  -1
"""


def random(*shape, seed=0):
    return qa.OctonionArray(np.random.default_rng(seed).normal(size=(*shape, 8)))


def cayley_dickson(x, y):
    a, b, c, d = x[..., :4], x[..., 4:], y[..., :4], y[..., 4:]
    halves = hamilton(a, c) - hamilton(conj(d), b), hamilton(d, a) + hamilton(b, conj(c))
    return np.concatenate(halves, axis=-1)


def test_all_64_products():
    units = [o.one, o.i, o.j, o.k, o.l, o.il, o.jl, o.kl]
    assert np.array_equal(qa.array(units).components, np.eye(8))
    for a, row in zip(units, TABLE.strip().splitlines(), strict=True):
        for b, entry in zip(units, row.split(), strict=True):
            assert a * b == (-1 if "-" in entry else 1) * units[NAMES.index(entry.lstrip("-"))]


def test_normed_and_alternative_but_not_associative():
    a, b, c = random(3, 50)
    np.testing.assert_allclose(abs(a * b), abs(a) * abs(b))
    np.testing.assert_allclose(abs(a), np.linalg.norm(a.components, axis=-1))
    assert error((a * a) * b, a * (a * b)) < 1e-15
    assert error((a * b) * b, a * (b * b)) < 1e-15
    assert error((a * b) * c, a * (b * c)) > 0.1
    assert (o.i * o.j) * o.l == o.kl == -(o.i * (o.j * o.l))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_division(scale):
    a, b = random(2, 5) * scale
    assert error((a / b) * b, a) < 1e-15
    for inverse in (1 / a, a**-1, np.reciprocal(a)):
        assert np.allclose(a * inverse, 1, atol=0, rtol=1e-14)


def test_matrix_products():
    A, B = random(2, 3), random(3, 4, seed=1)
    expected = cayley_dickson(A.components[:, :, None], B.components[None]).sum(axis=1)
    for product in (A @ B, np.dot(A, B), np.einsum("ij,jk", A, B), np.linalg.multi_dot([A, B])):
        assert error(product, expected) < 1e-15
    assert error((A @ B).H, B.H @ A.H) < 1e-15
    assert error(np.kron(A, B)[3:, 4:8], cayley_dickson(A[1, 1].components, B.components)) < 1e-15
    assert error(A.sum(axis=0), A.components.sum(axis=0)) == 0


@pytest.mark.parametrize("other", [2, 1 - 3j, qa.quaternion(1, 2, 3, 4)], ids=str)
def test_promotion(other):
    a, b = random(3), o(other)
    assert b.components.tolist() == [*qa.quaternion(other).components, 0, 0, 0, 0]
    assert error(a * other, cayley_dickson(a.components, b.components)) < 1e-15
    assert error(other * a, cayley_dickson(b.components, a.components)) < 1e-15
    assert error(a / other, a * (1 / b)) < 1e-15
    assert np.array_equal(other - a, b - a)
    assert b == other
    assert np.hstack([other, a]).dtype == np.result_type(a, other) == o
    a[0] = other
    assert a[0] == b


def test_casting_down_refuses_to_drop_parts():
    q = (qa.j + 1e-16 * o.l).astype(qa.quaternion)
    assert (type(q), q) == (qa.QuaternionArray, qa.j)
    for attempt in (
        lambda: (qa.j + 1e-9 * o.l).astype(qa.quaternion),
        lambda: o(1, l=np.nan).astype(qa.quaternion),
        lambda: qa.zeros(1).__setitem__(0, o.l),
        lambda: qa.zeros(1).__iadd__(o.l),
        lambda: qa.tprod(random(1, 1, 2), qa.ones((1, 1, 2))),
    ):
        with pytest.raises(TypeError, match="octonions"):
            attempt()


def test_products_whose_brackets_would_be_a_guess_are_refused():
    A, Q = random(2, 2), qa.eye(2)
    with pytest.raises(TypeError, match="brackets"):
        np.linalg.multi_dot([A, Q, A])
    with pytest.raises(TypeError, match="brackets"):
        np.einsum("ij,jk,kl", Q, Q, A)
    for function in (np.prod, np.cumprod, np.multiply.reduce, np.exp, np.fft.fft, lambda x: x**3):
        with pytest.raises(TypeError, match="octonions"):
            function(A)


def test_shared_array_behaviour(tmp_path):
    A = random(2, 3)
    assert (A.T.shape, A.imag.shape, A[0].ndim) == ((3, 2), (2, 3, 7), 1)
    assert str(o(1, kl=-2)) == "1+0i+0j+0k+0l+0il+0jl-2kl"
    assert np.isclose(A, A + 1e-12 * o.kl).all()
    qa.save(tmp_path / "a.npy", A)
    assert np.array_equal(qa.load(tmp_path / "a.npy"), A)
    data = pickle.dumps((A, o))
    assert b"quatarray._" not in data
    assert np.array_equal(pickle.loads(data)[0], A)
