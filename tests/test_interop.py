"""numpy-quaternion, quaternionic, xarray and Dask."""

import operator

import dask.array as da
import numpy as np
import pytest
import quaternion
import quaternionic
import xarray as xr

import quatarray as qa
from tests.reference import error

A, B = qa.random.normal((2, 4, 3), rng=0)


@pytest.mark.parametrize("convert", [quaternion.as_quat_array, quaternionic.array])
def test_exchange_without_copies(convert):
    theirs = convert(A.components)
    back = qa.asarray(theirs)
    assert np.array_equal(back, A)
    assert np.shares_memory(back.components, A.components)
    assert np.shares_memory(qa.asarray(theirs[::2, 1:]).components, A.components)
    assert np.array_equal(B * theirs, B * A)
    assert np.array_equal(np.concatenate([B, theirs]), np.concatenate([B, A]))


def test_numpy_quaternion_on_the_left_and_as_scalars():
    assert np.array_equal(quaternion.as_quat_array(A.components) * B, A * B)
    assert qa.array([quaternion.x, 2]).tolist() == [qa.i, 2]
    assert qa.i * quaternion.y == qa.k


@pytest.mark.parametrize(
    "function",
    [np.exp, np.log, np.sqrt, np.conjugate, np.negative, np.square, np.reciprocal, np.absolute,
     lambda q: q**1.7, lambda q: 2.5 / q],
)  # fmt: skip
def test_unary_agrees_with_numpy_quaternion(function):
    expected = function(quaternion.as_quat_array(A.components))
    expected = expected if expected.dtype == float else quaternion.as_float_array(expected)
    assert error(function(A), expected) < 1e-14


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow"])
def test_binary_agrees_with_numpy_quaternion(name):
    op = getattr(operator, name)
    expected = op(*[quaternion.as_quat_array(x.components) for x in (A, B)])
    assert error(op(A, B), quaternion.as_float_array(expected)) < 1e-14


def holds(result, expected):
    return type(result) is qa.QuaternionArray and np.array_equal(result, expected)


def test_xarray():
    x = xr.DataArray(A, dims=("t", "c"), coords={"t": [10, 20, 30, 40]})
    assert holds(x.data, A)
    assert holds(x[1:, ::2].data, A[1:, ::2])
    assert holds(x.sel(t=[30, 10]).data, A[[2, 0]])
    assert holds(x.isel(t=1, c=2).data, A[1, 2])
    assert holds(x.transpose("c", "t").data, A.T)
    assert holds(xr.concat([x, x], "c").data, np.concatenate([A, A], axis=1))
    assert holds((x * x).data, A * A)
    assert holds((B * x).data, B * A)
    assert "QuaternionArray" in repr(x)


@pytest.mark.parametrize("chunks", [1, (3, 2), -1])
def test_dask(chunks):
    x = da.from_array(A, chunks=chunks)
    assert holds(x.compute(), A)
    assert holds(x[1:, ::2].compute(), A[1:, ::2])
    assert holds(x[[3, 0, 1]].compute(), A[[3, 0, 1]])
    assert holds(x[1, 2].compute(), A[1, 2])
    assert holds(x.T.rechunk(2).compute(), A.T)
    assert holds(da.concatenate([x, x], axis=1).compute(), np.concatenate([A, A], axis=1))
    assert holds(np.concatenate([A, x]).compute(), np.concatenate([A, A]))
    assert holds(da.stack([x, x]).compute(), np.stack([A, A]))
    assert holds(da.map_blocks(np.multiply, x, x, meta=A[:0, :0]).compute(), A * A)
