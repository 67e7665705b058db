"""Solutions against the x from which b was made by Hamilton's rules."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError
from scipy.linalg import LinAlgWarning
from threadpoolctl import threadpool_info

import quatarray as qa
from quatarray.sparse import SparseMatrix, cg, eigsh, gmres, spsolve
from tests.blas_settings import blas_threads

from ..reference import error, matmul
from .cases import FORMS, PARTS, Opaque, definite, diagonal, scattered, sparse, with_spectrum

N = 30
X = qa.random.normal(N, rng=0).components
SCALES = [(1, 1), (1e200, 1), (1e-200, 1), (1, 1e200), (1e-100, 1e-100), (1e200, 1e-200)]


def times(a, x=X):
    return qa.array(matmul(a, x[:, None])[:, 0])


def structured(structure, parts):
    a = scattered(N, N, parts, density=1 if structure != "scattered" else 0.1)
    offsets = np.subtract.outer(np.arange(N), np.arange(N))
    mask = {"diagonal": offsets == 0, "band": (offsets > -3) & (offsets < 2), "lower": offsets > 0}
    a = a * mask.get(structure, np.ones((N, N)))[..., None]
    a = a + diagonal(1 + np.abs(a).sum((1, 2)))
    return np.roll(a, 1, axis=0) if structure == "shifted" else a


@pytest.mark.parametrize("structure", ["diagonal", "band", "lower", "scattered", "shifted"])
@pytest.mark.parametrize("parts", PARTS)
def test_structure_and_scale(structure, parts):
    for size, length in SCALES:
        a, x = structured(structure, parts) * size, X * length
        assert error(spsolve(sparse(a), times(a, x)), x) < 1e-13
    for size, length in SCALES[1::2]:
        a, x = structured(structure, parts) * size, X * length
        found, info = gmres(sparse(a), times(a, x), rtol=1e-11, restart=N, maxiter=1)
        assert info == 0
        assert error(found, x) < 1e-9
        a = definite(N, parts) * size
        assert error(cg(sparse(a), times(a, x), rtol=1e-11)[0], x) < 1e-9


@pytest.mark.parametrize("solve", [gmres, cg])
@pytest.mark.parametrize("form", FORMS)
def test_operators_and_preconditioners(solve, form):
    convert, parts = FORMS[form]
    a = definite(N, parts)
    x, info = solve(convert(a), times(a)[:, None], rtol=1e-11)
    assert info == 0
    assert error(x, X) < 1e-9
    steps, exact = [], qa.linalg.inv(qa.array(a)).components
    x, info = solve(convert(a), times(a), M=convert(exact), callback=steps.append)
    assert (info, len(steps)) == (0, 1)
    assert error(x, X) < 1e-12


def test_block_circulant():
    C = qa.BlockCirculant(qa.random.normal((2, 2, N // 2), rng=0))
    b = times(C.toarray().components)
    assert error(gmres(C, b, M=C.inv(), maxiter=1)[0], X) < 1e-10
    assert error(cg(C.H @ C, C.H @ b, rtol=1e-12)[0], X) < 1e-8
    with pytest.raises(TypeError, match="gmres"):
        spsolve(C, b)


@pytest.mark.parametrize("solve", [partial(gmres, callback_type="x", restart=2), cg])
def test_guesses_iterates_and_tolerances_are_in_the_callers_terms(solve):
    a, iterates = 1e6 * definite(N), []
    A, b, guess = sparse(a), times(a), qa.array(X + 1)
    x, info = solve(A, b, guess, rtol=0, atol=1.0, callback=iterates.append)
    assert info == 0
    assert 1e-3 < qa.linalg.norm(b - A @ x) <= 1
    assert np.array_equal(iterates[-1], x)
    assert error(iterates[0], X) > error(x, X)
    assert np.array_equal(guess.components, X + 1)
    assert error(solve(A, b, qa.array(X), callback=pytest.fail)[0], X) == 0
    assert solve(A, b, rtol=1e-14, maxiter=2)[1] == 2
    assert error(solve(A, 0 * b, guess)[0], 0 * X) == 0
    assert error(solve(sp.eye_array(N), qa.array(X), rtol=0)[0], X) < 1e-15


def test_residual_norms_are_preconditioned():
    a, norms = structured("scattered", "full"), []
    A, b, M = sparse(a), times(a), 1e-3 * sp.eye_array(N)
    x, _ = gmres(A, b, M=M, callback=norms.append, callback_type="pr_norm")
    assert norms[-1] == pytest.approx(1e-3 * error(A @ x, b), rel=1e-6)


def test_right_hand_sides_and_orderings():
    a, x = structured("band", "full"), scattered(N, 20)
    b = matmul(a, x)
    assert error(spsolve(qa.array(a), qa.array(b), permc_spec="NATURAL"), x) < 1e-13
    assert error(spsolve(sparse(a), sparse(b)).toarray(), x) < 1e-13
    for column in qa.array(b[:, :1]), sparse(b[:, :1]):
        assert error(spsolve(sparse(a), column), x[:, 0]) < 1e-13
    assert spsolve(sparse(a), qa.zeros((N, 0))).shape == (N, 0)
    assert spsolve(qa.zeros((0, 0)), qa.zeros(0)).shape == (0,)
    with pytest.raises(ValueError, match="permc_spec"):
        spsolve(sparse(a), qa.ones(N), "best")


@pytest.mark.parametrize("ordering", [None, "COLAMD"])
def test_singular_matrices(ordering):
    b = qa.array(X)
    for seed in range(20):
        low_rank = matmul(scattered(N, N - 1, seed=seed, density=1), scattered(N - 1, N, density=1))
        with pytest.raises(LinAlgError, match="Singular"):
            spsolve(sparse(low_rank), b, ordering)
    for a in diagonal(np.zeros(N)), diagonal(np.arange(N)):
        with pytest.raises(LinAlgError, match="Singular"):
            spsolve(sparse(a), b, ordering)
    with pytest.warns(LinAlgWarning, match="Ill-conditioned"):
        spsolve(sparse(with_spectrum(np.r_[np.ones(N - 1), 2e-15])), b, ordering)
    graded = diagonal(np.logspace(-50, 50, N))
    assert error(spsolve(sparse(graded), times(graded), ordering), X) < 1e-14


def test_iterations_on_a_singular_matrix_claim_no_success():
    assert gmres(sparse(diagonal(np.arange(N))), qa.array(X), maxiter=3)[1] > 0
    with pytest.raises(LinAlgError, match="singular"):
        cg(qa.zeros((N, N)), qa.array(X))


@pytest.mark.parametrize("solve", [spsolve, gmres, cg])
def test_bad_systems(solve):
    bad = np.eye(3)
    bad[2, 1] = np.nan
    for A, b, message in [
        (SparseMatrix(bad), qa.ones(3), r"A contains NaN.*\(2, 1\)"),
        (bad, qa.ones(3), r"A contains NaN.*\(2, 1\)"),
        (np.eye(3), bad[2], "b contains NaN"),
        (np.eye(3), qa.ones(4), "b must"),
        (np.eye(3), qa.one, "b must"),
        (sp.eye_array(3, 4), qa.ones(3), "square"),
        (1e-200 * np.eye(3), 1e200 * qa.ones(3), "overflow"),
    ]:
        with pytest.raises(LinAlgError, match=message):
            solve(A, b)
    with pytest.raises(TypeError, match=r"`@` and `\.shape`"):
        solve(np.sin, qa.ones(3))


def test_bad_options():
    a, b = definite(N), qa.array(X)
    for options, message in [
        ({"M": np.eye(2)}, "M must be of shape"),
        ({"M": Opaque(a * np.nan)}, "M has NaN"),
        ({"x0": qa.ones(2)}, "x0 must"),
        ({"rtol": np.nan}, "rtol"),
        ({"maxiter": 0}, "maxiter"),
        ({"restart": 0}, "restart"),
    ]:
        with pytest.raises(ValueError, match=message):
            gmres(sparse(a), b, **options)
    with pytest.raises(LinAlgError, match="not Hermitian"):
        cg(sparse(a + 1e-3 * scattered(N, N)), b)


@pytest.mark.parametrize("solve", [gmres, cg, lambda A, _: eigsh(A, 1)])
def test_blas_obeys_the_thread_limit(solve):
    n, seen = 128 * 128, []

    class Watcher:
        shape = n, n

        def __matmul__(self, x):
            if len(seen) < 8:
                seen.extend(blas_threads())
            return x

    with qa.set_workers(1):
        solve(Watcher(), qa.ones(n))
    assert set(seen) == {1} or not threadpool_info()  # it cannot see Accelerate
