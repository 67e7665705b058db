"""SparseMatrix against Hamilton's rules on dense components."""

import operator
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import quatarray as qa
from quatarray.sparse import SparseMatrix, from_components, kron

from ..reference import error, hamilton, inverse, matmul
from .cases import PARTS, adjoined, as_complex, scattered, sparse


@pytest.mark.parametrize(
    "form", [sp.csr_array, sp.coo_matrix, sp.dia_array, sp.lil_array, np.array]
)
def test_from_components(form):
    a = scattered(5, 7, density=0.3)
    A = from_components(*(form(a[..., n]) for n in range(4)))
    assert (A.shape, A.nnz) == ((5, 7), a.any(-1).sum())
    assert np.array_equal(A.toarray().components, a)
    some = from_components(None, form(a[..., 1]), z=form(a[..., 3]))
    assert np.array_equal(some.toarray().components, a * [0, 1, 0, 1])


def test_parts_are_copied_summed_in_double_precision_and_kept_apart():
    repeated = sp.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])), shape=(1, 1))
    infinite = sp.csr_array([[np.inf]])
    A = from_components(repeated, infinite)
    assert infinite[0, 0] == np.inf
    infinite.data[:] = 1
    assert A.toarray().components.tolist() == [[[200, np.inf, 0, 0]]]


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize(("m", "n", "s"), [(6, 5, 3), (4, 4, 4), (1, 1, 1), (0, 3, 2), (3, 0, 0)])
def test_algebra(parts, m, n, s):
    a, b = scattered(m, n, parts, 0, 0.5), scattered(n, s, "full", 1, 0.5)
    c, q = scattered(m, n, "full", 2, 0.5), qa.quaternion(1, -2, 3, 0.5)
    A, B, C = map(sparse, (a, b, c))
    z = sp.csr_array(as_complex(c))
    for result, expected in [
        (A @ B, matmul(a, b)),
        (z @ B, matmul(c * PARTS["complex"], b)),
        (A.H @ z, matmul(adjoined(a), c * PARTS["complex"])),
        (A + C, a + c),
        (A - C, a - c),
        (z - A, c * PARTS["complex"] - a),
        (-A, -a),
        (q * A, hamilton(q.components, a)),
        (A * q, hamilton(a, q.components)),
        (1j * A, hamilton(qa.i.components, a)),
        (np.float64(2) * A, 2 * a),
        (A / q, hamilton(a, inverse(q.components))),
    ]:
        assert isinstance(result, SparseMatrix)
        assert error(result.toarray(), expected) < 1e-14
    for result, expected in [
        (A @ qa.array(b), matmul(a, b)),
        (qa.array(a) @ B, matmul(a, b)),
        (A @ b[..., 0], matmul(a, b * PARTS["real"])),
        (c[..., 0] @ B, matmul(c * PARTS["real"], b)),
        (A @ qa.array([b, 2 * b]), matmul(a, np.array([b, 2 * b]))),
        (qa.array([a, c]) @ B, matmul(np.array([a, c]), b)),
        (qa.array(c) - A, c - a),
        (A + qa.array(c), a + c),
    ]:
        assert error(result, expected) < 1e-14


def test_strided_vectors():
    a, x = scattered(4, 4, density=0.6), qa.random.normal(8, rng=0)[::-2]
    assert error(sparse(a) @ x, matmul(a, x.components[:, None])[:, 0]) < 1e-14
    assert error(x @ sparse(a), matmul(x.components[None], a)[0]) < 1e-14


A = sparse(scattered(2, 3, density=1))


@pytest.mark.parametrize(
    ("function", "arguments", "kind", "message"),
    [
        (from_components, (), ValueError, "one shape"),
        (from_components, (sp.eye_array(2), sp.eye_array(3)), ValueError, "one shape"),
        (from_components, (sp.eye_array(2), 1), ValueError, "x must be a matrix or 0"),
        (from_components, (1j * sp.eye_array(2),), TypeError, "w must be real"),
        (SparseMatrix, ([1, 2],), ValueError, "must be a matrix"),
        (operator.matmul, (A, A), ValueError, "do not fit"),
        (operator.matmul, (A, 2), ValueError, "do not fit"),
        (operator.matmul, (qa.ones(3), A), ValueError, "do not fit"),
        (operator.add, (A, A.H), ValueError, "one shape"),
        (operator.add, (A, 1), ValueError, "identity"),
        (operator.mul, (A, A), TypeError, "`@`"),
        (operator.mul, (qa.ones(3), A), TypeError, "scalar"),
        (operator.truediv, (A, 0), ZeroDivisionError, "zero"),
    ],
)
def test_errors(function, arguments, kind, message):
    with pytest.raises(kind, match=message):
        function(*arguments)


def test_pickles_name_only_the_public_class_and_keep_their_layout():
    stored = pickle.dumps(A, protocol=0)
    assert b"quatarray.sparse\nSparseMatrix" in stored
    assert b"scipy" not in stored
    assert np.array_equal(pickle.loads(stored).toarray(), A.toarray())
    old = object.__new__(SparseMatrix)
    old.__setstate__({"shape": (1, 2), "csr": [([1 + 2j], [0], [0, 1]), ([3 + 4j], [1], [0, 1])]})
    assert old.toarray().components.tolist() == [[[1, 2, 0, 0], [0, 0, 3, 4]]]


def test_importing_leaves_scipy_sparse_alone():
    code = "import sys, quatarray.sparse; assert 'scipy.sparse' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("shape", [(5, 7), (4, 1), (0, 3)])
def test_parts_transposes_and_diagonals(parts, shape):
    a = scattered(*shape, parts, 0, 0.5)
    A = sparse(a)
    assert np.array_equal(A.T.toarray().components, a.swapaxes(0, 1))
    assert np.array_equal(A.conj().toarray().components, a * [1, -1, -1, -1])
    for k in (0, 2, -1, 9):
        assert np.array_equal(A.diagonal(k).components, np.diagonal(a, k).T)
    for n, part in enumerate([A.w, A.x, A.y, A.z]):
        assert (type(part), part.dtype) == (sp.csr_array, float)
        assert part.nnz == np.count_nonzero(a[..., n])
        assert np.array_equal(part.toarray(), a[..., n])
        part.data[:] = part.indices[:] = part.indptr[:] = 0
    assert np.array_equal(A.toarray().components, a)


@pytest.mark.parametrize("parts", PARTS)
@pytest.mark.parametrize("shape", [(3, 2), (1, 1), (0, 2)])
def test_kron(parts, shape):
    a, b = scattered(*shape, parts, 0, 0.7), scattered(4, 5, "full", 1, 0.7)
    for x, y in ((a, b), (b, a)):
        exact = hamilton(x[:, None, :, None], y[None, :, None, :])
        exact = exact.reshape(len(x) * len(y), x.shape[1] * y.shape[1], 4)
        for K in (kron(sparse(x), sparse(y)), kron(qa.asarray(x), sparse(y), format="coo")):
            assert error(K.toarray(), exact) < 1e-15
            assert K.nnz == exact.any(-1).sum()
            assert error(K @ qa.ones(K.shape[1]), exact.sum(axis=1)) < 1e-14


def test_kron_takes_scipys_arrays_and_names_bad_arguments():
    K = kron(sp.eye_array(2), [[qa.j]])
    assert np.array_equal(K.toarray(), qa.j * qa.eye(2))
    with pytest.raises(ValueError, match="B must be a matrix"):
        kron(K, [1, 2])
    with pytest.raises(ValueError, match="format must be"):
        kron(K, K, "dense")
