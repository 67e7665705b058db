"""Series as sensors log them, against the motion that is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation, Slerp

import quatarray as qa

from .test_orientation_series import coning

EVEN = np.arange(1600) / 200


def bursts(sizes, apart=1e-5):
    """Each sample is stamped when its burst arrives."""
    ends = np.cumsum(np.resize(sizes, len(EVEN)))
    last = ends[np.searchsorted(ends, np.arange(len(EVEN)), side="right")] - 1
    return last / 200 - (last - np.arange(len(EVEN))) * apart


def without(*gaps):
    return np.delete(EVEN, np.concatenate([np.arange(*gap) for gap in gaps]))


_rng = np.random.default_rng(1)
BURSTS = {
    "twos": bursts([2]),
    "fours": bursts([4]),
    "loose fours": bursts([4], 5e-4),
    "32s": bursts([32]),
    "100s": bursts([100]),
    "varying": bursts([3, 5, 1, 4, 8]),
}
SHORT_STEPS = BURSTS | {
    "jitter": EVEN + _rng.uniform(-0.49, 0.49, len(EVEN)) / 200,
    "near repeats": np.sort(np.r_[EVEN, EVEN[::97] + 1e-7]),
    "lossy": EVEN[_rng.random(len(EVEN)) < 0.5],
    "short dropout": without((800, 820)),
}
STAMPS = SHORT_STEPS | {
    "dropout": without((800, 1100)),
    "dropouts at the ends": without((2, 200), (1300, 1599)),
    "island": without((500, 800), (810, 1100)),
    "lone sample": without((500, 800), (801, 1100)),
}


def noise(rng, count, sigma, kind):
    """White; or rounded to steps of 3 sigma, so that most readings repeat; or filtered."""
    x = rng.normal(0, sigma, (count + 4, 20, 3))
    if kind == "filtered":
        return (x[4:] + x[3:-1] + x[2:-2] + x[1:-3]) / 2
    return x[4:] if kind == "white" else np.round(x[4:] / (3 * sigma)) * 3 * sigma


def trapezoid(omega, t):
    """In the fixed frame, for each track."""
    steps = np.exp(qa.from_vector(omega[1:] + omega[:-1]) * np.diff(t)[:, None] / 4)
    return np.cumprod(steps.conj(), axis=0).conj()


def wobble(rng, t, kind):
    return np.exp(qa.from_vector(noise(rng, len(t), 1e-3, kind)) / 2)


KINDS = pytest.mark.parametrize("kind", ["white", "quantised", "filtered"])


@KINDS
@pytest.mark.parametrize("stamps", STAMPS)
def test_a_gyroscope_at_rest_drifts_as_by_the_trapezoid_rule(rng, stamps, kind):
    t = STAMPS[stamps]
    omega = noise(rng, len(t), 0.01, kind)
    drift = qa.angle(qa.integrate_angular_velocity(omega, t)).max(axis=0)
    assert (drift < 2 * qa.angle(trapezoid(omega, t)).max(axis=0)).all()


@pytest.mark.parametrize("stamps", STAMPS)
def test_a_noisy_motion_is_no_worse_than_by_the_trapezoid_rule(rng, stamps):
    t = STAMPS[stamps]
    q, omega = coning(EVEN if stamps in BURSTS else t)
    omega = omega[:, None] + noise(rng, len(t), 0.01, "white")
    ours = qa.integrate_angular_velocity(omega, t, q0=q[0])[1:]
    ours, theirs = (
        qa.rotation_distance(x, q[1:, None]) for x in (ours, trapezoid(omega, t) * q[0])
    )
    assert ours.max(axis=0).mean() < 1.1 * theirs.max(axis=0).mean()


@pytest.mark.parametrize("stamps", SHORT_STEPS)
@pytest.mark.parametrize("frame", ["fixed", "body"])
def test_smooth_samples_keep_the_fourth_order(stamps, frame):
    t = STAMPS[stamps]
    q, omega = coning(t, frame)
    again = qa.integrate_angular_velocity(omega, t, q0=q[0], frame=frame)
    assert qa.rotation_distance(again, q).max() < 5 * np.mean(np.diff(t) ** 5) / np.diff(t).mean()
    assert abs(qa.angular_velocity(q, t, frame=frame) - omega).max() < 1e-6


@KINDS
@pytest.mark.parametrize("stamps", STAMPS)
def test_the_velocity_is_about_as_noisy_as_with_even_steps(rng, stamps, kind):
    t = STAMPS[stamps]
    q, omega = coning(EVEN if stamps in BURSTS else t)
    errors = qa.angular_velocity(q[:, None] * wobble(rng, t, kind), t) - omega[:, None]
    # With even steps the deviation is 0.19 rad/s, and at the two ends 1.1.
    assert errors.std() < 0.5
    assert abs(errors).max() < 12


@pytest.mark.parametrize("stamps", [x for x in BURSTS if x != "100s"])
def test_stamps_of_arrival_give_the_true_velocity(stamps):
    q, omega = coning(EVEN)
    lead = (BURSTS[stamps] - EVEN).max()  # in which the velocity changes by 1.4 rad/s²
    assert (
        abs(qa.angular_velocity(q[:-40], BURSTS[stamps][:-40]) - omega[:-40])[:-40].max() < 2 * lead
    )


@pytest.mark.parametrize(
    ("t", "most"),
    [
        ([0, 0.01, 0.2], 0.05),
        ([0, 0.01, 0.02, 0.2, 0.4], 0.004),
        ((np.arange(200)[:, None] * 0.02 + [0, 0.002]).ravel(), 2e-8),
        (np.sort(np.random.default_rng(0).uniform(0, 10, 500)), 1e-4),
        ((np.arange(9)[:, None] * 5 + np.arange(50) / 100).ravel(), 2e-6),  # a sensor that sleeps
    ],
)
def test_a_smooth_swing_keeps_its_slopes_where_it_turns_back(t, most):
    t = np.array(t)
    omega = qa.angular_velocity(np.exp(qa.k * np.sin(2 * t) / 2), t)
    inner = np.r_[True, np.diff(t) < 1] & np.r_[np.diff(t) < 1, True]
    assert abs(omega[:, 2] - 2 * np.cos(2 * t))[inner].max() < most


def test_one_long_stall(rng):
    t = bursts([1] * 700 + [300] + [1] * 700)
    assert abs(qa.angular_velocity(wobble(rng, t, "white"), t)).max() < 8


def test_dates_with_a_time_zone():
    with pytest.raises(TypeError, match="t holds dates"):
        qa.angular_velocity(qa.ones(3), pd.date_range("2020", periods=3, tz="UTC"))


def test_a_lone_sample_at_an_end(rng):
    """A missing sample makes an end too."""
    t = without((1, 20), (800, 820))
    q, omega = coning(t)
    q[782] = np.nan
    assert np.nanmax(abs(qa.angular_velocity(q, t) - omega)) < 1e-5
    assert np.nanmax(abs(qa.angular_velocity(q[:, None] * wobble(rng, t, "white"), t))) < 8


def test_a_faster_rate_is_no_burst():
    """The samples are dense where the motion is fast, as from a solver that chooses its steps."""
    t = np.concatenate([np.arange(-100, 0), np.linspace(0, 1, 41), np.arange(2, 100)])
    omega = qa.angular_velocity(np.exp(qa.k * 0.1 * np.sin(20 * t.clip(0, 1))), t)
    assert_allclose(omega[102:139, 2], 4 * np.cos(20 * t[102:139]), atol=0.02)


def test_a_missing_sample_in_a_burst_stays_local():
    t = BURSTS["fours"]
    q, omega = coning(t)
    q[[401, 803]] = np.nan
    found = qa.angular_velocity(q, t)
    assert np.flatnonzero(np.isnan(found[:, 0])).tolist() == [401, 800, 801, 802, 803]
    assert np.nanmax(abs(found - omega)) < 0.03


@KINDS
@pytest.mark.parametrize("stamps", STAMPS)
def test_a_still_series_does_not_swing(rng, stamps, kind):
    t = STAMPS[stamps]
    q, new = wobble(rng, t, kind), np.linspace(t[0], t[-1], 3000)
    assert qa.angle(qa.squad(q, t, new)).max() < 1.5 * qa.angle(q).max()
    assert qa.angle(qa.piecewise_slerp(q, t, new)).max() <= qa.angle(q).max() * (1 + 1e-12)


def test_squad_stays_smooth_and_accurate_at_a_gap(rng):
    t = without((800, 840))
    new = np.linspace(3.9, 4.3, 500)
    clean = coning(t)[0]
    for q in clean, clean * wobble(rng, t, "white")[:, 0]:
        errors = [
            qa.rotation_distance(f(q, t, new), coning(new)[0])
            for f in (qa.squad, qa.piecewise_slerp)
        ]
        assert errors[0].max() < (0.6 if q is clean else 1) * errors[1].max()
        before, at, after = (qa.squad(q, t, t[799:801] + d) for d in (-1e-7, 0, 1e-7))
        assert abs(before - 2 * at + after).max() < 1e-11


def test_piecewise_slerp_against_scipy(rng):
    q, t = qa.random.normal((9, 2), rng=rng), np.cumsum(rng.uniform(0.01, 2, 9))
    new = rng.uniform(t[0], t[-1], (5, 6))
    found = qa.piecewise_slerp(q, t, new)
    expected = Slerp(t, Rotation.from_quat(qa.to_xyzw(q[:, 1])))(new.ravel())
    assert qa.rotation_distance(found[..., 1].ravel(), qa.from_rotation(expected)).max() < 1e-14
    qa.testing.assert_allclose(qa.piecewise_slerp(q, t, t), qa.unflip(qa.normalize(q)))
    q[4, 0] = np.nan
    assert_array_equal(np.isnan(qa.piecewise_slerp(q, t, t)), np.isnan(q))
    middles = qa.piecewise_slerp(q, t, (t[1:] + t[:-1]) / 2)
    assert np.argwhere(np.isnan(middles)).tolist() == [[3, 0], [4, 0]]
    with pytest.raises(ValueError, match="t_new must lie within"):
        qa.piecewise_slerp(q, t, -1)


@pytest.mark.parametrize(
    ("unit", "dtype", "rate"), [(1e9, int, 0.01), (1e9, float, 1), (1e6, int, 0.01), (1e3, int, 2)]
)
def test_stamps_in_small_units_warn(unit, dtype, rate):
    t = np.round((1.7e9 + EVEN[:50]) * unit).astype(dtype)
    with pytest.warns(UserWarning, match=r"a step turns many times.*1e9"):
        qa.integrate_angular_velocity(np.tile([0, 0, rate], (50, 1)), t)


def test_a_full_turn_or_a_long_dropout_does_not_warn():
    full = qa.integrate_angular_velocity([[0, 0, 2 * np.pi]] * 2, [0, 1])
    qa.testing.assert_allclose(full[1], -qa.one)
    t = STAMPS["dropout"]
    spin = qa.integrate_angular_velocity(np.tile([0, 0, 30], (len(t), 1)), t)
    qa.testing.assert_allclose(spin, np.exp(15 * qa.k * t), rtol=1e-11)


def test_scalar_last(rng):
    x = rng.normal(size=(5, 3, 8))[..., ::-2]
    x[0, 0] = 0, -0.0, np.inf, np.nan
    q = qa.from_xyzw(x)
    assert_array_equal(q.components, x[..., [3, 0, 1, 2]])
    assert_array_equal(qa.to_xyzw(q), x)
    assert qa.to_xyzw(2).tolist() == [0, 0, 0, 2]
    assert qa.from_xyzw(np.empty((0, 4), int)).shape == (0,)
    with pytest.raises(ValueError, match=r"last axis, got shape \(4, 3\)"):
        qa.from_xyzw(np.ones((4, 3)))
    with pytest.raises(TypeError, match="must be real"):
        qa.from_xyzw(q)
    with pytest.raises(TypeError, match="from_xyzw"):
        qa.to_xyzw(x)
