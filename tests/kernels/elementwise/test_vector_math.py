import numpy as np
import pytest

from quatarray._kernels.elementwise import vector_math as vm
from quatarray._kernels.elementwise.driver import Formula
from quatarray._kernels.elementwise.elements import REAL, VECTOR

pytestmark = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs long doubles")


def apply(function, *arguments):
    """The two results of a generator."""

    def formula(*operands):
        return (*function(*operands), operands[0]), None

    return Formula(formula, *[REAL] * len(arguments), gives=VECTOR)(*arguments).T[:2]


def ulps(actual, exact):
    return float(np.max(abs(actual - exact) / np.spacing(abs(exact).astype(float))))


def sample(rng, limit):
    sizes = [rng.uniform(0, 4, 50_000), np.exp(rng.uniform(-40, np.log(limit), 50_000))]
    return np.concatenate(sizes) * rng.choice([-1, 1], 100_000)


@pytest.mark.parametrize(
    ("function", "references", "limit"),
    [
        (vm.exponentials, (np.exp, np.expm1), vm.EXP_LIMIT),
        (vm.sinh_cosh, (np.sinh, np.cosh), vm.EXP_LIMIT),
        (vm.sin_cos, (np.sin, np.cos), vm.ANGLE_LIMIT),
    ],
)
def test_pairs(rng, function, references, limit):
    quarters = np.arange(1, limit / 2) * (np.pi / 2)  # where the reduction cancels most
    x = np.concatenate([sample(rng, limit), quarters])
    for actual, reference in zip(apply(function, x), references, strict=True):
        assert ulps(actual, reference(x.astype(np.longdouble))) < 2.5


def test_logarithms(rng):
    x = np.exp(sample(rng, 700))
    natural, binary = apply(lambda x: (vm.logarithm_of(x), vm.logarithm_of(x, base=2)), x)
    assert ulps(natural, np.log(x.astype(np.longdouble))) < 1.5
    assert ulps(binary, np.log2(x.astype(np.longdouble))) < 2.5


def test_angles_and_quotients(rng):
    y, x = abs(sample(rng, 1e40)), sample(rng, 1e40)
    angle, quotient = apply(lambda y, x: (vm.angle(y, x), *vm.quotients([x], y)), y, x)
    assert ulps(angle, np.arctan2(y.astype(np.longdouble), x)) < 2.5
    assert ulps(quotient, x.astype(np.longdouble) / y) < 1.5
