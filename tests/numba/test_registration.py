"""How numba learns of the extension, in new processes."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]

# numba's first compilation comes before the import, and a global before any argument of ours.
PROGRAM = """
import sys, numba, numpy as np, _quatarray_numba
_quatarray_numba.init()
numba.njit(lambda: 0)()
assert "quatarray" not in sys.modules
import quatarray as qa
assert "quatarray._numba.models" not in sys.modules

@numba.njit(cache=True)
def make(x):
    return qa.quaternion(x) + qa.j

@numba.njit(cache=True)
def put(a, q):
    a[-1] = q
    return a, np.zeros_like(np.empty_like(a))  # numba has overloads of its own for these

written, zeros = put(qa.zeros(2), make(2.0))
assert written[1] == qa.quaternion(2, 0, 1)
assert list(zeros) == [0, 0]
print(len(make.stats.cache_hits), len(put.stats.cache_hits))
"""


def test_a_late_import_works_and_so_does_the_cache(tmp_path):
    script = tmp_path / "program.py"
    script.write_text(PROGRAM)
    env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path)}
    for hits in ("0 0", "1 1"):
        run = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True)
        assert (run.stderr, run.stdout.strip()) == ("", hits)


def test_the_entry_point_is_declared_and_shipped():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    module, name = settings["project"]["entry-points"]["numba_extensions"]["init"].split(":")
    assert callable(getattr(__import__(module), name))
    assert f"{module}.py" in settings["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]


# A kernel's first call takes our lock and then numba's. So with numba's, ours must not be needed.
BESIDE_A_FIRST_CALL = """
import threading, numba, numpy as np, quatarray as qa
from quatarray._util.loading import LOCK

a = qa.ones(3)
function = numba.njit(lambda a: abs(a[0] * a[1] + np.log(a[2]) ** 1.5))
results = []
thread = threading.Thread(target=lambda: results.append(function(a)), daemon=True)
with LOCK:
    thread.start()
    thread.join(120)
    print(results)
"""


def test_compiling_does_not_wait_for_a_kernel_on_another_thread():
    command = [sys.executable, "-c", BESIDE_A_FIRST_CALL]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=240)
    assert (run.stderr, run.stdout.strip()) == ("", "[1.0]")
