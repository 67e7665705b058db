"""Every iterative method of recovery shows its estimates, and can be stopped at any of them."""

import numpy as np
import pytest

import quatarray as qa
from quatarray.recovery import complete, deblur, remove_impulses, robust_pca

KNOWN = np.random.default_rng(0).random((16, 16, 2)) < 0.5
METHODS = {
    "gradient": lambda A, **options: complete(A, KNOWN, **options).tensor,
    "nuclear": lambda A, **options: complete(A, KNOWN, model="nuclear", tol=1e-2, **options).tensor,
    "patches": lambda A, **options: complete(A, KNOWN, model="patches", **options).tensor,
    "robust_pca": lambda A, **options: robust_pca(A, tol=1e-2, **options).low_rank,
    "deblur": lambda A, **options: deblur(A, [[0.7, 0.3]], 0.01, **options),
    "impulses": lambda A, **options: remove_impulses(np.where(KNOWN, A, 2 * A), **options),
    "impulses and noise": lambda A, **options: remove_impulses(A, 0.02, **options),
}


@pytest.fixture(params=METHODS)
def run(request, video):
    return lambda **options: METHODS[request.param](video[:16, :16, :2], **options)


def stop_at(step):
    steps = iter(range(step - 1))
    return lambda _: next(steps)


def test_watching_and_stopping(run):
    seen = []
    result = run(callback=seen.append)
    assert len(seen) > 3
    assert np.array_equal(seen[-1], result)
    assert not np.array_equal(seen[2], result)
    assert np.array_equal(run(callback=stop_at(3)), seen[2])


def test_writing_to_an_estimate_changes_nothing(run):
    assert np.array_equal(run(callback=lambda X: np.copyto(X, qa.j)), run())


def test_errors(run):
    with pytest.raises(TypeError, match="callback must be a function"):
        run(callback=[])
    with pytest.raises(ZeroDivisionError):
        run(callback=lambda _: 1 / 0)


@pytest.mark.parametrize("model", ["gradient", "patches"])
def test_the_report_of_a_stopped_run(video, model):
    result = complete(video[:16, :16, :2], KNOWN, model=model, callback=stop_at(2))
    assert (result.iterations, len(result.residuals), result.converged) == (2, 2, False)


@pytest.mark.parametrize("run", ["patches", "deblur", "impulses"], indirect=True)
def test_progress(run, capsys):
    run(progress=True)
    assert "100%" in capsys.readouterr().err
