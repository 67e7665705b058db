"""Calls from xarray, Dask and NumPy whose meaning is read from the stack."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import quatarray as qa
from quatarray._core import callers

pytestmark = pytest.mark.parametrize("unit", [qa.j, qa.octonion.kl], ids=["j", "kl"])


def series(values):
    return xr.DataArray(values, dims="t", coords={"t": range(len(values))})


CALLS = {
    "where": lambda D: D.where(D.t > 0, 1),
    "where, missing": lambda D: D.where(D.t > 0),
    "where, array": lambda D: xr.where(D.t > 1, 2.5 * D.t, D),
    "reindex": lambda D: D.reindex(t=[9, 0], fill_value=1),
    "reindex, missing": lambda D: D.reindex(t=[9, 0]),
    "align": lambda D: xr.align(D[:2], D[2:], join="outer", fill_value=3)[0],
    "concat": lambda D: xr.concat([D, series([5])], "t"),
    "stack": lambda D: xr.concat([series(np.full(6, 5.0)), D], "s"),
    "combine_first": lambda D: D.combine_first(series(np.arange(8.0))),
    "rolling mean": lambda D: D.rolling(t=2).mean(),
    "rolling, partial": lambda D: D.rolling(t=3, min_periods=1, center=True).mean(),
    "rolling sum": lambda D: D.rolling(t=2).sum(),
    "rolling var": lambda D: D.rolling(t=2).var(),
    "rolling, Dataset": lambda D: D.to_dataset(name="a").rolling(t=2).mean().a,
    "coarsen": lambda D: D.coarsen(t=4, boundary="pad").mean(),
    "groupby": lambda D: D.groupby(D.t % 2).mean(),
    "shift": lambda D: D.shift(t=1),
    "shift, filled": lambda D: D.shift(t=1, fill_value=2),
    "pad": lambda D: D.pad(t=1),
    "isnull": lambda D: D.isnull(),
    "count": lambda D: D.count(),
    "fillna": lambda D: D.fillna(7),
    "dropna": lambda D: D.dropna("t"),
    "mean": lambda D: D.mean(),
    "mean, all missing": lambda D: D[1:2].mean(),
    "mean, strict": lambda D: D.mean(skipna=False),
    "sum": lambda D: D.sum("t"),
    "sum, skipping": lambda D: D.sum(skipna=True),
    "sum, enough": lambda D: D.sum(min_count=5),
    "sum, too few": lambda D: D.sum(min_count=6),
    "prod": lambda D: D.prod(),
    "std": lambda D: D.std(),
    "cumsum": lambda D: D.cumsum("t"),
    "cumprod": lambda D: D.cumprod("t"),
    "full_like": lambda D: xr.full_like(D, False, dtype=bool),
    "pointwise": lambda D: D.isel(t=xr.DataArray([[0, 2], [3, 0]], dims=("a", "b"))),
}


@pytest.mark.parametrize("name", CALLS)
def test_xarray_agrees_with_complex_numbers_in_the_same_plane(unit, name):
    if "prod" in name and unit.dtype == qa.octonion:
        unit = qa.k  # a product of octonions needs brackets
    z = np.array([1, np.nan, 1j, 2 - 3j, 0.5, 4j])
    expected = CALLS[name](series(z)).data
    result = CALLS[name](series(z.real + z.imag * unit)).data
    assert result.shape == expected.shape
    wanted = expected.real + expected.imag * unit if expected.dtype == complex else expected
    assert result.dtype == wanted.dtype
    assert np.allclose(result, wanted, equal_nan=True)


def test_xarray_keeps_complex_values_and_true_records(unit):
    D = series(qa.full(2, unit))
    assert D.where(D.t > 0, 2j).data.tolist() == [2 * qa.i, unit]
    assert np.isnan(D.where(D.t > 0).data[0].components).all()
    even = qa.asarray(np.full((1, unit.components.size), 0.5), dtype=unit.dtype)
    assert xr.concat([D, series(np.array(even))], "t").data[2] == even[0]
    assert D.equals(D.copy())
    with pytest.raises(TypeError, match="cannot cast"):
        D.astype(object)


def test_direct_calls_are_untouched(unit):
    A = qa.array([np.nan, unit])
    assert np.result_type(A, 1.0) == A.dtype
    assert np.isnan(np.mean(A))
    assert not np.full_like(A, False, dtype=bool).any()


@pytest.mark.parametrize("join", [da.concatenate, da.stack, np.concatenate, da.hstack, da.block])
def test_dask_warns_of_numbers_and_the_remedy_works(unit, join):
    A = qa.full(2, unit)
    lazy, x = da.from_array(A, chunks=1), da.full(2, 5.0, chunks=1)
    with pytest.warns(UserWarning, match="map_blocks"):
        join([x, lazy])
    x = x.map_blocks(np.add, qa.zeros((), dtype=A.dtype))
    assert join([x, lazy]).compute().ravel().tolist() == [5, 5, unit, unit]


@pytest.mark.parametrize(
    "call",
    [
        lambda A: pd.Series([1, 2]) @ A,
        lambda A: pd.DataFrame([[1, 2]]) @ A,
        lambda A: pd.Index([1, 2]) * A,
        lambda A: np.add(pd.Index([1, 2]), A),
    ],
)
def test_pandas_does_not_compute_on_records(unit, call):
    with pytest.raises(TypeError, match="to_numpy"):
        call(qa.full((2, 2), unit)[0])


def test_lists_of_scalars(unit):
    assert np.array_equal([unit, 1], [unit, qa.one])
    assert not np.array_equal([unit], [qa.i])
    assert np.array_equiv([unit], [[unit], [unit]])
    assert np.sum([qa.i, unit, 2]) == qa.i + unit + 2
    assert np.prod([qa.i, unit]) == qa.i * unit
    assert qa.asarray(np.sum([[unit, unit], [1, qa.i]], axis=0)).tolist() == [unit + 1, unit + qa.i]
    assert np.asarray(unit).dtype == unit.dtype
    with pytest.raises(ValueError, match="sequence") as caught:
        np.array([unit, unit])
    assert "qa.array" in str(caught.value.__cause__)


@pytest.mark.parametrize("broken", [np.full_like, np.sum])
def test_an_xarray_that_escapes_the_rules_is_reported(monkeypatch, unit, broken):
    monkeypatch.setattr(callers, "_checked_xarray", False)
    monkeypatch.delitem(callers.RULES, broken)
    with pytest.warns(UserWarning, match="does not see NaN"):
        series(unit * np.arange(3.0)).mean()
