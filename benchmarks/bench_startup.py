"""What a new process waits for."""

import os
import subprocess
import sys
import tempfile
import time

from .common import grid, unit

FIRST_CALL = "import quatarray as qa; A = qa.random.normal((50, 50, 10)); qa.tprod(A, A)"


def seconds(code, cache):
    """The whole life of a process that runs `code` with this numba cache directory."""
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
    )
    return time.perf_counter() - start


def timeraw_import():
    """`import quatarray` alone."""
    return "import quatarray"


@unit("seconds")
def track_first_tprod(cache):
    """Start Python, import and multiply: compiling the kernels, or loading them."""
    with tempfile.TemporaryDirectory() as directory:
        cold = seconds(FIRST_CALL, directory)
        return cold if cache == "empty" else seconds(FIRST_CALL, directory)


track_first_tprod.params, track_first_tprod.param_names = grid(["empty", "filled"]), ["cache"]
