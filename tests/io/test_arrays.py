""".mat, .npy and .npz files, and masks."""

import struct
import sys
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import quatarray as qa
from quatarray._util import extras
from quatarray.io import read_image, read_mask, read_video
from quatarray.io._arrays import frames as array_frames

CLIP = np.random.default_rng(0).integers(256, size=(8, 10, 5, 3), dtype=np.uint8)
MATLAB, NUMPY, MASK = CLIP.swapaxes(2, 3), np.moveaxis(CLIP, 2, 0), CLIP > 127


def write(folder, version, X, **others):
    path = folder / ("A.NPY" if version == "npy" else "A.Mat")
    if version == "7.3":
        writer = pytest.importorskip("hdf5storage")
        path.unlink(missing_ok=True)
        writer.savemat(str(path), {"X": X, **others}, appendmat=False, store_python_metadata=False)
        return path
    with open(path, "wb") as file:
        if version == "npy":
            np.save(file, X)
        else:
            scipy.io.savemat(file, {"X": X, **others}, do_compression=version == "7")
    return path


@pytest.fixture(params=["5", "7", "7.3", "npy"])
def save(request, tmp_path):
    return lambda X, **others: write(tmp_path, request.param, X, **others)


@pytest.fixture(params=["5", "7.3"])
def mat(request, tmp_path):
    return lambda X, **others: write(tmp_path, request.param, X, **others)


def same(video, levels):
    assert_allclose(video.vector, levels / 255, atol=1e-7)


def test_usual_files_need_no_arguments(save):
    for X in MATLAB, MATLAB * np.uint16(257), MATLAB / 255, MATLAB.astype("f4"), MATLAB.astype(int):
        same(read_video(save(X, sizes=np.array([[8.0, 10, 3]]), K=np.eye(3), known=MASK)), CLIP)
    same(read_image(save(CLIP[:, :, 0])), CLIP[:, :, 0])
    same(read_video(save(CLIP[:, :, 0])), CLIP[:, :, :1])
    same(read_image(save(MASK[:, :, 0, 0])), 255 * MASK[:, :, 0, [0, 0, 0]])


def test_axes(save, tmp_path):
    same(read_video(write(tmp_path, "npy", NUMPY)), CLIP)
    same(read_video(write(tmp_path, "npy", NUMPY[:3])), CLIP[:, :, :3])
    for X, expected in (CLIP, CLIP), (CLIP[..., 0], CLIP[..., [0, 0, 0]]):
        with pytest.raises(ValueError, match=r"\(8, 10, 5.*frame_axis="):
            read_video(save(X))
        same(read_video(save(X), frame_axis=2), expected)
    for axes in {"channel_axis": 0}, {"frame_axis": 4}, {"channel_axis": 3, "frame_axis": -1}:
        with pytest.raises(ValueError, match="_axis="):
            read_video(save(CLIP), **axes)


def test_the_scale_comes_from_all_frames(save, monkeypatch):
    monkeypatch.setattr(array_frames, "_SLAB_BYTES", 4000)
    X = CLIP + np.random.default_rng(1).normal(0, 10, CLIP.shape)
    X[:, :, 0], X[0, 0, 2] = 0.5, np.nan
    for white in 1, 255:
        path = save(X.swapaxes(2, 3) * white / 255)
        same(read_video(path, stop=1), X[:, :, :1])
        same(read_video(path, step=2), X[:, :, ::2])
        same(read_video(path, start=1, chunks=3).compute(), X[:, :, 1:])
    assert read_video(path, size=5).shape == (4, 5, 5)


@pytest.mark.parametrize("white", [10, 300, 1023])
def test_a_scale_in_doubt(save, white):
    path = save(np.rint(MATLAB / 255 * white))
    with pytest.raises(ValueError, match=f"to {white}.*peak="):
        read_video(path)
    same(read_video(path, peak=white), np.rint(CLIP / 255 * white) * 255 / white)


def test_doubles_that_matlab_stored_as_bytes(tmp_path):
    path = write(tmp_path, "5", MASK[:, :, 0].astype(np.uint8))
    data = bytearray(path.read_bytes())
    data[144] = 6  # the class double
    path.write_bytes(data)
    same(read_image(path), 255 * MASK[:, :, 0])


def test_an_array_beside_a_matlab_string(tmp_path):
    path = write(tmp_path, "7", MATLAB)
    names = b"".join(struct.pack("II8s", 1, len(x), x) for x in (b"title", b"MCOS", b"string"))
    opaque, data = struct.pack("4I", 6, 8, 17, 0) + names, path.read_bytes()
    path.write_bytes(data[:128] + struct.pack("II", 14, len(opaque)) + opaque + data[128:])
    same(read_video(path), CLIP)


def test_a_long_compressed_variable(tmp_path):
    X = np.random.default_rng(0).random((60, 70, 3))
    assert_array_equal(read_image(write(tmp_path, "7", X, n=3)).vector, X)


def test_variables(mat):
    path = mat(MATLAB, Y=MATLAB[::-1])
    for name in None, "Z":
        with pytest.raises(ValueError, match=r"X \(8, 10, 3, 5\) uint8, Y .*variable="):
            read_video(path, variable=name)
    same(read_video(path, variable="Y"), CLIP[::-1])
    cell = np.array([CLIP, MATLAB[0], "a"], object)
    for cause, X in {"cell": cell, "struct": {"a": CLIP}, "complex": MATLAB * 1j}.items():
        with pytest.raises(ValueError, match=f"{cause}, which"):
            read_video(mat(X))


def test_other_contents_are_named(tmp_path):
    for version, X, cause in [
        ("5", scipy.sparse.eye(9).tocsc(), "sparse"),
        ("npy", np.array([[{}]]), "never unpickled"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read_image(write(tmp_path, version, X))
    qa.save(tmp_path / "q.npy", qa.zeros((4, 5)))
    with pytest.raises(ValueError, match=r"qa\.load"):
        read_image(tmp_path / "q.npy")


def test_truncated_files(save):
    path = save(MATLAB)
    data = path.read_bytes()
    for length in 0, 60, 140, len(data) // 2:
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match=f"cannot read .*{path.name}"):
            read_video(path)


def test_links_and_huge_sizes(tmp_path):
    path = write(tmp_path, "7.3", MATLAB)
    with h5py.File(path, "a") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "X")
        file.create_dataset("raw", (3, 4, 5), "u1", external=[(tmp_path / "other", 0, 60)])
        file.create_dataset("wide", (3, 10**6, 10**6), "u1", chunks=(1, 9, 9))
        file.create_dataset("long", (10**9, 3, 9, 9), "f8", chunks=(1, 3, 9, 9))
    for name in "link", "raw":
        with pytest.raises(ValueError, match="not followed"):
            read_video(path, variable=name)
    for name in "wide", "long":
        with pytest.raises(MemoryError, match="max_bytes="):
            read_video(path, variable=name, stop=1, size=4)
        with pytest.raises(MemoryError, match="max_bytes="):
            read_mask(path, variable=name)
    data = bytearray(write(tmp_path, "5", MATLAB).read_bytes())
    struct.pack_into("i", data, 172, 2**31 - 1)  # the number of frames
    path.write_bytes(data)
    with pytest.raises(MemoryError, match="loading all"):
        read_video(path, stop=1)


def test_options_of_other_formats_are_refused(tmp_path):
    Image.fromarray(CLIP[:, :, 0]).save(tmp_path / "a.png")
    options = {"variable": "X", "peak": 1, "frame_axis": 0, "raw_size": (2, 2)}
    for name, value in {**options, "pixel_format": "gray"}.items():
        with pytest.raises(ValueError, match=f"{name}=: only for"):
            read_video(tmp_path / "a.png", **{name: value})


def test_raw_video(tmp_path):
    path = tmp_path / "a.YUV"
    path.write_bytes(bytes([235] * 16 + [128] * 8) * 2)
    with pytest.raises(ValueError, match="raw_size="):
        read_video(path)
    assert_allclose(read_video(path, raw_size=[4, 4]).vector, np.ones((4, 4, 2, 3)), atol=2e-3)


def test_masks_in_arrays(save):
    for X in MASK[:, :, 0, 0], MASK[..., 0] * 255.0:
        assert_array_equal(read_mask(save(X)), X > 0, strict=True)
    assert_array_equal(read_mask(save(MASK.swapaxes(2, 3), clip=MATLAB)), MASK, strict=True)
    assert_array_equal(read_mask(save(NUMPY[..., 0] > 127), frame_axis=0), MASK[..., 0])
    with pytest.raises(ValueError, match="one positive value"):
        read_mask(save(MATLAB))


@pytest.mark.parametrize("white", [1, 255])
def test_masks_in_pictures(tmp_path, white):
    for t in range(5):
        Image.fromarray(MASK[:, :, t, 0] * np.uint8(white)).save(tmp_path / f"{t}.png")
    assert_array_equal(read_mask(tmp_path), MASK[..., 0], strict=True)
    Image.fromarray(MASK[:, :, 0] * np.uint8(white)).save(tmp_path / "0.png")
    assert_array_equal(read_mask(tmp_path / "0.png"), MASK[:, :, 0], strict=True)
    Image.fromarray(CLIP[:, :, 0]).save(tmp_path / "0.png")
    with pytest.raises(ValueError, match="not black and white"):
        read_mask(tmp_path / "0.png")


@pytest.mark.parametrize(("minor", "advice"), [(14, "'video' extra"), (15, "pip install h5py")])
def test_the_advice_for_a_missing_h5py_fits_the_python(monkeypatch, minor, advice):
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.setattr(extras, "sys", SimpleNamespace(version_info=(3, minor)))
    with pytest.raises(ImportError, match=advice):
        extras.require("h5py", "video")


@pytest.mark.parametrize("archive", [np.savez, np.savez_compressed])
def test_npz(tmp_path, archive):
    path = tmp_path / "a.npz"
    archive(path, video=NUMPY, known=MASK[..., 0], fps=25, names=np.array([{}]))
    assert_array_equal(read_video(path, start=1).vector, CLIP[:, :, 1:] / 255)
    assert_array_equal(read_video(path, chunks=2).compute().vector, CLIP / 255)
    assert_array_equal(read_mask(path), MASK[..., 0])
    with pytest.raises(ValueError, match="never unpickled"):
        read_video(path, variable="names")
    archive(path, clean=NUMPY[0], noisy=NUMPY[1] * 1.0)
    with pytest.raises(ValueError, match=r"clean \(8, 10, 3\) uint8, noisy.*variable="):
        read_image(path)
    assert_array_equal(read_image(path, variable="noisy").vector, NUMPY[1] / 255)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ValueError, match=r"a\.npz: it is truncated"):
        read_image(path)


def test_a_matlab_movie_says_how_to_save_it(mat):
    movie = np.empty((1, 5), [("cdata", object), ("colormap", object)])
    for n, frame in enumerate(NUMPY):
        movie[0, n] = frame, np.zeros((0, 0))
    with pytest.raises(ValueError, match=r"struct.*cat\(4, s\.cdata\)"):
        read_video(mat(movie, fps=25.0))


@pytest.mark.parametrize(
    "listed", [np.flatnonzero, lambda x: np.flatnonzero(x)[:, None] + 1.0, np.argwhere]
)
def test_indices_are_no_mask(save, listed):
    with pytest.raises(ValueError, match="unravel_index"):
        read_mask(save(listed(MASK[..., 0])))
    with pytest.raises(ValueError, match="unravel_index"):
        qa.recovery.complete(qa.io.from_rgb(CLIP), listed(MASK[..., 0]))
