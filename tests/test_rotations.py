import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

import quatarray as qa
from quatarray import i, k


def scipy_rotation(q):
    return Rotation.from_quat(np.roll(q.components, -1, axis=-1))


def test_rotate(rng):
    q, v = qa.random.normal(5, rng=rng), rng.normal(size=(5, 3))
    expected = scipy_rotation(q).apply(v)
    assert_allclose(qa.rotate(q, v), expected)
    assert_allclose(qa.rotate(q * 1e-200, v), expected)
    assert_allclose(qa.rotate(q[:, None], v)[2], scipy_rotation(q[2]).apply(v))
    qa.testing.assert_allclose(qa.rotate(q, 7 + qa.from_vector(v)), 7 + qa.from_vector(expected))
    assert qa.rotate(qa.array([i, k]), [[0, 1, 0], [1, 0, 0]]).tolist() == [[0, -1, 0], [-1, 0, 0]]


def test_conversions():
    q, r = qa.random.unit((2, 4), rng=0)
    assert_allclose(qa.to_rotation(q).as_matrix(), scipy_rotation(q).as_matrix())
    product = qa.from_rotation(qa.to_rotation(q) * qa.to_rotation(r))
    assert_allclose(abs(qa.inner(product, q * r)), 1)
    assert qa.from_rotation(Rotation.identity()) == 1


def test_slerp():
    q0, q1 = qa.random.normal((2, 8), rng=0)
    t = np.linspace(0, 1, 5)
    path = qa.slerp(q0, q1, t[:, None])
    assert_allclose(abs(path), 1)
    for n in range(8):
        expected = Slerp([0, 1], scipy_rotation(qa.array([q0[n], q1[n]])))(t)
        assert_allclose(scipy_rotation(path[:, n]).as_matrix(), expected.as_matrix(), atol=1e-14)
    for same in (q0, -q0):
        qa.testing.assert_allclose(qa.slerp(q0, same, 0.3), qa.normalize(q0))


def test_bad_input():
    with pytest.raises(ValueError, match=r"index \(1,\) is zero"):
        qa.rotate(qa.array([i, 0]), [1, 0, 0])
    with pytest.raises(ValueError, match="length 3"):
        qa.rotate(i, [1, 0, 0, 0])
    with pytest.raises(TypeError, match="components or reals"):
        qa.normalize([1, 2, 3, 4])
    with pytest.raises(TypeError, match="scipy Rotation"):
        qa.from_rotation(np.eye(3))
    with pytest.raises(TypeError, match="t must be real"):
        qa.slerp(i, k, i)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (qa.normalize, "q"),
        (lambda x: qa.rotate(x, i), "q"),
        (lambda x: qa.to_rotation(x[0] if np.ndim(x) > 1 else x).as_quat(), "q"),
        (lambda x: qa.slerp(x, k, 0.5), "q0"),
        (lambda x: qa.slerp(k, x, 0.5), "q1"),
        (lambda x: qa.inner(x, 1 + k), "a"),
        (lambda x: qa.inner(1 + k, x), "b"),
    ],
)
@pytest.mark.parametrize("plain", [[3, -4, 12], (0.1, 0.2, 1.5), np.ones((5, 3))])
def test_vectors_taken_as_reals_warn(call, name, plain):
    with pytest.warns(UserWarning, match=f"^{name} is a plain.*qa.from_vector") as caught:
        result = call(plain)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.all(result == call(qa.from_components(plain)))


def test_components_taken_as_reals_warn():
    with pytest.warns(UserWarning, match="qa.asarray"):
        assert qa.inner(qa.one, [0, 0, 0, 1]).tolist() == [0, 0, 0, 1]
    with pytest.warns(UserWarning, match="qa.asarray.*moved last"):
        qa.normalize(np.ones((4, 7)))


def test_other_operands_do_not_warn():
    assert qa.normalize(-2) == -1
    assert qa.normalize([2j, 3, -4]).tolist() == [i, 1, -1]
    assert qa.inner([i, k, 1], 2).tolist() == [0, 0, 2]
    assert qa.slerp(1, 1, [0, 0.5, 1]).tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ([1, 0, np.nan, 0], "NaN"),
        ([np.inf, np.nan, 0, 0], "NaN"),
        ([np.inf, 0, 0, -np.inf], "infinite"),
    ],
)
def test_what_is_not_finite_is_no_rotation(row, fault):
    q = qa.array([[1, 0, 0, 0], row])
    with pytest.raises(ValueError, match=rf"index \(1,\) is {fault}"):
        qa.to_rotation(q)
    with pytest.raises(ValueError, match=f"is {fault}"):
        qa.to_rotation(q[1])
    with np.errstate(invalid="ignore"):
        assert np.isnan(qa.rotate(q, [1, 2, 3])).all(axis=1).tolist() == [False, True]


def test_one_infinite_part_is_its_direction():
    assert qa.from_rotation(qa.to_rotation(qa.quaternion(5, 0, 0, np.inf))) == qa.k


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_conversions_keep_the_components(rng, scale):
    q = qa.random.unit(21, rng=rng)
    rotation = qa.to_rotation(q * np.where(np.arange(21) % 2, scale, 3))
    assert_allclose(rotation.as_quat(scalar_first=True), q.components)
    assert_allclose(qa.from_rotation(rotation).components, q.components)


@pytest.mark.parametrize("vector", [[np.inf, 0, 1], [1, np.nan, 1]])
def test_a_vector_that_is_not_finite_spoils_no_other(vector):
    with np.errstate(invalid="ignore"):
        spoilt, clean = qa.rotate(k, [vector, [1, 2, 3]])
    assert np.isnan(spoilt).any()
    assert clean.tolist() == [-1, -2, 3]


def test_inner(rng):
    a, b = rng.normal(size=(21, 1, 4)), rng.normal(size=(3, 4))
    a[5, 0, 1], a[6, 0, 2] = np.inf, np.nan
    assert_allclose(qa.inner(qa.asarray(a), qa.asarray(b)), (a * b).sum(axis=-1))
    assert isinstance(qa.inner(i, i), float)
