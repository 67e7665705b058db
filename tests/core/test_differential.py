"""On quaternions with y = z = 0, every handled function gives NumPy's complex result."""

import numpy as np
import pytest

import quatarray as qa
from quatarray._core.dispatch import HANDLED
from tests.core.numpy_calls import CASES
from tests.properties.calls import lookup


def source(convert):
    rng = np.random.default_rng(0)
    return lambda *shape: convert(np.asarray(rng.normal(size=shape) + 1j * rng.normal(size=shape)))


def compare(actual, expected):
    if isinstance(expected, list | tuple):
        assert isinstance(actual, list | tuple)
        for pair in zip(actual, expected, strict=True):
            compare(*pair)
        return
    assert np.shape(actual) == np.shape(expected)
    if isinstance(actual, qa.QuaternionArray):
        assert actual.components.strides[-1] == 8 or actual.size == 0
        actual, rest = actual.to_complex()
        np.testing.assert_allclose(np.where(np.isnan(actual), 0, rest), 0, atol=1e-12)
    else:
        assert np.asarray(actual).dtype.kind in (np.asarray(expected).dtype.kind, "f")
    np.testing.assert_allclose(actual, expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(("name", "number"), [(x, n) for x in CASES for n in range(len(CASES[x]))])
def test_agrees_with_complex(name, number):
    function, call = lookup(f"np.{name}"), CASES[name][number]
    if function is None:
        pytest.skip(f"this NumPy has no {name}")
    compare(call(function, source(qa.from_complex)), call(function, source(lambda z: z)))


def test_every_handled_function_has_a_case():
    assert set(HANDLED) - {lookup(f"np.{name}") for name in CASES} == set()
