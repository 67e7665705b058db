"""Signs, interpolation, differentiation and integration of orientations in time."""

import numpy as np
import pytest
import quaternion
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import RotationSpline

import quatarray as qa

FRAMES = ["fixed", "body"]


def coning(t, frame="fixed"):
    """A spin about a tilted axis that circles k, and its angular velocity, of about 2 rad/s."""
    q = np.exp(0.75 * qa.k * t) * np.exp(0.6 * qa.i) * np.exp(0.5 * qa.k * t)
    omega = 1.5 * qa.k + q * qa.k / q
    return q, (omega if frame == "fixed" else q.conj() * omega * q).vector


def times(rate, uneven=True):
    t = np.arange(3 * rate + 1.0)
    return (t + uneven * np.resize([0, 0.3, -0.3, 0.1, 0.25], len(t))) / rate


def disguised(q):
    """The same rotations."""
    return q * np.resize([1, -1, -2, 1e-200, 0.3, -1e200, 1], q.shape)


def squad_error(t, margin=0):
    new = np.linspace(t[margin], t[-1 - margin], 5001)
    return qa.rotation_distance(qa.squad(disguised(coning(t)[0]), t, new), coning(new)[0]).max()


def derivative_error(t, frame):
    q, omega = coning(t, frame)
    return abs(qa.angular_velocity(disguised(q), t, frame=frame) - omega).max()


def integral_error(t, frame):
    q, omega = coning(t, frame)
    return abs(qa.integrate_angular_velocity(omega, t, q0=5 * q[0], frame=frame) - q).max()


def check_order(error, order, uneven, *arguments):
    coarse, fine = (error(times(rate, uneven), *arguments) for rate in (50, 100))
    assert coarse < 1e-3
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("uneven", "margin", "order"), [(1, 0, 2), (0, 0, 2), (0, 1, 3)])
def test_order_of_squad(uneven, margin, order):
    check_order(squad_error, order, uneven, margin)


@pytest.mark.parametrize("error", [derivative_error, integral_error])
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("uneven", [False, True])
def test_order_four(error, frame, uneven):
    check_order(error, 4, uneven, frame)


def test_agreement_with_numpy_quaternion_and_scipy(rng):
    t = times(50)
    (q, omega), new = coning(t), rng.uniform(0, 3, 99)
    theirs = quaternion.as_quat_array(q.components)
    expected = qa.asarray(quaternion.squad(theirs, t, new))
    qa.testing.assert_allclose(qa.squad(q, t, new), expected, rtol=1e-13)
    assert_allclose(qa.angular_velocity(q, t), quaternion.angular_velocity(theirs, t), atol=1e-5)
    body = RotationSpline(t, qa.to_rotation(q))(t, 1)
    assert_allclose(qa.angular_velocity(q, t, frame="body")[9:-9], body[9:-9], atol=1e-5)
    end = quaternion.integrate_angular_velocity((t, omega), 0, t[-1])[1][-1]
    assert abs(qa.integrate_angular_velocity(omega, t)[-1] - qa.asarray(end)) < 1e-7
    q = qa.random.unit((4, 9, 3), rng=rng)
    for axis in 0, 1, -1:
        expected = quaternion.unflip_rotors(quaternion.as_quat_array(q.components), axis)
        assert np.array_equal(qa.unflip(q, axis=axis), qa.asarray(expected))


@pytest.mark.parametrize("n", [2, 3, 4, 9])
@pytest.mark.parametrize("step", [0, 1e-200, 1e-12, 0.1, np.pi - 1e-9])
def test_a_steady_turn_is_exact(n, step):
    t, omega = np.cumsum(np.resize([1, 1, 0.5], n)) - 1, step * np.array([2, -3, 6]) / 7
    q, new = np.exp(qa.from_vector(omega / 2) * t), np.linspace(0, t[-1], 7)
    rates, close = np.tile(omega, (n, 1)), {"rtol": 1e-13, "atol": 1e-14 * step}
    assert_allclose(qa.angular_velocity(-3 * q, t), rates, **close)
    assert_allclose(qa.integrate_angular_velocity(rates, t).vector, q.vector, **close)
    assert_allclose(
        qa.squad(q, t, new).vector, np.exp(qa.from_vector(omega / 2) * new).vector, **close
    )


def test_squad_is_smooth_through_distant_samples(rng):
    q, t = qa.random.unit((12, 20), rng=rng), np.cumsum(rng.uniform(0.5, 2, 12))
    qa.testing.assert_allclose(qa.squad(q, t, t), qa.unflip(q), rtol=1e-14)
    before, at, after = (qa.squad(q, t, t[1:-1] + d) for d in (-1e-7, 0, 1e-7))
    assert abs(before - 2 * at + after).max() < 1e-11
    assert abs(np.diff(qa.squad(q, t, np.linspace(t[0], t[-1], 4000)), axis=0)).max() < 0.1


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_exact_half_turns_go_the_way_of_their_signs(scale, rng):
    q, t = qa.array([1, -qa.k, -qa.one, qa.k, 1]) * scale, np.arange(5)
    assert_allclose(qa.angular_velocity(q, t)[:, 2], -np.pi)
    qa.testing.assert_allclose(
        qa.squad(q, t, t[1:] - 0.5), np.exp(-qa.k * np.pi / 2 * (t[1:] - 0.5))
    )
    q = q[:, None] * qa.random.unit(50, rng=rng)
    assert_allclose(qa.angular_velocity(q, t)[..., 2], -np.pi)


def test_squad_stays_unit_beside_a_tiny_step(rng):
    q, t = qa.random.unit((4, 50), rng=rng), [0, 1, 1 + 1e-9, 2]
    assert_allclose(abs(qa.squad(q, t, np.linspace(0, 2, 20))), 1, rtol=1e-13)


def test_tracks_are_independent(rng):
    t, omega = times(3), rng.normal(size=(3, 10, 2, 3)).swapaxes(0, 1)
    q0, new = qa.random.normal((4, 1, 2), rng=rng), rng.uniform(0, 3, (5, 6))
    q = qa.integrate_angular_velocity(omega, t, q0=q0)
    track = qa.integrate_angular_velocity(omega[:, 2, 1], t, q0=q0[3, 0, 1])
    qa.testing.assert_allclose(q[:, 3, 2, 1], track)
    qa.testing.assert_allclose(qa.squad(q.mT, t, new)[4, 5, 3, 1, 2], qa.squad(track, t, new[4, 5]))
    assert_allclose(qa.angular_velocity(q.mT, t)[:, 3, 1, 2], qa.angular_velocity(track, t))
    assert qa.squad(q, t, []).shape == (0, 4, 3, 2)
    assert qa.squad(q[:, :0], t, 1).shape == (0, 3, 2)
    assert qa.angular_velocity(q[:, :0], t).shape == (10, 0, 3, 2, 3)
    assert qa.integrate_angular_velocity(omega[:1], t[:1]).shape == (1, 3, 2)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_missing_sample_stays_local(bad):
    t = times(50)
    q, omega = coning(t)
    q = disguised(q)
    q.y[[0, 40, 90, 92]] = bad
    found = qa.angular_velocity(q, t)
    assert np.flatnonzero(np.isnan(found).any(axis=1)).tolist() == [0, 40, 90, 91, 92]
    assert np.nanmax(abs(found - omega)) < 1e-6
    assert_array_equal(np.isfinite(qa.squad(q, t, t)), np.isfinite(q))
    new = (t[1:] + t[:-1]) / 2
    errors = qa.rotation_distance(qa.squad(q, t, new), coning(new)[0])
    assert np.flatnonzero(~(errors < 1e-3)).tolist() == [0, 39, 40, 89, 90, 91, 92]


def test_unflip_passes_over_gaps_and_keeps_moduli():
    q = qa.from_components([0, -1e-200, np.nan, 1e-200, 0, 1e200, np.inf, -2])
    assert_array_equal(qa.unflip(q).w, [0, -1e-200, np.nan, -1e-200, 0, -1e200, np.inf, -2])
    assert q.w[3] > 0


def test_integer_time_stamps_keep_their_digits():
    ticks = np.array([0, 1001, 2003, 2999, 4007])
    (q, omega), stamps = coning(ticks / 1e4), ticks + 1_700_000_000_000_000_000
    assert_array_equal(qa.angular_velocity(q, stamps), qa.angular_velocity(q, ticks / 1))
    assert qa.squad(q, stamps, stamps[1] + 7) == qa.squad(q, ticks / 1, 1008.0)
    assert abs(qa.integrate_angular_velocity(omega / 1e4, stamps, q0=q[0]) - q).max() < 1e-5


@pytest.mark.parametrize(
    "call",
    [
        lambda t, n: qa.squad(qa.ones(n), t, 0),
        lambda t, n: qa.angular_velocity(qa.ones(n), t),
        lambda t, n: qa.integrate_angular_velocity(np.ones((n, 3)), t),
    ],
)
def test_bad_times(call):
    for t, n, message in [
        ([0, 2, 1], 3, r"t\[2\] = 1 is before"),
        (np.uint8([0, 2, 1]), 3, "is before"),
        ([0, 1, 1], 3, "repeats"),
        ([0, np.nan, 1], 3, "finite"),
        ([0, 1], 3, "one time for each"),
        ([[0, 1]], 2, "1-D"),
        ([], 0, "too few"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(t, n)
    with pytest.raises(TypeError, match="timedelta64"):
        call(np.array([0, 1], "M8[s]"), 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qa.squad(qa.ones(2), [0, 1], [0.5, 1.25]), "holds 1.25"),
        (lambda: qa.squad(qa.ones(2), [0, 1], np.nan), "holds nan"),
        (lambda: qa.squad(qa.ones(1), [0], 0), "too few"),
        (lambda: qa.squad(qa.array([qa.i, 0]), [0, 1], 0), "is zero"),
        (lambda: qa.angular_velocity(qa.array([qa.i, 0]), [0, 1]), "is zero"),
        (lambda: qa.angular_velocity(qa.ones(2), [0, 1], frame="world"), "frame must"),
        (lambda: qa.integrate_angular_velocity([[0, np.nan, 0]], [0]), r"index \(0, 1\)"),
        (lambda: qa.integrate_angular_velocity([0, 0, 1], [0, 1, 2]), "must have the shape"),
        (lambda: qa.integrate_angular_velocity([[0, 0, 1]], [0], q0=0), "is zero"),
        (lambda: qa.integrate_angular_velocity(np.ones((1, 2, 3)), [0], q0=qa.ones(3)), "q0"),
    ],
)
def test_bad_series(call, message):
    with pytest.raises(ValueError, match=message):
        call()
