"""The functions of rotations in compiled code, against SciPy and the functions outside it."""

import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError
from numba.typed import List
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

import quatarray as qa


def everything(p, q, v, t):
    quaternions = qa.normalize(p), qa.slerp(p, q, t), qa.rotate(p, qa.from_vector(v) + 2)
    vectors = qa.rotate(p, v), qa.axis(p), qa.to_xyzw(qa.from_xyzw(qa.to_xyzw(p)))
    return quaternions, vectors, (qa.angle(p), qa.rotation_distance(p, q), qa.inner(p, q))


compiled = njit(everything)


def test_against_scipy(rng):
    for _ in range(20):
        p, q = qa.random.normal(2, rng=rng)
        v, t = rng.normal(size=3), rng.random()
        both = Rotation.from_quat([p.components, q.components], scalar_first=True)
        (unit, between, turned), (vector, axis, xyzw), (angle, distance, inner) = compiled(
            p, q, v, t
        )
        assert_allclose(unit.components, both[0].as_quat(scalar_first=True))
        assert_allclose(qa.to_rotation(between).as_matrix(), Slerp([0, 1], both)(t).as_matrix())
        assert_allclose(turned.components, [2, *both[0].apply(v)])
        assert_allclose(vector, both[0].apply(v))
        assert_allclose(axis * angle, both[0].as_rotvec())
        assert xyzw.tolist() == [p.x, p.y, p.z, p.w]
        assert_allclose(distance, (both[0].inv() * both[1]).magnitude())
        assert_allclose(inner, p.components @ q.components)


def test_extreme_values_give_what_they_do_outside(rng):
    edges = [0.0, 0.0, 1.0, -2.5, 1e-320, -1e-200, 1e-60, 1e200, np.inf, np.nan]
    values = qa.array(np.vstack([rng.choice(edges, (300, 4)), rng.choice(edges[:-2], (500, 4))]))
    values = values[values != 0]
    others = values[rng.permutation(len(values))]
    v = rng.normal(size=(len(values), 3)) * rng.choice([0, 1, 1e-200, 1e200], (len(values), 1))
    t = rng.choice([0, 0.3, 1, -4], len(values))
    with np.errstate(all="ignore"):
        expected = sum(everything(values, others, v, t), ())
    found = [sum(compiled(*row), ()) for row in zip(values, others, v, t, strict=True)]
    # Between rotations that are half a turn apart, rounding chooses the way.
    decided = ~(abs(expected[-2] - np.pi) < 1e-9)
    for number, wanted in enumerate(expected):
        a, b = (
            np.array([getattr(x, "components", x) for x in column]).reshape(len(v), -1)[decided]
            for column in ([row[number] for row in found], wanted)
        )
        if wanted is expected[-1]:  # whether an overflow ends as NaN depends on fused products
            a, b = (np.where(np.isfinite(x), x, np.nan) for x in (a, b))
        size = np.max(abs(b), axis=1, keepdims=True, where=np.isfinite(b), initial=1e-290)
        size = 1.0 if wanted is expected[-2] else size  # a distance has the rounding of p and q
        assert_allclose(a / size, b / size, atol=1e-13, err_msg=str(number))


def test_vectors_in_any_container():
    turn = njit(lambda v: qa.rotate(qa.k, v))
    for v in (1, 2.0, 3), List([1, 2, 3]), np.float32([1, 0, 2, 0, 3])[::2]:
        assert turn(v).tolist() == [-1, -2, 3]
    assert njit(lambda: qa.from_vector([1.0, 2, 3]))() == qa.quaternion(0, 1, 2, 3)


def test_bad_values():
    zero, v = qa.quaternion(), np.ones(3)
    for p, q in (zero, qa.one), (qa.one, zero):
        with pytest.raises(ValueError, match="is zero"):
            compiled(p, q, v, 0.5)
    with pytest.raises(ValueError, match="length 3"):
        compiled(qa.one, qa.one, np.ones(2), 0.5)
    with pytest.raises(ValueError, match=r"\(x, y, z, w\)"):
        njit(lambda x: qa.from_xyzw(x))(v)


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (lambda x: qa.normalize(x), qa.ones(2), "`normalize` takes single quaternions"),
        (lambda x: qa.rotate(qa.k, x), np.ones((2, 3)), "3 reals in a tuple"),
        (lambda x: qa.rotate(qa.k, x), qa.ones(3), "3 reals in a tuple"),
        (lambda x: qa.from_vector(x), (1, 2), "3 reals in a tuple"),
        (lambda x: qa.slerp(qa.i, qa.j, x), np.ones(2), "one real t"),
    ],
)
def test_what_is_unsupported_says_so(function, argument, message):
    with pytest.raises(TypingError, match=message):
        njit(function)(argument)
