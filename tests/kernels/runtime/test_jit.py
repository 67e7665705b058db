"""Compilation and its cache, seen from fresh processes."""

import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import quatarray as qa
from quatarray._kernels.runtime import jit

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


COUNT = """
from numba.core import event
import quatarray as qa
A = qa.ones(10**6)
with event.install_recorder("numba:compile") as compilations, qa.set_workers(4):
    assert ((A * A).w == 1).all()
names = [x.data["dispatcher"].__name__ for _, x in compilations.buffer if x.is_start]
print(names.count("_elementwise"))
"""

FORK = """
import os, signal, threading, time, warnings
import quatarray as qa
warnings.simplefilter("ignore", DeprecationWarning)
A = qa.random.normal((3, 3, 4), rng=0)
def calls():
    qa.fft.fft(A)
    return (A * A).shape
threading.Thread(target=calls).start()
children = []
for _ in range(4):
    time.sleep(0.03)
    children.append(os.fork())
    if not children[-1]:
        signal.alarm(120)
        os._exit(calls() != A.shape)
print(*[os.waitpid(child, 0)[1] for child in children])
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
    with open(tmp_path / "quatarray/_kernels/fft/butterflies.py", "a") as source:
        source.write("# changed\n")
    assert run(PRODUCT) == "compiled"


def test_the_caches_paths_leave_room_within_windows_260_characters(run, tmp_path):
    run(PRODUCT + "qa.linalg.inv(A[..., 0]); abs(A * A).sum(); qa.rotate(A, A.vector); A ** 0.3")
    cached = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.nbc")]
    assert len(cached) > 5
    # While it writes, numba appends ".tmp." and 16 digits.
    assert max(len(str(path)) for path in cached) + 21 <= 260 - 140


def test_works_where_no_cache_can_be_written(run, tmp_path):
    (tmp_path / "quatarray/_kernels/runtime/__pycache__").touch()  # a file stops root too
    assert run(COUNT) == "1"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("form", ["zip", "bytecode"])
def test_works_without_source_files(run, tmp_path, form):
    package = tmp_path / "quatarray"
    if form == "zip":
        shutil.make_archive(tmp_path / "library", "zip", tmp_path, "quatarray")
        shutil.rmtree(package)
    else:
        compileall.compile_dir(package, legacy=True, quiet=1)
        for source in package.rglob("*.py"):
            source.unlink()
    archive = "import os, sys; sys.path.insert(0, os.path.abspath('library.zip'))"
    count, file = run(archive + COUNT + "print(qa.__file__)").splitlines()
    assert count == "1"
    assert Path(file).is_relative_to(tmp_path)


def test_import_leaves_optional_packages_alone(run):
    loaded = run("import sys, quatarray; print(*sys.modules)").split()
    assert not {"av", "PIL", "dask", "zarr", "tqdm", "scipy.linalg", "scipy.fft"} & set(loaded)


def test_damaged_cache_files_are_replaced(run, tmp_path):
    assert run(COUNT) == "1"
    for pattern, keep in (("*.nbi", 0), ("*.nbc", 100)):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:keep])
        assert run(COUNT) == "1"
    assert run(COUNT) == "0"


def test_works_with_numbas_jit_disabled(run):
    more = "M = A[..., 0]; assert abs(qa.linalg.inv(M) @ M - qa.eye(12)).max() < 1e-9\n"
    after = "import numba; print(type(numba.njit(lambda: 0)).__name__)"
    before = "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'"
    assert run(before + PRODUCT + more + after).split() == ["compiled", "function"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_during_another_threads_first_call(run):
    assert run(FORK) == "0 0 0 0"


def test_the_undocumented_parts_of_numba_still_work():
    def first(x):
        return x[1:][0]

    signature, advice = (jit.reads(1),), "numba has changed; see the top of jit.py"
    plain, bare = numba.njit(signature)(first), numba.njit(signature, **jit._INTERNAL)(first)
    for feature in ("NRT_", "cpython", "cfunc"):
        assert feature in plain.inspect_llvm(signature), advice
        assert f"@{feature}" not in bare.inspect_llvm(signature).replace('@"', "@"), advice
    assert plain.get_overload(signature)(np.array([1.0, 2.0])) == 2.0, advice


GENERATED = """
import sys
import numpy as np
import quatarray as qa
A = qa.random.normal((13, 13, 14), rng=0)
M = np.exp(qa.tprod(A, A)[..., 0] / 100)
U, S, Vh = np.linalg.svd(M)
assert abs(U * S @ Vh - M).max() < 1e-12 and abs(qa.linalg.inv(M) @ M - qa.eye(13)).max() < 1e-9
print("numba.np.arraymath" in sys.modules)
"""


def test_generated_kernels_load_without_numbas_compiler(run):
    """With a newer numba, raise the limit in cache.py if this passes without it."""
    unlimited = "from quatarray._kernels.runtime import cache; cache._NEWEST_CHECKED_NUMBA = 9, 9"
    limited = unlimited.replace("9, 9", "0, 0")
    compiler_was_loaded = [run(before + GENERATED) for before in (unlimited, unlimited, limited)]
    assert compiler_was_loaded == ["True", "False", "True"]
    later = "import numba; print(numba.njit(lambda q: (q * q).w)(qa.i))"
    assert run(unlimited + GENERATED + later).split() == ["False", "-1.0"]


def test_some_subpackages_are_imported_at_first_use(run):
    code = """
import sys, quatarray as qa
names = "io", "recovery", "sparse"
print(any(f"quatarray.{x}" in sys.modules for x in names), set(names) <= set(dir(qa)))
from quatarray import *
print(io.__name__, qa.recovery is recovery, hasattr(qa, "sparce"))
"""
    assert run(code).split() == ["False", "True", "quatarray.io", "True", "False"]
