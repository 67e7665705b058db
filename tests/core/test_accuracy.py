"""Each elementwise function against mpmath, in units of the last place (ULPs) of its modulus."""

import math

import numpy as np
import pytest

import quatarray as qa
from quatarray._core.dispatch import HANDLED
from tests import exact
from tests.exact import mp

COUNT = 12
ONE = np.array([1.0, 0, 0, 0])
# A centre, and the powers of ten between which the distance from it lies.
REGIONS = {
    "ordinary": (0, -1, 1),
    "near 0": (0, -20, -2),
    "near 1": (1, -15, -1),
    "near -1": (-1, -15, -1),
    "large": (0, 1, 2.7),
    "tiny": (0, -320, -150),
    "huge": (0, 150, 307.5),
}
NAMES = [*exact.UNARY, *exact.BINARY, "power of reals"]


def operands_for(name, region, parts):
    """Components with so many parts. A second operand is of ordinary size."""
    rng, (centre, low, high) = np.random.default_rng(0), REGIONS[region]
    first, second = rng.normal(size=(2, COUNT, 4))
    first = centre * ONE + first * 10 ** rng.uniform(low, high, (COUNT, 1))
    first[::3, 2:] *= 1e-30  # nearly complex
    first[:, parts:] = second[:, 1 if name == "power of reals" else parts :] = 0.0
    return [first] if name in exact.UNARY else [first, second]


def as_components(z):
    return qa.from_complex(z).components if isinstance(z, np.ndarray) else z.components


def samples(name, region, parts):
    """The operands, our result, and NumPy's in their plane. Those that overflow are left out."""
    operands, function = operands_for(name, region, parts), getattr(np, name.split()[0])
    arrays = [qa.array(x) for x in operands]
    planar = [
        x[:, 0] + 1j * (x[:, 1] if parts < 4 else np.hypot.reduce(x[:, 1:], 1)) for x in operands
    ]
    if name == "power of reals":
        arrays[1] = arrays[1].w
    with np.errstate(all="ignore"):
        ours, numpys = function(*arrays), function(*planar)
        if parts == 1:
            real = function(*[z.real for z in planar])
            numpys = np.where(np.isnan(real), numpys, real)
        kept = abs(numpys) < 1e308
    for n in np.flatnonzero(kept):
        yield [x[n] for x in operands], as_components(ours)[n], as_components(numpys)[n]


def condition(name, operands, value):
    """By how much a relative change in a real or a vector part is magnified, in all."""
    step, total = mp.ldexp(1, -60), 0
    for n, q in enumerate(operands):
        for changed in ([0], [1, 2, 3]):
            near = [x * (1 + step) if c in changed else x for c, x in enumerate(q)]
            other = exact.value(name, *operands[:n], near, *operands[n + 1 :])
            total += exact.modulus([x - y for x, y in zip(other, value, strict=True)])
    return float(total / step / (exact.modulus(value) or 1))


@pytest.mark.parametrize("name", NAMES)
def test_reals_have_numpys_accuracy(name):
    for region in REGIONS:
        for operands, ours, numpys in samples(name, region, 1):
            value = exact.value(name.split()[0], *operands)
            # Beyond the real function's domain, the result is complex.
            slack = 2 if numpys[1] else 1e-3
            assert exact.ulps(ours, value) <= exact.ulps(numpys, value) + slack, operands


@pytest.mark.parametrize("name", NAMES)
def test_complex_numbers_have_numpys_accuracy(name):
    for region in REGIONS:
        for operands, ours, numpys in samples(name, region, 2):
            value = exact.value(name.split()[0], *operands)
            assert exact.ulps(ours, value) <= max(exact.ulps(numpys, value) + 1e-3, 3), operands


@pytest.mark.parametrize("name", NAMES)
def test_quaternions_are_as_accurate_as_their_condition_allows(name):
    function = name.split()[0]
    for region in REGIONS:
        for operands, ours, _ in samples(name, region, 4):
            value = exact.value(function, *operands)
            if (error := exact.ulps(ours, value)) > 4:
                assert error <= 4 + 2 * condition(function, operands, value), operands


def test_every_ufunc_that_rounds_is_measured():
    ufuncs = {x.__name__ for x in HANDLED if isinstance(x, np.ufunc)}
    others = """negative positive conjugate real imag rint ldexp isnan isinf isfinite equal
        not_equal logical_and logical_or logical_xor logical_not matmul matvec vecmat vecdot"""
    assert ufuncs - set(others.split()) == set(NAMES) - {"sinc", "power of reals"}


@pytest.mark.parametrize("shape", [(), (1,), (37,)])
def test_the_digits_that_everyone_knows(shape):
    def of(function, *numbers):
        return function(*[qa.full(shape, qa.quaternion(x)) for x in numbers])

    assert np.all(of(np.exp, 1) == np.e)
    for power in range(1, 23):
        assert np.all(of(np.log10, 10.0**power) == power)
        assert np.all(of(np.log2, 2.0**power) == power)
        assert np.all(of(np.exp2, power) == 2.0**power)
        assert np.all(of(np.power, 10, power) == 10.0**power)
        assert np.all(of(np.divide, 49 * power, 49) == power)


@pytest.mark.parametrize("axis", [qa.i, qa.j, (qa.i + qa.j + qa.k) / math.sqrt(3)])
@pytest.mark.parametrize("t", [1e4, 1e9, 1e15])
def test_a_high_power_of_a_small_turn(axis, t):
    base = 1 + axis / t
    value = exact.value("power", base.components, t * ONE)
    assert exact.ulps((base**t).components, value) < 4
    assert exact.ulps((base ** qa.quaternion(t)).components, value) < 4
