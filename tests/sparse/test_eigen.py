"""Eigenpairs against known spectra, and LAPACK on the dense adjoint."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackNoConvergence

import quatarray as qa
from quatarray.sparse import eigsh

from ..reference import error, matmul
from .cases import FORMS, Opaque, adjoined, definite, diagonal, hermitian, sparse, with_spectrum

N = 70
WHICH = ["LM", "SM", "LA", "SA", "BE"]
SPECTRA = {
    "distinct": np.linspace(-1, 2.1, N),
    "repeated": np.r_[[-2] * 3, [0.1] * 2, np.linspace(1, 2.5, N - 10), [3] * 2, [4] * 3],
    "clustered": np.r_[1 + 1e-9 * np.arange(4), np.linspace(2, 3, N - 8), 4 + 1e-9 * np.arange(4)],
    "singular": np.r_[0, 0, np.arange(1, N - 1)],
    "low rank": np.r_[np.zeros(N - 2), 1, 2],
    "two values": np.r_[[-1] * 30, [2] * 40],
    "identity": np.ones(N),
    "zero": np.zeros(N),
}


def wanted(values, k, which, sigma=None):
    keys = values if sigma is None else 1 / (values - sigma)
    order = np.argsort(abs(keys) if which[1] == "M" else keys)
    low = {"L": 0, "S": k, "B": k // 2}[which[0]]
    return np.sort(values[np.r_[order[:low], order[len(order) - k + low :]]])


def check(result, a, expected, m=None, residual=1e-9):
    (values, vectors), size = result, abs(a).max() or 1
    v = vectors.components
    mv = v if m is None else matmul(m, v)
    unit = size if m is None else size / abs(m).max()
    np.testing.assert_allclose(values / unit, expected / unit, rtol=0, atol=1e-11)
    assert error(matmul(adjoined(v), mv), diagonal(np.ones(len(values)))) < 1e-12
    assert abs(matmul(a, v) - mv * values[:, None]).max() < residual * size * abs(v).max()


def spectrum(a, m=None):
    adjoints = (qa.linalg.complex_adjoint(qa.array(x)) for x in (a, m) if x is not None)
    return scipy.linalg.eigvalsh(*adjoints)[::2]


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize("name", SPECTRA)
def test_multiplicity_and_scale(name, which):
    for make, size in (with_spectrum, 1e-150), (diagonal, 1e200):
        values = SPECTRA[name] * size
        check(eigsh(sparse(a := make(values)), 5, which=which), a, wanted(values, 5, which))


@pytest.mark.parametrize("which", WHICH)
@pytest.mark.parametrize(("n", "k"), [(1, 1), (9, 4), (N, N)])
def test_small_problems(n, k, which):
    a, m = hermitian(n), definite(n, seed=1)
    check(eigsh(Opaque(a), k, which=which), a, wanted(spectrum(a), k, which))
    check(eigsh(sparse(a), k, sparse(m), 0.1, which), a, wanted(spectrum(a, m), k, which, 0.1), m)


@pytest.mark.parametrize("form", FORMS)
def test_operators(form):
    convert, parts = FORMS[form]
    a = hermitian(N, parts)
    check(eigsh(convert(a), 2), a, wanted(spectrum(a), 2, "LM"))


def test_block_circulant():
    C = qa.BlockCirculant(qa.random.normal((2, 2, N // 2), rng=0).w)  # k and -k give equal values
    a = (C.H @ C).toarray().components
    check(eigsh(C.H @ C, 4), a, spectrum(a)[-4:])


@pytest.mark.parametrize(("sigma", "which"), [(None, "LA"), (None, "SM"), (1e6, "LM"), (1e6, "SA")])
def test_shifts_and_mass_matrices(sigma, which):
    a, m = 1e3 * hermitian(N), 1e-5 * definite(N, seed=1)
    expected = wanted(spectrum(a, m), 3, which, sigma)
    check(eigsh(sparse(a), 3, sparse(m), sigma, which), a, expected, m)
    inverses = {"Minv": qa.linalg.inv(qa.array(m))}
    if sigma is not None:
        inverses["OPinv"] = qa.linalg.inv(qa.array(a - sigma * m))
        check(eigsh(Opaque(a), 3, Opaque(m), sigma, which, **inverses), a, expected, m)


def test_an_operator_without_entries_is_inverted_by_iteration():
    values = np.r_[0, 0, 0.1, np.linspace(2, 3, N - 3)]
    check(eigsh(Opaque(a := with_spectrum(values)), 3, sigma=-0.5), a, values[:3])
    # Without an inverse, ARPACK's vectors for "SM" have half the digits from one start in five.
    check(eigsh(Opaque(a := diagonal(values)), 3, which="SM"), a, values[:3], residual=1e-7)


@pytest.mark.parametrize("sigma", [0, 1e-14, -1e-10, 1e-6])
def test_a_shift_at_a_repeated_eigenvalue(sigma):
    a = with_spectrum(values := SPECTRA["singular"] * 1.0)
    check(eigsh(sparse(a), 4, sigma=sigma), a, values[:4])


def test_a_start_in_an_invariant_subspace_hides_nothing():
    values = eigsh(sp.diags_array(np.arange(1.0, N + 1)), 1, v0=qa.eye(N)[3] * qa.j)[0]
    assert values == pytest.approx([N])


def test_no_convergence_gives_quaternion_pairs():
    with pytest.raises(ArpackNoConvergence, match="maxiter") as caught:
        eigsh(sparse(hermitian(N)), 2, maxiter=1, ncv=4)
    assert caught.value.eigenvectors.shape == (N, len(caught.value.eigenvalues))
    assert isinstance(caught.value.eigenvectors, qa.QuaternionArray)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must"),
        ({"k": N + 1}, "k must"),
        ({"which": "LR"}, "which"),
        ({"mode": "cayley"}, "mode"),
        ({"sigma": np.nan}, "sigma"),
        ({"sigma": 3}, "Singular"),
        ({"OPinv": np.eye(N)}, "needs sigma"),
        ({"OPinv": sp.diags_array(np.arange(N) % 7.0), "sigma": 0}, "no eigenvectors"),
        ({"ncv": 3}, "ncv"),
        ({"tol": -1}, "tol"),
        ({"v0": np.zeros(N)}, "v0"),
        ({"M": -np.eye(N)}, "positive definite"),
        ({"M": -np.eye(N), "k": N}, "positive definite"),
        ({"M": qa.j * np.eye(N)}, "M is not Hermitian"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        eigsh(sp.diags_array(np.arange(1.0, N + 1)), **options)
