"""The peers of a table's rows, and the form in which each is given a quaternion array."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

import quatarray as qa


class Peer(NamedTuple):
    """A library, and a way to use it. Converting is not timed, except by `with_transforms`."""

    label: str
    module: str
    convert: Callable[[qa.QuaternionArray], object]
    threaded: bool = False  # whether it can use all cores, through BLAS or SciPy's FFT


def components(a: qa.QuaternionArray) -> np.ndarray:
    """A plain array whose last axis is w, x, y, z."""
    return a.components.copy()


def _blocks(z1: np.ndarray, z2: np.ndarray, z3: np.ndarray, z4: np.ndarray) -> np.ndarray:
    rows = [np.stack(pair, axis=-1) for pair in ((z1, z2), (-z4.conj(), z3.conj()))]
    return np.stack(rows, axis=-3).reshape(*z1.shape[:-2], 2 * z1.shape[-2], 2 * z1.shape[-1])


def adjoint(a: qa.QuaternionArray) -> np.ndarray:
    """The complex adjoint with a 2 × 2 block for each entry, so that triangles stay triangles."""
    z1, z2 = map(np.atleast_2d, a.to_complex())
    return _blocks(z1, z2, z1, z2)


def pairs(a: qa.QuaternionArray) -> np.ndarray:
    """A tensor's complex 2m × 2n matrices, one for each frequency up to p/2."""
    return pairs_of_components(a.components)


def fft(z: np.ndarray, function: Callable = scipy.fft.fft, axis: int = 2) -> np.ndarray:
    """On all cores, if that pays."""
    return function(z, axis=axis, workers=-1 if z.size > 10**4 else 1)


def pairs_of_components(a: np.ndarray) -> np.ndarray:
    """`pairs`, as a user would make them."""
    m, n, p, _ = a.shape
    spectrum = fft(a.view(complex)).transpose(2, 0, 1, 3)
    k = np.arange(p // 2 + 1)
    blocks = np.empty((len(k), m, 2, n, 2), complex)
    blocks[:, :, 0] = spectrum[: len(k)]
    mirrored = spectrum[-k].conj()
    np.negative(mirrored[..., 1], out=blocks[:, :, 1, :, 0])
    blocks[:, :, 1, :, 1] = mirrored[..., 0]
    return blocks.reshape(len(k), 2 * m, 2 * n)


def components_of_pairs(x: np.ndarray, p: int) -> np.ndarray:
    """The way back."""
    count, rest = len(x), (p - 1) // 2
    blocks = x.reshape(count, x.shape[1] // 2, 2, x.shape[2] // 2, 2)
    halves = np.empty((blocks.shape[1], blocks.shape[3], p, 2), complex)
    spectrum = halves.transpose(2, 0, 1, 3)
    spectrum[:count] = blocks[:, :, 0]
    mirrored = blocks[rest:0:-1, :, 1].conj()
    spectrum[count:, :, :, 0] = mirrored[..., 1]
    np.negative(mirrored[..., 0], out=spectrum[count:, :, :, 1])
    return fft(halves, scipy.fft.ifft).view(float)


def with_transforms(function: Callable, *values: object) -> object:
    """Call a function of pairs for tensors, and take the stacks that it returns back to tensors.

    It returns them as pairs, because LAPACK's factors at 0 and p/2 make no tensors to compare.
    """
    p = values[0].shape[-1]
    result = function(*[pairs(x) for x in values])
    for x in result if isinstance(result, tuple) else [result]:
        if np.ndim(x) == 3:
            components_of_pairs(x, p)
    return result


def _numpy_quaternion(a: qa.QuaternionArray) -> object:
    return importlib.import_module("quaternion").as_quat_array(components(a))


def _quaternionic(a: qa.QuaternionArray) -> object:
    return importlib.import_module("quaternionic").array(components(a))


def _rotation(a: qa.QuaternionArray) -> object:
    transform = importlib.import_module("scipy.spatial.transform")
    return transform.Rotation.from_quat(components(a), scalar_first=True)


PEERS = {
    "numpy_quaternion": Peer("numpy-quaternion", "quaternion", _numpy_quaternion),
    "quaternionic": Peer("quaternionic", "quaternionic", _quaternionic),
    "rotation": Peer("SciPy's Rotation", "scipy", _rotation),
    "components": Peer("NumPy on the components", "numpy", components),
    "scipy": Peer("SciPy on the components", "scipy", components, True),
    "halves": Peer(
        "SciPy on two complex arrays", "scipy", lambda a: np.array(a.to_complex()), True
    ),
    "adjoint": Peer("NumPy on the adjoint", "numpy", adjoint, True),
    "scipy_adjoint": Peer("SciPy on the adjoint", "scipy", adjoint, True),
    "pairs": Peer("NumPy on the pairs", "numpy", pairs, True),
    "skimage": Peer("scikit-image", "skimage", components),
    "pillow": Peer("Pillow", "PIL", components),
    "av": Peer("PyAV", "av", components, True),
    "zarr": Peer("Zarr", "zarr", components, True),
}
