"""What type checkers are told is what happens: the user's script is run, with its types checked."""

import inspect
import runpy
import typing
from pathlib import Path

import numpy as np
import pytest

import quatarray as qa

pytest.importorskip("dask.array")
SCRIPT = runpy.run_path(str(Path(__file__).parents[1] / "typing/usage.py"))


def check(value, hint):
    origin, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if hasattr(origin, "__value__"):  # an alias made by the `type` statement
        return check(value, origin.__value__[arguments])
    if origin is np.ndarray:
        assert isinstance(value, np.ndarray | np.generic)
        assert value.dtype == typing.get_args(arguments[1])[0]
        return
    assert isinstance(value, origin)
    if origin is tuple:
        for item, item_hint in zip(value, arguments, strict=True):
            check(item, item_hint)


@pytest.mark.parametrize("name", ["operators", "elements", "methods", "creation", "transforms"])
def test_results_have_the_declared_types(name, monkeypatch):
    A, function = qa.random.normal((2, 2), rng=0), SCRIPT[name]
    given = {"A": A, "o": A * qa.octonion.l, "x": np.ones((2, 2))}
    monkeypatch.setitem(function.__globals__, "assert_type", check)
    function(*(given[name] for name in inspect.signature(function).parameters))
