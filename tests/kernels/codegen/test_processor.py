"""The choice of vectors and tiles follows what numba compiles for."""

import platform

import pytest
from numba import config

from quatarray._kernels.codegen import processor


@pytest.mark.parametrize(
    ("machine", "features", "name"),
    [
        ("x86_64", "+avx2,+fma,+avx512f", "avx512"),
        ("AMD64", "+avx2,+fma,-avx512f", "avx2"),
        ("x86_64", "+avx,-avx2", "generic"),
        ("x86_64", "", "generic"),
        ("aarch64", "", "neon"),
        ("arm64", "+neon", "neon"),
        ("ppc64le", "+altivec", "generic"),
    ],
)
def test_detection(monkeypatch, machine, features, name):
    monkeypatch.delenv("QUATARRAY_KERNEL", raising=False)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(config, "CPU_FEATURES", features)
    assert processor._detect().name == name


def test_a_named_kernel(monkeypatch):
    monkeypatch.setenv("QUATARRAY_KERNEL", "neon")
    assert processor._detect().tile == (6, 8)
    monkeypatch.setenv("QUATARRAY_KERNEL", "sse9")
    with pytest.raises(ValueError, match="QUATARRAY_KERNEL must be one of avx512, avx2"):
        processor._detect()
