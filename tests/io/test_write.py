"""What the writers store, as other libraries read it."""

from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.io import loadmat, whosmat

import quatarray as qa
from quatarray.io._arrays import matlab


@pytest.mark.parametrize("shape", [(5, 7), (3, 3), (1, 1), (5, 7, 4), (3, 3, 3), (5, 7, 1)])
def test_matlab(tmp_path, rng, shape):
    write = qa.io.write_image if len(shape) == 2 else qa.io.write_video
    values, path = rng.uniform(-0.1, 1.1, (*shape, 3)), tmp_path / "é a.MAT"
    A, expected = qa.from_vector(values), np.moveaxis(values, -1, 2).clip(0, 1)
    write(path, A)
    assert whosmat(path) == [("rgb", expected.shape, "double")]
    assert_array_equal(loadmat(path)["rgb"], expected)
    assert_array_equal(A.vector, values)
    for dtype, white in [(np.uint8, 255), (np.uint16, 65535)]:
        write(path, A, dtype=dtype)
        found = loadmat(path)["rgb"]
        assert found.dtype == dtype
        assert_array_equal(found, np.rint(expected * white))


def test_what_matlab_files_cannot_hold(tmp_path, monkeypatch):
    path, video = tmp_path / "a.mat", qa.full((4, 5, 6), qa.i)
    with pytest.raises(ValueError, match="NaN"):
        qa.io.write_video(path, video * np.nan)
    with pytest.raises(ValueError, match="got int32"):
        qa.io.write_video(path, video, dtype=np.int32)
    monkeypatch.setattr(matlab, "_MOST_BYTES", 360)
    with pytest.raises(ValueError, match=r"version 5 holds.*dtype=np\.uint8"):
        qa.io.write_video(path, video)
    assert not path.exists()
    qa.io.write_video(path, video, dtype=np.uint8)


@pytest.mark.parametrize("name", ["frames", "new/é %d", "rank 0.5/"])
def test_a_folder_of_frames(tmp_path, rng, name):
    rgb, folder = rng.integers(0, 256, (12, 5, 7, 3), np.uint8), tmp_path / name
    qa.io.write_video(f"{tmp_path}/{name}", qa.io.from_rgb(rgb, frame_axis=0))
    assert_array_equal([np.asarray(Image.open(x)) for x in sorted(folder.iterdir())], rgb)
    (folder / ".DS_Store").write_text("kept")
    deep = qa.io.from_rgb(rng.integers(0, 65536, (4, 6, 2, 3), np.uint16))
    qa.io.write_video(folder, deep)
    assert np.array_equal(qa.io.read_video(folder), deep)
    assert (folder / ".DS_Store").read_text() == "kept"


@pytest.mark.parametrize("other", ["notes.txt", "0001.png", ".git/HEAD", "frame_0009.png/a"])
def test_a_folder_that_holds_anything_else_is_left(tmp_path, other):
    qa.io.write_video(tmp_path, video := qa.zeros((2, 2, 2)))
    (tmp_path / other).parent.mkdir(exist_ok=True)
    (tmp_path / other).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(FileExistsError, match=f"holds {other.split('/')[0]}"):
        qa.io.write_video(tmp_path, video[:, :, :1])
    assert sorted(tmp_path.rglob("*")) == before


def test_names_that_are_no_folder_to_replace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    video = qa.zeros((2, 2, 2))
    for name, message in [(".", "working directory"), ("", "working directory"),
                          ("a.mp5", r"\.mat, or in /")]:  # fmt: skip
        with pytest.raises(ValueError, match=message):
            qa.io.write_video(name, video)
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError, match="it is a file"):
        qa.io.write_video("notes", video)


@pytest.mark.parametrize("suffix", ["mp4", "avi", "y4m"])
def test_frame_rates_of_any_type(tmp_path, suffix):
    for fps in (np.float32(29.97), np.uint8(30), np.array(12.5), Fraction(120000, 1001)):
        qa.io.write_video(path := tmp_path / f"a.{suffix}", qa.zeros((4, 4, 3)), fps=fps)
        with av.open(str(path)) as container:
            assert float(container.streams.video[0].average_rate) == pytest.approx(float(fps), 1e-4)


def test_the_frame_rates_of_gif(tmp_path):
    qa.io.write_video(path := tmp_path / "a.gif", qa.zeros((4, 4, 3)), fps=100)
    with Image.open(path) as image:
        assert (image.n_frames, image.info["duration"]) == (3, 10)
    for fps in (120, 0.001):
        with pytest.raises(ValueError, match=r"GIF.*0\.002 to 100"):
            qa.io.write_video(path, qa.zeros((4, 4, 3)), fps=fps)


@pytest.mark.parametrize("excess", [1e-12, 0.02])
def test_white_may_overshoot(tmp_path, excess):
    white = qa.from_vector(np.ones((2, 2, 3)))
    qa.io.write_image(path := tmp_path / "a.png", white * (1 + excess))
    assert np.array_equal(qa.io.read_image(path), white)
    with pytest.raises(ValueError, match="0-255"):
        qa.io.write_image(path, white * 2)


@pytest.mark.parametrize("name", ["a.y4m", "a.mat", "a"])
def test_only_a_wholly_real_clip_warns(tmp_path, name):
    video = qa.zeros((9, 9, 3))
    qa.io.write_video(tmp_path / name, video)
    video.w[...] = 0.5
    with pytest.warns(UserWarning, match="all real") as caught:
        qa.io.write_video(tmp_path / name, video)
    assert [x.filename for x in caught] == [__file__]
    video.y[1, 1, 2] = 1
    qa.io.write_video(tmp_path / name, video)
