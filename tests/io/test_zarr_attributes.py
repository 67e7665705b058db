"""Zarr arrays that other programs have packed or described."""

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import quatarray as qa

A = qa.random.normal((4, 5, 3), rng=0)
NAMES = "row", "column", "frame", "component"


@pytest.fixture(params=["folder", "memory"])
def store(request, tmp_path):
    return tmp_path / "a.zarr" if request.param == "folder" else zarr.storage.MemoryStore()


def values(store):
    return qa.io.read_zarr(store).compute().components


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i2", "scale_factor": 0.001, "add_offset": 2.0, "_FillValue": -32768},
        {"dtype": "u1", "scale_factor": 0.05, "add_offset": -5.0, "_FillValue": 255},
        {"dtype": "f4", "add_offset": 100.0, "_FillValue": -9999.0},
        {"dtype": "f4", "_FillValue": -9999.0},
    ],
)
def test_what_xarray_packs(tmp_path, version, encoding):
    parts = A.components.copy()
    parts[1, 2] = np.nan
    options = {"zarr_format": version, "consolidated": False}
    xr.Dataset({"a": (NAMES, parts)}).to_zarr(tmp_path, encoding={"a": encoding}, **options)
    assert_allclose(values(tmp_path / "a"), xr.open_zarr(tmp_path, **options).a.values, atol=1e-5)
    assert_allclose(values(tmp_path / "a"), parts, atol=0.026)


def test_packed_values_are_not_unpacked_twice(store):
    stored = np.arange(240).reshape(4, 5, 3, 4)
    zarr.create_array(store, data=stored, attributes={"scale_factor": [0.5], "missing_value": 7})
    expected = np.where(stored == 7, np.nan, stored / 2)
    assert_array_equal(values(store), expected)
    qa.io.write_zarr(store, qa.io.read_zarr(store))
    assert_array_equal(values(store), expected)


@pytest.mark.parametrize(
    "attributes", [{"scale_factor": "half"}, {"add_offset": [1, 2, 3, 4]}, {"_Unsigned": "true"}]
)
def test_packing_that_is_not_understood(store, attributes):
    zarr.create_array(store, shape=(1, 1, 1, 4), dtype="i1", attributes=attributes)
    with pytest.raises(ValueError, match=f"its attribute {next(iter(attributes))}"):
        qa.io.read_zarr(store)


@pytest.mark.parametrize("version", [2, 3])
def test_writing_keeps_attributes_and_names(store, version):
    said = {"camera": {"fps": 25}, "title": "é"}
    names = {"dimension_names": NAMES} if version == 3 else {}
    more = {} if version == 3 else {"_ARRAY_DIMENSIONS": list(NAMES)}
    zarr.create_array(
        store, data=A.components, zarr_format=version, attributes=said | more, **names
    )
    marks = set()
    for new in 2 * A, A[:2]:
        qa.io.write_zarr(store, new)
        found = zarr.open_array(store)
        assert_array_equal(found[...], new.components)
        assert found.metadata.dimension_names == NAMES
        assert said.items() <= dict(found.attrs).items()
        marks.add(found.attrs["quatarray"])
    assert len(marks) == 2


def test_names_of_other_axes_are_dropped(store):
    attributes = {"title": "old", "_ARRAY_DIMENSIONS": ["t"]}
    zarr.create_array(store, data=np.ones(3), dimension_names=["t"], attributes=attributes)
    qa.io.write_zarr(store, A)
    assert zarr.open_array(store).metadata.dimension_names is None
    assert set(zarr.open_array(store).attrs) == {"title", "quatarray"}


def test_format_2_has_zeros_and_groups(tmp_path):
    attributes = {"_ARRAY_DIMENSIONS": list(NAMES)}
    group = zarr.create_group(tmp_path, zarr_format=2)
    group.create_array("a", shape=(1, 1, 1, 4), dtype="f8", fill_value=0, attributes=attributes)
    assert not values(tmp_path / "a").any()
    with pytest.warns(UserWarning, match="its group has format 2") as caught:
        qa.io.write_zarr(tmp_path / "a", A)
    assert caught[0].filename == __file__
