"""Each example runs at a small size, as a user would run it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path):
    def run(name, *arguments):
        command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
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
    assert "Saved tprod_video.png" in output


def test_paper(run):
    output = run("paper", "--shapes", "1")
    assert figure(r"50 +10 +\S+ +\S+ +(\S+) \| +0.0197", output) < 1e-14
    assert "Saved paper.png" in output
