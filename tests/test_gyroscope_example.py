"""The gyroscope example, as a user would run it."""

import re
import subprocess
import sys
from pathlib import Path

from PIL import Image


def test_drift(tmp_path):
    command = [sys.executable, Path(__file__).parents[1] / "examples/gyroscope.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    raw, calibrated, perfect = map(float, re.findall(r"(\S+) degrees", done.stdout))
    assert raw > 5 * calibrated > 0.05
    assert perfect < 1e-4
    with Image.open(tmp_path / "gyroscope.png") as image:
        assert image.convert("L").entropy() > 0.5
