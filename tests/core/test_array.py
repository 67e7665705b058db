"""Construction, views, indexing, conversion and printing."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import quatarray as qa
from quatarray import i, j, k


def test_constructors_copy_only_when_they_must():
    buffer = np.arange(24.0).reshape(2, 3, 4)
    assert np.shares_memory(qa.QuaternionArray(buffer).components, buffer)
    assert qa.asarray(buffer).shape == (2, 3)
    assert np.shares_memory(qa.asarray(np.asarray(qa.asarray(buffer))).components, buffer)
    assert not np.shares_memory(qa.array(buffer).components, buffer)


def test_strided_components():
    A = qa.array(np.arange(12.0).reshape(2, 6)[:, 1:5])
    assert A.components.tolist() == [[1, 2, 3, 4], [7, 8, 9, 10]]
    assert np.asarray(qa.asarray(np.arange(12.0).reshape(2, 6)[:, 1:5]))["z"].tolist() == [4, 10]


def test_broadcast_components_compute_without_warnings():
    components, _ = np.broadcast_arrays(np.eye(4)[1], np.ones((3, 4)))
    for A in (qa.asarray(components), np.broadcast_arrays(i, np.ones(3))[0]):
        assert (A * qa.full(3, j)).tolist() == [k] * 3
        assert A @ A == -3


def test_lists_of_quaternions_count_numbers_as_elements():
    A = qa.array([[1, 2j, Fraction(1, 2), k]])
    assert A.components.tolist() == [[[1, 0, 0, 0], [0, 2, 0, 0], [0.5, 0, 0, 0], [0, 0, 0, 1]]]
    assert qa.array([]).shape == (0,)
    with pytest.raises(ValueError, match="one shape"):
        qa.array([i, [j, k]])


def test_record_arrays_are_read_by_field_name():
    records = np.array([(2, 3, 4, 1)], dtype=[(name, ">f4") for name in "xyzw"])
    assert qa.asarray(records).components.tolist() == [[1, 2, 3, 4]]


def test_bad_components():
    with pytest.raises(ValueError, match=r"\(4, 3, 8\).*np.moveaxis\(x, 0, -1\)"):
        qa.array(np.zeros((4, 3, 8)))
    with pytest.raises(ValueError, match="from_components"):
        qa.array(1.0)
    with pytest.raises(TypeError, match="from_complex"):
        qa.array(np.zeros(4, complex))
    with pytest.raises(TypeError, match="masked"):
        qa.array(np.ma.zeros(4))
    with pytest.raises(TypeError, match="must be real"):
        qa.from_components(1j)
    with pytest.raises(ValueError, match="length 3"):
        qa.from_vector([1, 2])
    with pytest.raises(TypeError, match="dtype must be"):
        qa.zeros(2, dtype=float)


def test_scalars():
    assert qa.quaternion(1, z=4).components.tolist() == [1, 0, 0, 4]
    assert qa.quaternion(1 + 2j) == 1 + 2 * i
    assert (i.shape, qa.array([i]).shape) == ((), (1,))
    assert [bool(k), bool(qa.quaternion())] == [True, False]
    for attempt in (len, iter, float, int, complex, hash, lambda q: qa.quaternion([1, 2, 3, 4])):
        with pytest.raises(TypeError):
            attempt(i)
    with pytest.raises(TypeError, match="at most once"):
        qa.quaternion(1, w=2)


def test_constants_cannot_change():
    total = qa.one
    total += i
    assert (total, qa.one) == (qa.quaternion(1, 1), 1)
    with pytest.raises(ValueError, match="read-only"):
        i[...] = 0
    with pytest.raises(ValueError, match="read-only"):
        np.add(j, j, out=j)


def test_parts_are_views():
    A = qa.array([[1, 2, 3, 4]])
    assert [part.tolist() for part in (A.w, A.x, A.y, A.z, A.real)] == [[1], [2], [3], [4], [1]]
    assert A.imag.tolist() == A.vector.tolist() == [[2, 3, 4]]
    A.w += 1
    A.vector[0, 0] = 7
    A.to_complex()[1][0] = 8 + 9j
    assert A.components.tolist() == [[2, 7, 8, 9]]


def test_np_asarray_is_records_and_never_floats():
    A = qa.ones((2, 3))
    assert (np.asarray(A).shape, np.asarray(A).dtype.names) == ((2, 3), ("w", "x", "y", "z"))
    assert A.dtype == qa.quaternion
    assert not np.shares_memory(np.array(A), A.components)
    with pytest.raises(TypeError, match=r"\.components"):
        np.asarray(A, dtype=float)
    with pytest.raises((TypeError, ValueError)):
        np.zeros(5)[0] = i
    with pytest.raises(TypeError):
        np.zeros(6)[:] = A.ravel()


def test_astype_refuses_to_drop_parts():
    assert_array_equal((2 * qa.ones(2)).astype(float), [2.0, 2.0], strict=True)
    assert (1 + i).astype(complex) == 1 + 1j
    for value, dtype in [(1 + i, float), (1 + 1e-9 * j, complex), (qa.quaternion(1, np.nan), int)]:
        with pytest.raises(TypeError, match="drop parts"):
            value.astype(dtype)


KEYS = [
    0, -1, (1, 2), (..., 1), (None, ..., None), np.s_[::-1, 1:], np.s_[[0, 1], :, [3, 0]],
    np.arange(24).reshape(2, 3, 4) % 5 == 0, (0, 1, 2), (), np.s_[:0], True,
]  # fmt: skip


@pytest.mark.parametrize("key", KEYS, ids=range(len(KEYS)))
def test_indexing_and_assignment_count_quaternions(key):
    A = qa.random.normal((2, 3, 4), rng=0)
    z1, z2 = (z.copy() for z in A.to_complex())
    assert_array_equal(A[key].components, qa.from_complex(z1[key], z2[key]).components, strict=True)
    A[key] = 2 + 3 * k
    z1[key], z2[key] = 2, 3j
    assert np.all(qa.from_complex(z1, z2) == A)


def test_assigned_reals_are_elements_even_if_there_are_four():
    A = qa.zeros(4)
    A[:] = [1, 2, 3, 4]
    assert A.w.tolist() == [1, 2, 3, 4]
    assert not A.vector.any()


def test_elements_are_copies_and_slices_are_views():
    a = qa.array([i, j])
    a[0], a[1] = a[1], a[0]
    assert a.tolist() == [j, i]
    a[:1][0] = k
    assert list(a) == [k, i]
    assert k in a
    for key in ((0, 0), "w"):
        with pytest.raises(IndexError):
            a[key]


def test_reshaping():
    A = qa.random.normal((2, 3, 4), rng=0)
    for move in (
        lambda x: x.reshape(4, -1),
        lambda x: x.reshape((6, 4), order="F"),
        lambda x: x.T.ravel(),
        lambda x: x.mT,
        lambda x: x.transpose(1, 0, 2).flatten(),
        lambda x: x[:1].squeeze().swapaxes(0, 1),
        lambda x: x.copy("F"),
    ):
        assert_array_equal(move(A).y, move(A.y), strict=True)
    assert_array_equal(A.H.components, A.components.swapaxes(1, 2) * [1, -1, -1, -1])
    assert (A.ndim, A.size, A.nbytes, A.itemsize, len(A)) == (3, 24, 768, 32, 2)


def test_printing():
    q = qa.quaternion(1, -0.5, 1e-20, np.inf)
    assert repr(q) == "quaternion(1, -0.5, 1e-20, inf)"
    assert str(q) == "1-0.5i+1e-20j+infk"
    assert f"{i / 3:.2f}" == "0.00+0.33i+0.00j+0.00k"
    assert repr(qa.zeros((0, 2))) == "QuaternionArray([], shape=(0, 2))"
    with np.printoptions(precision=2):
        assert str(qa.array([i / 3])) == "[0+0.33i+0j+0k]"
    text = repr(qa.ones((500, 500)))
    assert len(text) < 1000
    assert "..." in text
    assert text.endswith("shape=(500, 500))")


def test_random():
    assert np.all(qa.random.normal(3, rng=1) == qa.random.normal(3, rng=np.random.default_rng(1)))
    np.testing.assert_allclose(
        np.cov(qa.random.normal(20_000, rng=0).components.T), np.eye(4), atol=0.05
    )
    np.testing.assert_allclose(abs(qa.random.unit((2, 3), rng=0)), 1)
    assert qa.random.unit().shape == ()


def test_assert_allclose():
    qa.testing.assert_allclose(qa.array([1 + 1e-9 * k, np.nan, np.inf]), [1, np.nan, np.inf])
    for actual, desired in [(i, j), (qa.ones(2), qa.ones((1, 2))), (i, np.nan), (i, np.inf)]:
        with pytest.raises(AssertionError, match="Not equal"):
            qa.testing.assert_allclose(actual, desired)
    with pytest.raises(AssertionError, match=r"1 / 2\nLargest difference: 1.41 at \(1,\)"):
        qa.testing.assert_allclose([i, j], [i, k])
