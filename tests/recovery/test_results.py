"""The result classes: namespaces that pickle under a public name."""

import copy
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import quatarray as qa

A = qa.QuaternionArray(np.arange(96.0).reshape(4, 3, 2, 4))
MASK = np.arange(24).reshape(4, 3, 2) % 5 > 0
REPORT = ["iterations", "residuals", "converged"]
FIELDS = {
    "CompletionResult": ["tensor", *REPORT],
    "RobustPCAResult": ["low_rank", "sparse", *REPORT],
}


@pytest.fixture(scope="module")
def results():
    return {
        "CompletionResult": qa.recovery.complete(A * MASK, MASK),
        "RobustPCAResult": qa.recovery.robust_pca(A),
    }


@pytest.mark.parametrize("name", FIELDS)
def test_a_result_is_a_namespace(results, name):
    result = copy.copy(results[name])
    assert type(result) is getattr(qa.recovery, name)
    assert isinstance(result, SimpleNamespace)
    assert list(vars(result)) == FIELDS[name]
    assert result == SimpleNamespace(**vars(result))
    assert (type(result.iterations), type(result.converged)) == (int, bool)
    result.note = "mine"
    del result.residuals
    assert set(vars(result)) ^ set(FIELDS[name]) == {"note", "residuals"}


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize("name", FIELDS)
def test_pickles_name_the_public_class(results, name, protocol):
    data = pickle.dumps(results[name], protocol)
    assert b"quatarray.recovery" in data
    assert b"quatarray.recovery._" not in data
    assert b"quatarray._" not in data
    loaded = pickle.loads(data)
    assert type(loaded) is getattr(qa.recovery, name)
    assert all(np.array_equal(getattr(loaded, x), getattr(results[name], x)) for x in FIELDS[name])


def test_results_pickled_by_the_first_release_open():
    path = Path(__file__).parents[1] / "data/format1-recovery.pickle"
    filled, split = pickle.loads(path.read_bytes())
    assert [list(vars(filled)), list(vars(split))] == list(FIELDS.values())
    assert np.array_equal(filled.tensor[MASK], A[MASK])
    qa.testing.assert_allclose(split.low_rank + split.sparse, A, atol=1e-4)
    for result in (filled, split):
        assert result.converged
        assert result.residuals.shape == (result.iterations,)
