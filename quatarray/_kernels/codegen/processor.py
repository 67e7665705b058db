"""The vector width and register tile of the processor that numba compiles for.

To support another processor, add a row to `PROCESSORS` and teach `_detect` to recognise it.
"""

import os
import platform
from typing import NamedTuple

import llvmlite.binding
from numba import config


class Processor(NamedTuple):
    """What the code generators and the planner need to know of an instruction set."""

    name: str
    lanes: int  # floats in a vector register
    # The rows of the microkernel's tile when it is 1, 2, ... vectors wide. The widest tile keeps
    # three quarters of the registers for its sums, and none is too small to hide an FMA's latency.
    heights: tuple[int, ...]

    @property
    def tile(self) -> tuple[int, int]:
        """Rows and columns of the widest tile."""
        return self.heights[-1], len(self.heights) * self.lanes


PROCESSORS = {
    "avx512": Processor("avx512", 8, (8, 8, 8, 6)),
    "avx2": Processor("avx2", 4, (8, 6, 4)),
    "neon": Processor("neon", 2, (8, 8, 8, 6)),
    "generic": Processor("generic", 2, (8, 4)),
}


def _features() -> set[str]:
    """As numba decides them: from its environment variables, or else from the host."""
    if config.CPU_FEATURES is not None:
        return {name[1:] for name in config.CPU_FEATURES.split(",") if name.startswith("+")}
    try:
        host = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on this system
        return set()
    return {name for name, present in host.items() if present and config.ENABLE_AVX}


def _detect() -> Processor:
    # Every row compiles for every processor, so one machine can test them all.
    if name := os.environ.get("QUATARRAY_KERNEL"):
        if name not in PROCESSORS:
            choices = ", ".join(PROCESSORS)
            raise ValueError(f"QUATARRAY_KERNEL must be one of {choices}, got {name!r}")
        return PROCESSORS[name]
    if platform.machine().lower() in ("aarch64", "arm64"):
        return PROCESSORS["neon"]
    features = _features()
    if "avx512f" in features:
        return PROCESSORS["avx512"]
    return PROCESSORS["avx2" if {"avx2", "fma"} <= features else "generic"]


PROCESSOR = _detect()
LANES = PROCESSOR.lanes
LINE = 8  # floats in a cache line
