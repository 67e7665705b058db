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
