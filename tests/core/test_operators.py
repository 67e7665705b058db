"""Deferral to other operands, and Python's other protocols."""

import operator
from fractions import Fraction
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import quatarray as qa

NAMES = ["add", "sub", "mul", "truediv", "pow", "matmul", "floordiv", "mod"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("x", [qa.i, qa.ones(2), qa.octonion.l], ids=repr)
def test_the_other_operand_answers(name, x):
    methods = {f"__r{name}__": lambda self, left: left}
    array = {"__array__": lambda *args, **kwargs: np.ones(2), "__array_priority__": 10}
    for other in (type("Unknown", (), methods)(), type("Ranked", (), methods | array)()):
        assert getattr(operator, name)(x, other) is x
        assert getattr(operator, f"i{name}")(x, other) is x


def test_what_is_not_deferred():
    assert qa.i * Fraction(1, 2) == qa.i / 2
    assert qa.i == mock.ANY
    assert qa.i not in (None, "i", object(), {})
    with pytest.raises(TypeError, match="expected real, complex or quaternion"):
        qa.i * object()


@pytest.mark.parametrize("op", [operator.mul, operator.sub, operator.truediv, np.multiply])
@pytest.mark.parametrize("wrap", [pd.Series, pd.DataFrame])
def test_pandas_objects_are_plain_operands(op, wrap):
    A, other = qa.array([qa.j, 1 + qa.k]), wrap([2 + 1j, 3])
    assert np.array_equal(op(A, other), op(A, other.to_numpy()))
    assert np.array_equal(op(other, A), op(other.to_numpy(), A))


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        (">14", "  1.5-2i+0j+4k"),
        ("14", "  1.5-2i+0j+4k"),
        ("*^16", "**1.5-2i+0j+4k**"),
        ("=<13", "1.5-2i+0j+4k="),
        ("<+21.1f", "+1.5-2.0i+0.0j+4.0k  "),
        ("3.1f", "1.5-2.0i+0.0j+4.0k"),
        ("04.0f", "0002-002i+0000j+0004k"),
    ],
)
def test_format(spec, text):
    assert format(qa.quaternion(1.5, -2, 0, 4), spec) == text


def test_round():
    q = qa.quaternion(1.234, -2.567, 0.5, 14)
    assert round(q, 2) == qa.quaternion(1.23, -2.57, 0.5, 14)
    assert round(q) == qa.quaternion(1, -3, 0, 14)
    assert round(q * qa.octonion.l, -1) == 10 * qa.octonion.kl


def test_shuffling():
    A = qa.random.normal((6, 2), rng=0)
    expected = A[np.random.default_rng(1).permutation(6)]
    with pytest.warns(UserWarning, match="shuffling"):  # NumPy's, which the manual relies on
        np.random.default_rng(1).shuffle(A.copy())
    np.random.default_rng(1).shuffle(A.components)
    assert np.array_equal(A, expected)
