"""The peers of a table's rows, and the form in which each is given a quaternion array."""

import importlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import quatarray as qa


class Peer(NamedTuple):
    """A library, and a way to use it. Converting is never timed."""

    label: str
    module: str
    convert: Callable[[qa.QuaternionArray], object]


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


def pairs_of_components(a: np.ndarray) -> np.ndarray:
    """`pairs`, as a user would make them."""
    f1, f2 = np.fft.fft(a.view(complex).transpose(3, 2, 0, 1), axis=1)
    k = np.arange(a.shape[2] // 2 + 1)
    return _blocks(f1[k], f2[k], f1[-k], f2[-k])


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
    "scipy": Peer("SciPy on the components", "scipy", components),
    "halves": Peer("SciPy on two complex arrays", "scipy", lambda a: np.array(a.to_complex())),
    "adjoint": Peer("NumPy on the adjoint", "numpy", adjoint),
    "scipy_adjoint": Peer("SciPy on the adjoint", "scipy", adjoint),
    "pairs": Peer("NumPy on the pairs", "numpy", pairs),
    "skimage": Peer("scikit-image", "skimage", components),
    "pillow": Peer("Pillow", "PIL", components),
    "av": Peer("PyAV", "av", components),
    "zarr": Peer("Zarr", "zarr", components),
}
