"""The tables are complete, and what is refused says why."""

import operator
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import overrides

import quatarray as qa
from quatarray import i, j, k
from quatarray._core import dispatch
from quatarray._core.dispatch import ABSENT, HANDLED, REFUSED

MODULES = {"numpy": np, "numpy.fft": np.fft, "numpy.linalg": np.linalg}


def overridable():
    # The dispatchers for `like=` are listed beside the public functions that they stand for.
    functions = {
        getattr(MODULES[f.__module__], f.__name__)
        for f in overrides.get_overridable_numpy_array_functions()
        if f.__module__ in MODULES
    }
    ufuncs = overrides.get_overridable_numpy_ufuncs()
    return functions | {ufunc for ufunc in ufuncs if not ufunc.__name__.startswith("_")}


def test_everything_is_in_exactly_one_table():
    assert overridable() - set(HANDLED) - set(REFUSED) == set()
    assert set(HANDLED) & set(REFUSED) == set()
    assert len(set(HANDLED) & overridable()) >= 170


def test_absent_names_are_no_typos():
    other_versions = {"cumulative_sum", "cumulative_prod", "unstack", "matvec", "vecmat", "in1d"}
    other_versions |= {"_core.umath.real", "_core.umath.imag"}
    assert other_versions >= ABSENT


def test_a_name_that_numpy_lacks_is_skipped(monkeypatch):
    monkeypatch.setattr(dispatch, "ABSENT", set())
    dispatch.refuses("linalg.not_yet_invented", "reason")
    assert {"linalg.not_yet_invented"} == dispatch.ABSENT
    with pytest.raises(RuntimeError, match="twice"):
        dispatch.refuses("sum", "reason")


def test_unknown_functions_and_ufuncs_are_refused():
    import scipy.special

    for function in (np.emath.sqrt, scipy.special.gamma):
        with pytest.raises(TypeError, match="no rule for it"):
            function(qa.ones(2))


@pytest.mark.parametrize("target", REFUSED, ids=dispatch.name_of)
def test_refusals_give_their_reason(target):
    A = qa.ones((2, 2))
    with pytest.raises(TypeError, match=re.escape(REFUSED[target])):  # noqa: PT012
        if isinstance(target, np.ufunc):
            target(*[A] * target.nin)
        A.__array_function__(target, (type(A),), (A,), {})


def test_documented_table_is_true():
    page = (Path(__file__).parents[2] / "docs/numpy.md").read_text(encoding="utf-8")
    sections = dict(part.split("\n", 1) for part in page.split("\n## ")[1:])
    for heading, table in [("Supported", HANDLED), ("Refused", REFUSED)]:
        rows = [
            line.split("|")[1] for line in sections[heading].splitlines() if line.startswith("| `")
        ]
        names = set(re.findall(r"`([\w.]+)`", " ".join(rows))) - ABSENT
        documented = {operator.attrgetter(name)(np) for name in names}
        public = {
            x for x in table if not isinstance(x, np.ufunc) or getattr(np, x.__name__, 0) is x
        }
        assert documented == public


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda A: A < 1, "no order"),
        (lambda A: A.max(), "no order"),
        (lambda A: A.sort(), "no order"),
        (lambda A: np.median(A), "no order"),
        (lambda A: A // 2, "needs an order"),
        (lambda A: np.linalg.det(A), "study_det"),
        (lambda A: np.sum(A, dtype=float), "drop parts"),
        (lambda A: np.add(A, A, dtype=complex), "drop parts"),
        (lambda A: np.concatenate([A, A], dtype=float), "drop parts"),
        (lambda A: np.mean(A, axis=0, out=np.zeros(2)), "dropping parts"),
        (lambda A: operator.iadd(np.zeros((2, 2)), A), "dropping parts"),
        (lambda A: np.copyto(np.zeros((2, 2)), A), "dropping parts"),
        (lambda A: np.put(np.zeros(4), [0], A), "dropping parts"),
        (lambda A: np.zeros_like(A, dtype=float).__setitem__(..., A), "dropping parts"),
        (lambda A: np.add.at(np.zeros(2), [0], i), "cannot update"),
        (lambda A: np.add(A, A, order="F"), "cannot honour order"),
        (lambda A: np.add(A, 1, casting="no"), "cannot honour casting"),
        (lambda A: np.stack([A, A.w], casting="no"), "cannot honour casting"),
        (lambda A: np.matmul(A, A, axes=[(1, 0)] * 3), "cannot honour axes"),
        (lambda A: np.subtract.reduce(A, where=[True, False], initial=0), "cannot honour where"),
        (lambda A: np.pad(A, 1, "maximum"), "cannot honour mode"),
        (lambda A: np.einsum("ij,jk", A, A, optimize=["einsum_path", (0, 1)]), "reorder"),
        (lambda A: np.array2string(A, formatter={}), "cannot honour formatter"),
        (lambda A: np.add(A, A, where=A), "must be boolean"),
        (lambda A: np.equal.reduce(A), "cannot feed"),
        (lambda A: np.average(A, weights=A), "must be real"),
        (lambda A: np.trapezoid(A, dx=1j), "must be real"),
        (lambda A: np.roll(A, i), "must be real"),
        (lambda A: np.isclose(A, A, atol=i), "must be real"),
        (
            lambda A: np.apply_along_axis(lambda r: r[0] if r[1] else 0.0, 0, np.triu(A)),
            "every time",
        ),
        (lambda A: A * np.ma.ones(2), "masked"),
        (lambda A: A ** np.ma.array(2.0, mask=True), "masked"),
        (lambda A: np.ma.ones(4) * A[0, 0], "multiply"),
        (lambda A: A + np.ones(2, object), "got dtype object"),
    ],
)
def test_clear_refusals(attempt, message):
    A = qa.full((2, 2), 1 + k)
    with pytest.raises(TypeError, match=message):
        attempt(A)
    assert np.all(1 + k == A)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda out: np.add(qa.ones((2, 3)), 1, out=out),
        lambda out: np.sum(qa.ones((2, 2)), axis=0, out=out),
        lambda out: np.matmul(qa.ones((3, 2)), qa.ones(3), out=out),
        lambda out: np.put(out, [0, 7], i),
        lambda out: np.multiply.at(out, [0, 7], i),
        lambda out: np.divide.at(out, [0, 1], [2, 0]),
        lambda out: np.divide(qa.ones(3), [1, 2, 0], out=out),
    ],
)
def test_a_failed_call_leaves_out_alone(attempt):
    out = qa.full(3, j)
    with np.errstate(all="raise"), pytest.raises((ValueError, IndexError, FloatingPointError)):
        attempt(out)
    assert np.all(out == j)


def test_in_place_operators_and_overlap():
    A, B = qa.random.normal((2, 3, 3), rng=0)
    for name in ("add", "sub", "mul", "truediv", "pow", "matmul"):
        target = A.copy()
        assert getattr(operator, f"i{name}")(target, B) is target
        assert np.array_equal(target, getattr(operator, name)(A, B))
    expected = A[:-1] * A[1:]
    np.multiply(A[:-1], A[1:], out=A[1:])
    assert np.array_equal(A[1:], expected)


def test_where_skips_the_elements_that_it_masks():
    B = qa.array([0, j])
    assert np.divide(1, B, out=qa.full(2, 5), where=B != 0).tolist() == [5, -j]
    assert np.abs(B, out=np.full(2, 5.0), where=[False, True]).tolist() == [5, 1]


def test_plain_operands_into_a_quaternion_out():
    assert np.add([1, 2], 1j, out=qa.empty(2)).tolist() == [1 + i, 2 + i]
    assert np.sum([[1, 2]], axis=0, out=qa.empty(2)).tolist() == [1, 2]


def test_like_makes_quaternions():
    for A in (np.zeros(2, like=i), np.eye(2, like=i), np.asarray([1, 2], like=i), np.ones_like(i)):
        assert isinstance(A, qa.QuaternionArray)


@pytest.mark.parametrize(
    ("name", "args"),
    [("sum", (0,)), ("prod", ()), ("mean", (1,)), ("var", ()), ("std", ()), ("cumsum", ()),
     ("cumprod", (1,)), ("trace", ()), ("diagonal", ()), ("take", ([1],)), ("repeat", (2,)),
     ("round", (1,)), ("dot", ([1, 2],)), ("any", ()), ("all", ()), ("nonzero", ())],
)  # fmt: skip
def test_methods_are_the_functions(name, args):
    A = qa.random.normal((2, 2), rng=0)
    assert np.array_equal(getattr(A, name)(*args), getattr(np, name)(A, *args))


def test_other_methods():
    A = qa.array([i, j, k])
    assert A.compress([True, False, True]).tolist() == [i, k]
    assert A.item(1) == j
    assert A.tobytes() == A.components.tobytes()
    A.fill(2j)
    A.put([0], k)
    assert A.tolist() == [k, 2 * i, 2 * i]
