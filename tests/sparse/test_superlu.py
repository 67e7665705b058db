"""Pivots on the diagonal: which matrices get them, and that solutions lose nothing by it."""

import numpy as np
import pytest
import scipy.sparse as sp

import quatarray as qa
from quatarray.sparse import SparseMatrix, _superlu, spsolve


def grid(side, shift=0.0):
    """A Laplacian, which is indefinite from a small shift on."""
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csr_array(sp.kronsum(line, line) - shift * sp.eye_array(side**2))


@pytest.fixture
def orderings(monkeypatch):
    """Those with which SuperLU has been called."""
    seen, factor = [], _superlu._factor

    def noted(a, **options):
        seen.append(options["permc_spec"])
        return factor(a, **options)

    monkeypatch.setattr(_superlu, "_factor", noted)
    return seen


def backward_error(a, ordering=None):
    b = qa.random.normal((a.shape[0], 6), rng=0).components.reshape(-1, 24)
    b[:, 4:8] *= 1e-30  # each column is judged by itself
    x = spsolve(a, qa.asarray(b.reshape(-1, 6, 4)), ordering).components.reshape(-1, 24)
    return (abs(b - a @ x).max(axis=0) / abs(x).max(axis=0) / abs(a).sum(axis=1).max()).max()


@pytest.mark.parametrize("shift", [0, 0.5, 2.0001, 3.00001, 3.9])
def test_refinement_makes_up_for_small_pivots(orderings, shift):
    assert backward_error(grid(24, shift)) < 8e-15
    assert orderings == ["MMD_AT_PLUS_A"]


@pytest.mark.parametrize("axis", [0, 1])
def test_units_of_rows_or_columns_cost_no_digits(rng, axis):
    a = grid(24, 3.95)
    units = 10 ** rng.uniform(-6, 6, 576) if axis else 2 ** rng.uniform(-1, 1, 576)
    x = rng.standard_normal((576, 4))
    if axis:
        solution = spsolve(a @ sp.diags_array(units), qa.asarray(a @ x)).components * units[:, None]
    else:
        solution = spsolve(sp.diags_array(units) @ a, qa.asarray(a @ x * units[:, None])).components
    assert abs(solution - x).max() < 1e-12


def test_a_solution_that_dies_away_needs_no_second_factorization(orderings):
    a = grid(24, -1e20)
    assert spsolve(a, qa.eye(576)[0]).w[[0, -1]].tolist() == [pytest.approx(1e-20), 0]
    assert orderings == ["MMD_AT_PLUS_A"]


def test_row_swaps_take_over_where_refinement_fails(orderings, monkeypatch):
    monkeypatch.setattr(_superlu, "_SOLVES", 1)
    assert backward_error(grid(24, 2.0001)) < 2e-14
    assert orderings == ["MMD_AT_PLUS_A", None]


def test_other_matrices_get_row_swaps_at_once(orderings):
    a = grid(24)
    corner = sp.csr_array(([1.0], ([0], [300])), a.shape)
    row = sp.csr_array((np.full(576, 1e-3), (np.zeros(576, int), np.arange(576))), a.shape)
    for other in (a + corner, grid(24, 3.995), a + row + row.T):
        assert backward_error(other) < 2e-14
    assert backward_error(a, "COLAMD") < 2e-14
    assert orderings == [None, None, None, "COLAMD"]


def test_a_small_band_goes_to_lapack(orderings):
    assert backward_error(grid(22, 0.5)) < 2e-14
    assert orderings == []
    assert backward_error(grid(23, 0.5)) < 2e-14
    assert orderings == ["MMD_AT_PLUS_A"]


def test_a_singular_matrix_with_a_large_diagonal_is_refused():
    a = grid(24)
    with pytest.raises(np.linalg.LinAlgError, match="Singular"):
        spsolve(a - sp.diags_array(a.sum(axis=1)), qa.ones(576))


def test_halves_may_have_indices_of_either_size():
    a = grid(5)
    wide = sp.csr_array((a.data, a.indices.astype(np.int64), a.indptr.astype(np.int64)), a.shape)
    A = SparseMatrix(wide)
    assert [half.indices.dtype for half in A._halves] == [np.int64, np.int32]
    x = qa.random.normal(25, rng=0)
    qa.testing.assert_allclose(A @ x, qa.asarray(a @ x.components), atol=1e-14)
