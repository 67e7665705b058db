"""Angles, axes, distances and means."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import quatarray as qa

SCALES = [1, -3, 1e-30, 1e-200, -1e200]


@pytest.mark.parametrize("scale", SCALES)
def test_angle_axis_and_distance_agree_with_scipy(rng, scale):
    p, q = qa.random.normal((2, 37), rng=rng)
    P, Q = qa.to_rotation(p), qa.to_rotation(q)
    assert_allclose(qa.angle(q * scale), Q.magnitude(), rtol=1e-14)
    assert_allclose(qa.axis(q * scale) * qa.angle(q)[:, None], Q.as_rotvec(), atol=1e-14)
    table = qa.rotation_distance(p[:, None] * scale, q * scale)
    assert_allclose(table[5], (P[5].inv() * Q).magnitude(), rtol=1e-14)
    assert not qa.rotation_distance(q * scale, -q * scale).any()


@pytest.mark.parametrize("small", [1e-5, 1e-9, 1e-17, 1e-100, 1e-170, 1e-300])
@pytest.mark.parametrize("scale", [1, -1e-7])
def test_digits_at_tiny_angles_and_near_a_half_turn(small, scale):
    u = np.array([2, -3, 6]) / 7
    q = (np.cos(small / 2) + qa.from_vector(u * np.sin(small / 2))) * scale
    mean = qa.mean_rotation(qa.array([q, qa.one]))
    for found in qa.angle(q), qa.rotation_distance(scale, q), 2 * qa.angle(mean):
        assert_allclose(found, small, rtol=2e-15)
    half = (np.sin(small / 2) + qa.from_vector(u * np.cos(small / 2))) * scale
    assert_allclose([qa.angle(half), qa.rotation_distance(1, half)], np.pi - small, rtol=3e-16)
    assert_allclose([qa.axis(q), qa.axis(half)], [u, u], rtol=1e-15)


def test_distance_of_close_orientations_against_exact_arithmetic(rng):
    p = qa.random.unit(9, rng=rng)
    q = p + 1e-12 * qa.random.normal(9, rng=rng)
    a, b = (np.vectorize(Fraction)(x.components) for x in (p, q))
    sines = 1 - (a * b).sum(1) ** 2 / ((a * a).sum(1) * (b * b).sum(1))
    assert_allclose(qa.rotation_distance(p, -q), 2 * np.sqrt(sines.astype(float)), rtol=1e-3)
    if float(qa.inner(qa.quaternion(1 + 2**-30, 1), qa.quaternion(1 - 2**-30, -1))):  # has FMA
        assert_allclose(qa.rotation_distance(p, -q), 2 * np.sqrt(sines.astype(float)), rtol=1e-13)


@pytest.mark.parametrize("scale", SCALES)
def test_axis_where_it_is_a_convention(scale):
    q = qa.array([1, -qa.j, qa.k, 4 * qa.k - 3 * qa.i]) * scale
    assert_allclose(qa.axis(q), [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0, -0.8]])


@pytest.mark.parametrize("f", [qa.angle, qa.axis, lambda q: qa.rotation_distance(qa.j, q)])
def test_zeros_are_refused_and_nan_stays_local(f):
    q = qa.array([[1, 2, 3, 4], [np.nan, 0, 0, 0], [1, 0, np.nan, 0], [1, np.inf, 0, 0]])
    assert_array_equal(f(q)[0], f(q[0]))
    assert np.isnan(f(q)[1:]).all()
    assert len(f(q[:0])) == 0
    with pytest.raises(ValueError, match=r"index \(1,\) is zero"):
        f(qa.array([qa.i, 0]))
    with pytest.raises(TypeError, match="last axis of 4"):
        f(q.components)


@pytest.mark.parametrize("scale", SCALES)
def test_mean_agrees_with_scipy(rng, scale):
    q, w = qa.random.normal((3, 6, 2), rng=rng), rng.random((3, 6, 2))

    def check(mean, q, w=None):
        expected = Rotation.from_quat(q.ravel().components, scalar_first=True).mean(w)
        assert_allclose(mean.components, expected.as_quat(True, scalar_first=True), atol=1e-12)

    def mean(**options):
        return qa.mean_rotation(q * scale, **options)

    check(mean(), q)
    check(mean(weights=w * abs(scale)), q, w.ravel())
    check(mean(axis=-2, weights=w[0, :, 0])[2, 1], q[2, :, 1], w[0, :, 0])
    check(mean(axis=0, weights=w[:, :, :1])[4, 1], q[:, 4, 1], w[:, 4, 0])
    check(mean(axis=(2, 0), weights=w[:, 0].T)[3], q[:, 3], w[:, 0].ravel())
    check(qa.mean_rotation(q[0, 0, 0], weights=2), q[0, 0, 0])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_mean_with_a_missing_element(bad):
    q = qa.array([[qa.i, qa.j], [-qa.i, bad]])
    before = q.copy()
    assert np.isnan(qa.mean_rotation(q, axis=0)).tolist() == [False, True]
    qa.testing.assert_allclose(qa.mean_rotation(q, axis=0, weights=np.isfinite(q)), q[0])
    assert_array_equal(q.components, before.components)


@pytest.mark.parametrize(
    ("q", "weights", "message"),
    [
        (qa.ones(0), None, "at least one"),
        (qa.zeros(2), None, "is zero"),
        (qa.ones(2), [1, -1], "not negative"),
        (qa.ones(2), [1, np.nan], "finite"),
        (qa.ones(2), [0, 0], "all the weights"),
        (qa.ones(2), [1, 1, 1], "shape"),
        (qa.ones((2, 2)), [1, 1], "shape"),
    ],
)
def test_bad_means(q, weights, message):
    with pytest.raises(ValueError, match=message):
        qa.mean_rotation(q, weights=weights)
