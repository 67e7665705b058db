"""`hosvd` and the order of mode products. `tests/properties` has each structure and rank."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._matrix import truncation
from tests import reference
from tests.properties.calls import from_tucker
from tests.properties.cases import adjoint


def assert_orthonormal(factors):
    for U in factors:
        assert reference.error(U.H @ U, qa.eye(U.shape[1])) < 1e-14


@pytest.mark.parametrize(
    ("shape", "ranks"),
    [((7,), (3,)), ((9, 2), (5, 2)), ((40, 2, 3), (9, 2, 3)), ((3, 1, 4, 2, 3), (3, 1, 4, 2, 3))],
)
def test_ranks_above_an_unfoldings_columns(rng, shape, ranks):
    A = qa.random.normal(shape, rng=rng)
    core, factors = qa.hosvd(A, ranks)
    assert core.shape == ranks
    assert_orthonormal(factors)
    assert reference.error(from_tucker(core, factors), A) < 1e-14


@pytest.mark.parametrize(("decay", "by_gram"), [(0.9, True), (1e-3, False)])
def test_both_ways_to_the_vectors_are_accurate(rng, monkeypatch, decay, by_gram):
    used = []
    gram = truncation.gram
    monkeypatch.setattr(truncation, "gram", lambda a: used.append(a) or gram(a))
    A = qa.random.normal((30, 8, 9), rng=rng) * decay ** np.arange(30)[:, None, None]
    A = qa.mode_product(A, qa.random.unitary(30, rng=rng), 0)
    core, factors = qa.hosvd(A, (4, 8, 9))
    assert bool(used) == by_gram
    values = np.linalg.svdvals(adjoint(A.components.reshape(30, -1, 1, 4)))[::2]
    error = np.linalg.norm((from_tucker(core, factors) - A).components)
    assert abs(error - np.linalg.norm(values[4:])) < 1e-14 * values[0]
    rows = np.linalg.norm(core.components.reshape(4, -1), axis=1)
    np.testing.assert_allclose(rows, values[:4], atol=1e-13 * values[0], rtol=0)


@pytest.mark.parametrize("dtype", [float, complex])
def test_plain_arrays_get_factors_of_their_own_kind(rng, dtype):
    a = rng.standard_normal((12, 5, 12)).view(dtype)
    before = a.copy()
    core, factors = qa.hosvd(a, 3)
    assert core.shape == (3, 3, 3)
    assert not any(x.components[..., a.itemsize // 8 :].any() for x in (core, *factors))
    assert_orthonormal(factors)
    assert np.array_equal(a, before)


@pytest.mark.parametrize(("shape", "ranks"), [((3, 4, 5), (2, 0, 3)), ((3, 0, 2), (2, 0, 1))])
def test_empty_cores(shape, ranks):
    core, factors = qa.hosvd(qa.ones(shape), ranks)
    assert core.shape == ranks
    assert [U.shape for U in factors] == list(zip(shape, ranks, strict=True))
    assert_orthonormal(factors)


def test_only_opposite_sides_commute(rng):
    A = qa.random.normal((3, 3, 2), rng=rng)
    M, N = qa.random.normal((2, 3, 3), rng=rng)
    for side in ("left", "right"):
        one = qa.mode_product(qa.mode_product(A, M, 0), N, 1, side=side)
        other = qa.mode_product(qa.mode_product(A, N, 1, side=side), M, 0)
        assert np.allclose(one, other) == (side == "right")


def test_a_stack_of_matrices_on_the_right(rng):
    a, m = rng.standard_normal((2, 3, 4, 5, 4)), rng.standard_normal((6, 1, 2, 4, 4))
    exact = reference.hamilton(a[:, :, None], m[:, :, None, :, :, None]).sum(axis=-3)
    actual = qa.mode_product(qa.asarray(a), qa.asarray(m), -2, side="right")
    assert reference.error(actual, exact) < 1e-14


A = qa.ones((2, 3, 4))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: qa.hosvd(A, (2, 2)), ValueError, "an entry for each axis"),
        (lambda: qa.hosvd(A, (2,)), ValueError, "an entry for each axis"),
        (lambda: qa.hosvd(A, (2, 4, 4)), ValueError, "from 0 to 3 on axis 1"),
        (lambda: qa.hosvd(A, -1), ValueError, "from 0 to 2 on axis 0"),
        (lambda: qa.hosvd(A, (2, 2.5, 1)), TypeError, "rank must be an integer"),
        (lambda: qa.hosvd(np.ones((2, 2, 2, 3)), 1), ValueError, "from_components` for real"),
        (lambda: qa.hosvd(qa.one, ()), ValueError, "at least one axis"),
        (lambda: qa.hosvd(A * np.nan, 1), np.linalg.LinAlgError, "NaN"),
        (lambda: qa.hosvd(A * 1e308, 1), np.linalg.LinAlgError, "overflow"),
        (lambda: qa.mode_product(A, np.eye(2), 0, side="r"), ValueError, "side must be"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
