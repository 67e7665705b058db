"""A user's script. `.ci/run` checks it with `mypy --strict`, where an `Any` fails `assert_type`."""

from pathlib import Path
from typing import assert_type

import dask.array as da
import numpy as np
from numpy.typing import NDArray

import quatarray as qa
from quatarray import OctonionArray as O
from quatarray import QuaternionArray as Q

Floats = NDArray[np.float64]


def operators(A: Q, o: O, x: Floats) -> None:
    assert_type((A + A, A - 1, A * 2j, A / x, A**2, A @ A), tuple[Q, Q, Q, Q, Q, Q])
    assert_type((1 + A, 1j - A, 2.0 * A, 1 / A, 2**A, [1, 2] @ A), tuple[Q, Q, Q, Q, Q, Q])
    assert_type((x + A, x - A, x * A, x / A, x @ A), tuple[Q, Q, Q, Q, Q])
    assert_type((np.float64(2) * A, A * np.int64(2), A * [2, qa.j]), tuple[Q, Q, Q])
    assert_type((A * o, o * A, A - o, 2 * o, o / o), tuple[O, O, O, O, O])
    assert_type((-A, +A, round(A, 2), abs(A)), tuple[Q, Q, Q, Floats])
    assert_type(A == A, NDArray[np.bool_])
    assert_type(A != 0, NDArray[np.bool_])
    A += 1
    A *= x
    A @= A
    assert_type(A, Q)


def elements(A: Q, o: O) -> None:
    assert_type((A[0], A[1:, ..., None], A[[0, 1]], A[abs(A) > 1], o[0]), tuple[Q, Q, Q, Q, O])
    assert_type((A[np.int64(0), :], A[A.nonzero()], list(A)), tuple[Q, Q, list[Q]])
    assert_type((A.w, A.x, A.vector, o.components), tuple[Floats, Floats, Floats, Floats])
    A[0] = [2, qa.j]
    A.w = 0
    A.vector *= 2


def methods(A: Q, o: O) -> None:
    assert_type((A.T, A.H, A.conj(), A.copy(), A.dot(A)), tuple[Q, Q, Q, Q, Q])
    assert_type((A.sum(), A.mean(axis=(0, 1)), A.prod(0), o.cumsum()), tuple[Q, Q, Q, O])
    assert_type((A.reshape(2, -1), A.reshape(A.shape), A.transpose(1, 0)), tuple[Q, Q, Q])
    assert_type((A.astype(qa.octonion), (0 * o).astype(qa.quaternion)), tuple[O, Q])
    assert_type((A.std(), (0 * A).astype(np.float64)), tuple[Floats, Floats])


def creation(A: Q, o: O, x: Floats) -> None:
    mixed = [[2, qa.j], [1j, 0.5]]
    assert_type((qa.quaternion(1, z=2), qa.one, qa.i, qa.j, qa.k), tuple[Q, Q, Q, Q, Q])
    assert_type((qa.octonion(1), qa.octonion.l), tuple[O, O])
    assert_type((qa.array(mixed), qa.asarray(A.components), qa.asarray(A), Q(A)), tuple[Q, Q, Q, Q])
    assert_type((qa.array(o), qa.asarray(A, dtype=qa.octonion), qa.full((2, 2), o)), tuple[O, O, O])
    assert_type((qa.zeros(np.int64(2)), qa.ones([2, 3]), qa.eye(np.int64(2))), tuple[Q, Q, Q])
    assert_type((qa.empty(2, dtype=qa.quaternion), qa.eye(2, dtype=qa.octonion)), tuple[Q, O])
    assert_type(
        (qa.from_components(x, z=1), qa.from_complex(1j), qa.from_vector([1, 2, 3])), tuple[Q, Q, Q]
    )
    assert_type(
        (qa.random.normal(2, rng=0), qa.random.unit(rng=np.random.default_rng())), tuple[Q, Q]
    )
    qa.testing.assert_allclose(qa.zeros(2, dtype=A.dtype).w, 0)


def transforms(A: Q, x: Floats) -> None:
    assert_type((qa.fft.fft(A, np.int64(8)), qa.fft.ifft([0, qa.j], side="right")), tuple[Q, Q])
    assert_type((qa.fft.fft2(x, mu=qa.k), qa.fft.ifft2(A, s=A.shape)), tuple[Q, Q])
    assert_type((qa.fft.fftn(A, axes=[0, 1]), qa.fft.ifftn(A, out=A)), tuple[Q, Q])
    assert_type((qa.normalize(A), qa.slerp(A, qa.k, 0.5), qa.rotate(A, A)), tuple[Q, Q, Q])
    assert_type((qa.rotate(A, [1, 2, 3]), qa.inner(A, A)), tuple[Floats, Floats])
    assert_type(qa.from_rotation(qa.to_rotation(A[0])), Q)


def files(A: Q, path: Path) -> None:
    qa.save(path, A)
    loaded: Q = qa.load(path)
    assert_type((qa.io.read_image(path), qa.io.read_video("a.mp4", size=(4, 6))), tuple[Q, Q])
    assert_type(qa.io.read_video(path, chunks=8), da.Array)
    assert_type(qa.io.read_video(path, variable="X", frame_axis=0, peak=255), Q)
    assert_type(qa.io.read_mask(path), NDArray[np.bool_])
    assert_type(qa.io.read_zarr(path), da.Array)
    assert_type(qa.io.from_rgb(qa.io.to_rgb(loaded)), Q)
    assert_type(qa.io.to_rgb(A, dtype=np.uint8), NDArray[np.uint8])
    qa.io.write_video(path, A)
    qa.io.write_zarr(path, qa.io.read_zarr(path))


def mistakes(A: Q, o: O) -> None:
    """Under --strict an ignore that is not needed is an error, so each of these is caught."""
    _ = A < A  # type: ignore[operator]
    _ = A * None  # type: ignore[operator]
    _ = o.vector  # type: ignore[attr-defined]
    qa.zeros(2.5)  # type: ignore[call-overload]
    qa.fft.fft(A, side="up")  # type: ignore[arg-type]
