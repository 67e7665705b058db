"""A callback sees the iterates that a limit of steps would give, and may end the run at one."""

from functools import partial

import numpy as np
import pytest

import quatarray as qa
from quatarray.sparse import cg, gmres, lsqr
from tests import reference

G = qa.random.normal((30, 30), rng=0)
A, B = 1e4 * (G @ G.conj().T + qa.eye(30)), qa.random.normal(30, rng=1) / 70


def stop_after(count, seen):
    def callback(value):
        seen.append(value)
        if len(seen) == count:
            raise StopIteration

    return callback


@pytest.mark.parametrize("solve", [cg, partial(gmres, callback_type="x", restart=4)])
def test_stopping_at_an_iterate(solve):
    seen = []
    x, info = solve(A, B, callback=stop_after(3, seen))
    assert info == len(seen) == 3
    assert np.array_equal(x, seen[-1])
    assert np.array_equal(x, solve(A, B, maxiter=3)[0])


@pytest.mark.parametrize("kind", [None, "pr_norm", "legacy"])
@pytest.mark.parametrize("steps", [1, 4, 7])
@pytest.mark.parametrize("guess", [None, 1e-6 * B])
def test_stopping_within_a_cycle_of_gmres(kind, steps, guess):
    norms = []
    x, info = gmres(A, B, guess, restart=4, callback=stop_after(steps, norms), callback_type=kind)
    assert info == len(norms) == steps
    assert np.linalg.norm(B - A @ x) / np.linalg.norm(B) == pytest.approx(norms[-1], rel=1e-10)


@pytest.mark.parametrize("matrix", [300 * G[:, :12], G[:12] / 300])
@pytest.mark.parametrize("damp", [0, 0.01, 500])
@pytest.mark.parametrize("guesses", [False, True])
def test_lsqr_shows_each_iterate(matrix, damp, guesses):
    m, n = matrix.shape
    solve = partial(lsqr, matrix, B[:m], damp, x0=B[-n:] if guesses else None)
    seen = []
    result, _, steps, *_ = solve(callback=seen.append)
    assert len(seen) == steps
    assert np.array_equal(result, solve()[0])
    for step, x in enumerate(seen, 1):
        assert reference.error(x.components, solve(iter_lim=step)[0].components) < 1e-12


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_lsqr_shows_its_result_when_it_runs_on_in_rounding_errors(rank):
    for matrix in G[:, :rank], G[:, :rank] @ G[:rank], qa.eye(30)[:, :rank]:
        seen = []
        x = lsqr(matrix, B, atol=0, btol=0, conlim=0, callback=seen.append)[0]
        assert reference.error(seen[-1].components, x.components) < 1e-12


def test_stopping_lsqr_gives_every_result_of_that_step():
    seen = []
    stopped = lsqr(G, B, calc_var=True, callback=stop_after(5, seen))
    assert len(seen) == 5
    assert all(map(np.array_equal, stopped, lsqr(G, B, calc_var=True, iter_lim=5)))


@pytest.mark.parametrize("solve", [cg, gmres, lsqr])
def test_faulty_callbacks(solve):
    with pytest.raises(TypeError, match="callback must be a function"):
        solve(A, B, callback=[])
    with pytest.raises(RuntimeWarning, match="divide"):  # the user's own warnings stay on
        solve(A, B, callback=lambda _: np.ones(1) / 0)
