"""Each example runs at a small size, as a user would run it."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path):
    def run(name, *arguments):
        command = [
            sys.executable,
            "-W",
            "error::DeprecationWarning",
            EXAMPLES / f"{name}.py",
            *arguments,
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        for picture in re.findall(r"Saved (\S+\.png)", done.stdout):
            with Image.open(tmp_path / picture) as image:
                assert image.convert("L").entropy() > 1
        return done.stdout

    return run


def figure(pattern, text):
    return float(re.search(pattern, text)[1])


def test_tprod_video(run):
    output = run("tprod_video", "--frames", "12", "--size", "64")
    assert figure(r"relative error (\S+)", output) < 1e-14
    assert re.search(r"(avx512|avx2|neon|generic) microkernel|BLAS", output)
    assert "Saved tprod_video.png" in output


def test_paper(run):
    output = run("paper", "--shapes", "1")
    assert figure(r"50 +10 +\S+ +\S+ +(\S+) \| +0.0197", output) < 1e-14
    assert "Saved paper.png" in output


SMALL = ("--frames", "8", "--size", "48")


def test_completion(run):
    output = run("complete_video", *SMALL, "--keep", "0.4")
    assert figure(r"completed: (\S+) dB", output) > figure(r"observed: (\S+) dB", output) + 10


def test_denoising(run):
    output = run("denoise_video", *SMALL)
    assert figure(r"denoised: (\S+) dB", output) > figure(r"noisy: (\S+) dB", output) + 8


def test_compression(run):
    output = run("compress_video", *SMALL)
    assert re.search(r"paper +dct +qft", output)
    rows = np.array(re.findall(r"(?m)^ *(\d+) +(\S+)% +(\S+) +(\S+) +(\S+)$", output), float)
    height, width = map(int, re.search(r"= \((\d+), (\d+)", output).groups())
    assert len(rows) > 2
    assert (np.diff(rows, axis=0) > 0).all()
    stored = 100 * rows[:, 0] * 4 * (height + width) / (3 * height * width)
    assert rows[:, 1] == pytest.approx(stored, abs=0.06)
    assert rows[-1, 3] > rows[-1, 2]  # on this clip, "dct" is a little ahead


def test_background_separation(run, tmp_path):
    clip = np.tile(np.random.default_rng(0).uniform(0, 0.4, (1, 32, 40, 3)), (8, 1, 1, 1))
    for t, frame in enumerate(clip):
        frame[10:14, 4 * t : 4 * t + 4] = 1.0  # 16 of 1,280 pixels
    np.save(tmp_path / "square.npy", clip)
    output = run("separate_background", "square.npy", "--frame-axis", "0")
    assert figure(r"(\S+)% of the pixels", output) == pytest.approx(1.25, abs=0.06)


def test_deblurring_a_mat_file(run, tmp_path):
    wave = 127 + 120 * np.sin(sum(np.indices((8, 40, 48, 3))) / 2)
    savemat(tmp_path / "clips.mat", {"X": wave, "Y": wave[:2]})
    output = run("deblur_video", "clips.mat", "--variable", "X", "--frame-axis", "0")
    assert "(40, 48, 8)" in output
    assert figure(r"restored: (\S+) dB", output) > figure(r"blurred: (\S+) dB", output) + 3


def test_deblurring_an_image(run):
    output = run("deblur_image", "--size", "64")
    for blur, solver in (("periodic", "BlockCirculant"), ("reflecting", "lsqr")):
        assert (
            figure(rf"by {solver}: (\S+) dB", output)
            > figure(rf"{blur} blur: (\S+) dB", output) + 8
        )
    assert figure(r"as if periodic: (\S+) dB", output) < figure(r"by lsqr: (\S+) dB", output) - 8


def test_deblurring_a_photograph(run):
    output = run("deblur_photo", "--size", "128")
    assert figure(r"restored: (\S+) dB", output) > figure(r"blurred: (\S+) dB", output) + 6


def test_removing_impulses(run):
    output = run("remove_impulses", "--size", "96")
    assert figure(r"restored: (\S+) dB", output) > figure(r"speckled: (\S+) dB", output) + 15


def test_every_clip_example_takes_a_mat_file(tmp_path, monkeypatch):
    savemat(tmp_path / "two.mat", {"X": np.ones((5, 6, 3)), "Y": np.ones((5, 6, 3))})
    monkeypatch.syspath_prepend(EXAMPLES)
    scripts = [x for x in EXAMPLES.glob("[a-z]*.py") if "read_clip" in x.read_text("utf-8")]
    assert len(scripts) >= 5
    for script in scripts:
        monkeypatch.setattr(sys, "argv", [script.name, str(tmp_path / "two.mat")])
        with pytest.raises(SystemExit, match=r"X \(5, 6, 3\) double.*--variable"):
            runpy.run_path(str(script), run_name="__main__")


def test_an_example_does_not_replace_its_input(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", ["remove_impulses.py", "a.png", "--output", "./a.png"])
    with pytest.raises(SystemExit, match="would replace the input"):
        runpy.run_path(str(EXAMPLES / "remove_impulses.py"), run_name="__main__")


def test_dask_product(run):
    output = run("dask_product", "-n", "20", "-p", "4", "--chunk", "8")
    assert figure(r"relative error (\S+)", output) < 1e-14
    assert "100%" in output
