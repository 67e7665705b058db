"""The command that makes a paper's table, against the protocol written out with other libraries."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat
from scipy.ndimage import convolve
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import quatarray as qa

SCRIPT = Path(__file__).parents[1] / "examples/evaluate.py"


@pytest.fixture
def frames(sample_clip):
    clip = qa.io.read_video(sample_clip, stop=2)[40:72, 60:96]
    return [qa.io.to_rgb(clip[:, :, t], dtype=np.uint8) for t in range(2)]


@pytest.fixture
def folder(tmp_path, frames):
    folder = tmp_path / "a set"
    (folder / "clip").mkdir(parents=True)
    for t, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / f"clip/{t}.png")
    Image.fromarray(frames[0]).save(folder / "colour.png")
    Image.fromarray(frames[0][..., 1]).save(folder / "grey.bmp")
    for name in ("README.txt", "LICENSE", "._colour.png", "Thumbs.db"):
        (folder / name).write_text("not a picture")
    return folder


@pytest.fixture
def evaluate(folder, monkeypatch, capsys):
    def evaluate(*arguments):
        monkeypatch.syspath_prepend(SCRIPT.parent)
        monkeypatch.setattr(sys, "argv", [SCRIPT.name, str(folder), *arguments])
        runpy.run_path(str(SCRIPT), run_name="__main__")
        rows = (line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines()[4:])
        return {name.strip(): np.array(figures, float) for name, _, *figures in rows}

    return evaluate


def assert_figures(row, frames, result):
    """The row has the means of the frames' PSNR and SSIM, for the result in 8 bits."""
    rounded = np.rint(255 * np.moveaxis(result.vector, 2, 0)).clip(0, 255).astype(np.uint8)
    pairs = list(zip(frames, rounded, strict=True))
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2}
    assert row[0] == pytest.approx(np.mean([peak_signal_noise_ratio(*x) for x in pairs]), abs=0.006)
    ssim = np.mean([structural_similarity(*x, **options) for x in pairs])
    assert row[1] == pytest.approx(ssim, abs=1e-4)


def test_the_protocol(evaluate, frames):
    table = evaluate("denoise", "25", "--seed", "3")
    assert list(table) == ["clip", "colour.png", "grey.bmp", "Mean"]
    grey = frames[0][..., 1:2].repeat(3, axis=2)
    cases = [("clip", frames, 3), ("colour.png", frames[:1], 3), ("grey.bmp", [grey], 1)]
    for name, clean, channels in cases:
        noise = np.random.default_rng(3).normal(0, 25 / 255, (32, 36, len(clean), channels))
        noisy = qa.from_vector(np.stack(clean, axis=2) / 255 + noise)
        assert_figures(table[name], clean, qa.recovery.denoise(noisy, 25 / 255))
    *rows, mean = table.values()
    assert mean == pytest.approx(np.mean(rows, axis=0), abs=0.011)


def test_a_kernel_from_a_file(evaluate, frames, tmp_path):
    kernel = np.array([[0, 50, 100, 250], [200, 0, 0, 0]], np.uint8)
    Image.fromarray(kernel).save(tmp_path / "kernel.png")
    table = evaluate("deblur", "5", "--kernel", str(tmp_path / "kernel.png"), "--blind")
    rgb = convolve(frames[0][:, :, None] / 255, kernel[..., None, None] / 600, mode="wrap")
    rgb += np.random.default_rng(0).normal(0, 5 / 255, rgb.shape)
    result = qa.recovery.deblur(qa.from_vector(rgb), kernel / 600, boundary="wrap")
    assert_figures(table["colour.png"], frames[:1], result)


def test_a_stored_kernel_of_any_scale(evaluate, tmp_path):
    np.save(tmp_path / "box.npy", np.full((3, 3), 2.5))
    stored, named = (
        evaluate("deblur", "5", "--kernel", x) for x in (f"{tmp_path}/box.npy", "box:3")
    )
    assert stored["Mean"][:2] == pytest.approx(named["Mean"][:2], abs=0.01)


def test_completion(evaluate, frames):
    table = evaluate("complete", "0.6", "--model", "gradient")
    known = np.random.default_rng(0).random((32, 36, 1)) < 0.6
    result = qa.recovery.complete(qa.io.from_rgb(frames[0])[..., None], known).tensor
    assert_figures(table["colour.png"], frames[:1], result)


def test_impulses(evaluate, frames):
    table = evaluate("remove_impulses", "0.2", "--sigma", "5", "--salt-and-pepper", "--per-channel")
    rng, shape = np.random.default_rng(0), (32, 36, 1, 3)
    noisy = frames[0][:, :, None] / 255 + rng.normal(0, 5 / 255, shape)
    speckled = np.where(rng.random(shape) < 0.2, rng.integers(2, size=shape), noisy)
    result = qa.recovery.remove_impulses(qa.from_vector(speckled), 5 / 255)
    assert_figures(table["colour.png"], frames[:1], result)


def test_numbered_pictures_and_file_options(evaluate, folder, frames):
    shutil.rmtree(folder)
    folder.mkdir()
    for number in (10, 2):
        savemat(folder / f"img{number}.mat", {"X": frames[0], "Y": frames[1]})
    with pytest.raises(SystemExit, match="--variable"):
        evaluate("denoise", "25")
    assert list(evaluate("denoise", "25", "--variable", "Y")) == ["img2.mat", "img10.mat", "Mean"]


def test_a_damaged_picture_is_found_first(evaluate, folder, capsys):
    (folder / "cut.png").write_bytes((folder / "colour.png").read_bytes()[:200])
    with pytest.raises(SystemExit, match=r"cut\.png"):
        evaluate("denoise", "25")
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("complete 20", "write 10% as 0.1"),
        ("denoise nan", "between 0 and 255"),
        ("deblur 2 --kernel disc:3", "A kernel is shake, gaussian"),
        ("deblur 2 --kernel box:0", "not positive"),
    ],
)
def test_bad_arguments(evaluate, capsys, arguments, message):
    with pytest.raises(SystemExit):
        evaluate(*arguments.split())
    assert message in capsys.readouterr().err
