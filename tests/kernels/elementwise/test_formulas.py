"""The vector formulas, their layouts, and the hand-over to the careful functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import quatarray as qa
from quatarray._kernels.elementwise import analytic, rotations
from quatarray._kernels.elementwise.driver import Formula
from quatarray._kernels.runtime.thresholds import ELEMENTS_PER_THREAD
from tests.reference import hamilton

ANALYTIC = [
    name for name, x in vars(analytic).items() if isinstance(x, Formula) and name != "multiply"
]


def never(*rows):
    raise AssertionError(f"ordinary values were declined: {[x[0] for x in rows]}")


def in_plane(function, q):
    q = q.astype(np.longdouble)
    r = np.linalg.norm(q[:, 1:], axis=1)
    f = function(q[:, 0] + 1j * r)
    return np.column_stack([f.real, q[:, 1:] * (f.imag / r)[:, None]])


def worst(actual, expected):
    return np.max(np.linalg.norm(actual - expected, axis=-1) / np.linalg.norm(expected, axis=-1))


@pytest.mark.parametrize("name", ANALYTIC)
def test_formulas(rng, name):
    q = rng.normal(size=(3, 500, 4))
    q[1] /= np.linalg.norm(q[1], axis=1, keepdims=True)
    q[2, :, 0] = 0
    q = q.reshape(-1, 4)
    # Rounding |v| costs as many more digits as the function's condition number says.
    function = getattr(np, name)
    exact = in_plane(function, q)
    moved = in_plane(function, q * np.array([1, *[1 + 2.0**-50] * 3], np.longdouble))
    bound = 1e-15 * np.linalg.norm(exact, axis=1) + np.linalg.norm(moved - exact, axis=1)
    actual = getattr(analytic, name)(q, careful=never)
    assert (np.linalg.norm(actual - exact, axis=1) < bound).all()


def test_real_powers(rng):
    q = rng.normal(size=(600, 4))
    t = np.concatenate(
        [rng.uniform(-9, 9, 200), rng.integers(-9, 10, 200), np.arange(200) / 2 - 50]
    )
    actual = analytic.powers(np.power)[1](q, t, careful=never)
    assert worst(actual, in_plane(lambda z: z**t, q)) < 5e-14


def test_quaternion_powers(rng):
    a, b = rng.normal(size=(2, 500, 4))
    expected = in_plane(np.exp, hamilton(in_plane(np.log, a).astype(float), b))
    assert worst(analytic.powers(np.power)[0](a, b, careful=never), expected) < 1e-14


def test_exact_results_are_exact(rng):
    a = rng.integers(1, 50, (300, 4)) * rng.choice([-1.0, 1.0], (300, 4))
    a[:, 0] = abs(a[:, 0])
    square = hamilton(a, a)
    assert_array_equal(np.sqrt(qa.asarray(square)).components, a)
    assert_array_equal((qa.asarray(a) ** 5).components, hamilton(hamilton(square, square), a))
    assert_array_equal(qa.rotate(1 + qa.k, a[:, 1:]), a[:, [2, 1, 3]] * [-1, 1, 1])
    assert qa.slerp(2, -3 * qa.k, [0, 1]).tolist() == [1, -qa.k]


@pytest.mark.parametrize("count", [0, 1, 3, 8, 15, 16, 17, 33, 2 * ELEMENTS_PER_THREAD + 5])
def test_lengths_with_declined_elements(rng, count):
    q = rng.normal(size=(count, 4))
    q[::7] *= 1e-120
    q[-1:] *= 1e90
    with qa.set_workers(2):
        assert_allclose(np.log(qa.asarray(q)).components, in_plane(np.log, q), 1e-14, 1e-15)


@pytest.mark.parametrize("key", [np.s_[::-1], np.s_[::3], np.s_[:, 1], np.s_[:, :1], np.s_[2, 3]])
def test_layouts(rng, key):
    q, v = qa.random.normal((19, 5), rng=rng), np.asfortranarray(rng.normal(size=(19, 5, 3)))
    for turns, vectors in (q[key], v[key]), (q[key], v[0, 0]), (q[0, 0], v[key]):
        matrices = Rotation.from_quat(
            turns.components.reshape(-1, 4), scalar_first=True
        ).as_matrix()
        expected = (matrices.reshape(*turns.shape, 3, 3) @ vectors[..., None])[..., 0]
        assert_allclose(
            rotations.rotate(turns.components, vectors, careful=never), expected, atol=1e-14
        )


def test_fractions_in_a_packed_record(rng):
    t = np.zeros(21, [("flag", "i1"), ("t", "f8")])["t"]
    t[:] = rng.random(21)
    assert_allclose(qa.slerp(1, qa.k, t).z, np.sin(t * np.pi / 2))


@pytest.mark.parametrize("scale", [1e-300, 1e-60, 1e-45, 1e45, 1e60, 1e300])
def test_rotations_at_any_scale(rng, scale):
    (q, r), v = qa.random.normal((2, 20), rng=rng), rng.normal(size=(20, 3))
    factors = np.where(np.arange(20) % 3, 1.0, scale)
    turned = Rotation.from_quat(q.components, scalar_first=True).apply(v)
    assert worst(qa.normalize(q * factors).components, q.components / abs(q)[:, None]) < 1e-15
    assert worst(qa.rotate(q * factors, v), turned) < 2e-15
    assert worst(qa.rotate(q / factors, v * scale) / scale, turned) < 2e-15
    both = qa.rotate(q * factors, 7 + qa.from_vector(v))
    assert worst(both.components, (7 + qa.from_vector(turned)).components) < 2e-15
    path = qa.slerp(q * factors, r / factors[::-1], 0.3)
    assert worst(path.components, qa.slerp(q, r, 0.3).components) < 2e-15


@pytest.mark.parametrize("turn", [0, 1e-200, 1e-17, 1e-9, 1e-3, 1.5])
def test_slerp_between_near_rotations(rng, turn):
    t = np.linspace(-2, 3, 21)
    for q in qa.one, qa.random.unit(rng=rng):
        expected = q * qa.from_components(np.cos(t * turn), 0, np.sin(t * turn), 0)
        end = q * qa.quaternion(np.cos(turn), 0, np.sin(turn))
        assert worst(qa.slerp(q, -end, t).components, expected.components) < 3e-15


def test_zeros_are_found_in_the_operand_as_given():
    q = qa.array([qa.i, 0])
    for call in (
        lambda: qa.rotate(q, np.ones((5, 1, 3))),
        lambda: qa.rotate(q, np.ones((0, 1, 3))),
        lambda: qa.slerp(qa.k, q, np.ones((5, 1))),
    ):
        with pytest.raises(ValueError, match=r"index \(1,\) is zero"):
            call()


@pytest.mark.parametrize(("w", "error"), [(710, "over"), (-750, "under"), (np.inf, "invalid")])
def test_one_element_among_many_raises(w, error):
    q = qa.ones(50)
    q[37] = qa.quaternion(w, np.inf if error == "invalid" else 1)
    with np.errstate(**{error: "raise"}), pytest.raises(FloatingPointError, match=error):
        np.exp(q)
