"""The quick ways to make, move and compare elements, in one block and in many."""

import io
import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import quatarray as qa
from quatarray._core import copying
from quatarray._kernels.runtime import thresholds

SHAPES = [(), (0,), (5,), (37,), (1, 1, 23), (3, 0, 2), (7, 3, 2), (2, 19)]


@pytest.fixture(params=["whole", "in blocks on threads"], autouse=True)
def _blocks(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(copying, "BLOCK", 16)
        monkeypatch.setattr(thresholds, "ELEMENTS_PER_THREAD", 2)
    with qa.set_workers(3):
        yield


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("shape", SHAPES)
def test_parts_go_to_their_places(shape):
    x = normal(*shape, 4)
    w, row = x[..., 0], normal(*shape[-1:])
    expected = np.stack(np.broadcast_arrays(w, row, 2.0, x[..., 3]), axis=-1)
    assert_array_equal(qa.from_components(w, row, 2.0, x[..., 3]).components, expected)
    expected = np.stack(np.broadcast_arrays(0.0, w, row, 0.0), axis=-1)
    assert_array_equal(qa.from_complex(1j * w, row).components, expected)
    assert_array_equal(qa.from_vector(x[..., 1:]).components, x * [0, 1, 1, 1])
    for value in qa.quaternion(1, 2, 3, 4), qa.octonion(*range(8)), qa.asarray(x):
        parts = qa.full(shape, value).components
        assert_array_equal(parts, np.zeros((*shape, 1)) + value.components, strict=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_seed_gives_the_same_unit_quaternions_as_ever(shape):
    x = normal(*shape, 4)
    expected = x / np.linalg.norm(x, axis=-1, keepdims=True)
    assert_array_equal(qa.random.unit(shape, rng=0).components, expected)


def test_eye_has_numpys_diagonals():
    for n, m, k in itertools.product((0, 1, 3), (None, 0, 2, 5), range(-6, 7)):
        assert_array_equal(qa.eye(n, m, k).components, np.eye(n, m, k)[..., None] * [1, 0, 0, 0])


@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4"])
@pytest.mark.parametrize(("channel", "frame"), [(-1, None), (0, None), (-1, 0), (2, 3)])
def test_colours_in_any_layout(dtype, channel, frame):
    x = normal(5, 4, 6, 4)
    x[0, 0, 0, 0] = np.nan  # a real part, which is ignored
    scale = {"u1": 255, ">u2": 65535, "f4": 1}[dtype]
    colours = (x if scale == 1 else np.rint(x.clip(0, 1) * scale))[..., 1:].astype(dtype)
    axes = ([-1], [channel]) if frame is None else ([-2, -1], [frame, channel])
    layout = {"channel_axis": channel, "frame_axis": frame}
    rgb = qa.io.to_rgb(qa.asarray(x), dtype=dtype, **layout)
    assert_array_equal(rgb, np.moveaxis(colours, *axes), strict=True)
    back = qa.io.from_rgb(rgb, **layout)
    assert_array_equal(back.vector, colours.astype(float) / scale)
    assert not back.w.any()
    x[-1, -1, -1, 2] = np.nan
    with pytest.raises(ValueError, match="NaN has no"):
        qa.io.to_rgb(qa.asarray(x), dtype="u1", **layout)


@pytest.mark.parametrize("shape", [(3, 2, 5), (1, 1, 9), (2, 4, 3, 1), (1, 2, 3, 4), (2, 0, 3)])
def test_block_matrices_by_their_definitions(shape):
    a, p = normal(*shape, 4), shape[-1]
    A, slices = qa.asarray(a), [a[..., t, :] for t in range(p)]

    def assemble(block):
        rows = [np.concatenate([block(r, c) for c in range(p)], axis=-2) for r in range(p)]
        return np.concatenate(rows, axis=-3)

    assert_array_equal(qa.bcirc(A).components, assemble(lambda r, c: slices[r - c]))
    assert_array_equal(qa.block_diag(A).components, assemble(lambda r, c: slices[r] * (r == c)))
    assert_array_equal(qa.unfold(A).components, np.concatenate(slices, axis=-3))
    assert_array_equal(qa.fold(qa.unfold(A), p).components, a)
    assert_array_equal(qa.unbcirc(qa.bcirc(A), p).components, a)
    expected = a[..., -np.arange(p), :].swapaxes(-4, -3) * [1, -1, -1, -1]
    assert_array_equal(qa.ttranspose(A).components, expected)


def test_unbcirc_sees_a_change_in_any_block():
    for r, c in np.ndindex(6, 3):
        M = qa.bcirc(qa.random.normal((2, 1, 3), rng=0))
        M.components[r, c, 2] += 1e-12
        assert qa.unbcirc(M, 3).shape == (2, 1, 3)
        M.components[r, c, 2] += 1e-3
        with pytest.raises(ValueError, match="not block circulant"):
            qa.unbcirc(M, 3)


@pytest.mark.parametrize("scale", [1.0, 1e-140, 1e-170, 1e-300, 1e149, 1e160, 1e300])
def test_isclose_at_any_scale(scale):
    b, step = normal(2, 40, 4)
    expected = np.linalg.norm(step, axis=-1) <= 0.5 + 0.5 * np.linalg.norm(b, axis=-1)
    assert 0 < expected.sum() < 40
    A, B = qa.asarray((b + step) * scale), qa.asarray(b * scale)
    assert_array_equal(np.isclose(A, B, 0.5, 0.5 * scale), expected)
    assert_array_equal(np.isclose(B[:, None], B, atol=0), np.eye(40, dtype=bool))
    assert not np.isclose(B, 0, atol=0).any()


@pytest.mark.parametrize("special", [np.nan, np.inf])
def test_one_special_value_among_ordinary_ones(special):
    A = qa.random.normal(40, rng=0)
    B = A.copy()
    B.y[33] = special
    others = np.arange(40) != 33
    assert_array_equal(np.isclose(A, B), others)
    assert_array_equal(np.isclose(B, A), others)
    assert np.allclose(B, B) == np.array_equal(B, B) == (special == np.inf)
    assert np.allclose(B, B, equal_nan=True)
    assert np.array_equal(B, B, equal_nan=True)
    assert not np.array_equal(A, B, equal_nan=True)


@pytest.mark.parametrize("shape", SHAPES)
def test_save_writes_the_bytes_that_numpy_does(shape, tmp_path):
    for A in qa.random.normal(shape, rng=0), qa.random.normal(shape, rng=0).T:
        qa.save(tmp_path / "a.npy", A)
        np.save(expected := io.BytesIO(), np.asarray(A))
        assert (tmp_path / "a.npy").read_bytes() == expected.getvalue()
