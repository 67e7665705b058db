"""Compilation and its cache, seen from fresh processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quatarray as qa

PRODUCT = """
from numba.core import event
with event.install_recorder("numba:compile") as compilations:
    import quatarray as qa
    assert not compilations.buffer
    A = qa.random.normal((12, 12, 6), rng=0)
    C = qa.tprod(A, qa.teye(12, 6))
assert abs((C - A).components).max() < 1e-14
print("compiled" if compilations.buffer else "cached")
"""


@pytest.fixture
def run(tmp_path):
    """Run code on a private copy of the package, whose home directory cannot be made."""
    package = Path(qa.__file__).parent
    shutil.copytree(package, tmp_path / "quatarray", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "file").touch()
    home = str(tmp_path / "file" / "home")
    env = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(tmp_path)}
    env.pop("NUMBA_CACHE_DIR", None)
    return lambda code: subprocess.run(
        [sys.executable, "-c", code],
        env=env,
        cwd=tmp_path,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    ).stdout.strip()


def test_cache_serves_until_any_kernel_source_changes(run, tmp_path):
    assert [run(PRODUCT), run(PRODUCT)] == ["compiled", "cached"]
    with open(tmp_path / "quatarray/_kernels/butterflies.py", "a") as source:
        source.write("# changed\n")
    assert run(PRODUCT) == "compiled"


def test_works_where_no_cache_can_be_written(run, tmp_path):
    (tmp_path / "quatarray/_kernels/__pycache__").touch()  # a file stops root too
    assert run(PRODUCT) == "compiled"
    assert not list(tmp_path.rglob("*.nbi"))


def test_import_leaves_optional_packages_alone(run):
    loaded = run("import sys, quatarray; print(*sys.modules)").split()
    assert not {"av", "PIL", "dask", "zarr", "tqdm", "scipy.linalg", "scipy.fft"} & set(loaded)
