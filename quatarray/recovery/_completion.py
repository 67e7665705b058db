"""Filling in missing pixels."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.convert import reals
from .._kernels.jit import Floats
from .._kernels.threads import count_workers
from ..linalg._operands import require_finite
from ._admm import Normalized, as_clip, iterate, size

# ADMM's threshold, 1 / penalty, starts at a share of the data's spectral norm and then shrinks by
# a constant factor each step. The gradient model's values were chosen on the carphone clip.
NUCLEAR_START, NUCLEAR_DECAY, NUCLEAR_TOL = 0.5, 1.1, 1e-8
GRADIENT_START, GRADIENT_DECAY, GRADIENT_TOL = 0.03, 1.1, 2e-3

Mask = NDArray[np.bool_]
Steps = Iterator[tuple[Floats, float]]


def _nuclear_steps(data: Normalized, mask: Mask) -> Steps:
    """ADMM for the least nuclear norm among the tensors that agree with the data."""
    x, dual = data.values, np.zeros_like(data.values)
    tau, scale = NUCLEAR_START * data.spectral_norm(x), size(x) or 1.0
    while True:
        low_rank = data.shrink(x + dual, tau)
        previous, x = x, np.where(mask, data.values, low_rank)
        gap = x - low_rank
        dual, tau = (dual + gap) / NUCLEAR_DECAY, tau / NUCLEAR_DECAY
        yield x, max(size(gap), size(x - previous)) / scale


def _difference(x: Floats, axis: int) -> Floats:
    """Forward differences, and zero at the far end: the picture does not wrap around."""
    result = np.zeros_like(x)
    source = np.moveaxis(x, axis, 0)
    np.subtract(source[1:], source[:-1], out=np.moveaxis(result, axis, 0)[:-1])
    return result


def _add_adjoint_difference(total: Floats, g: Floats, axis: int) -> None:
    target, source = np.moveaxis(total, axis, 0), np.moveaxis(g, axis, 0)[:-1]
    target[1:] += source
    target[:-1] -= source


def _first_guess(values: Floats, mask: Mask) -> Floats:
    """Each hole gets the value of the nearest observed pixel, and is then smoothed."""
    from scipy import ndimage

    nearest = ndimage.distance_transform_edt(
        ~mask[..., 0], return_distances=False, return_indices=True
    )
    return np.where(mask, values, ndimage.gaussian_filter(values[tuple(nearest)], (1, 1, 1, 0)))


def _gradient_steps(data: Normalized, mask: Mask) -> Steps:
    """ADMM for the least sum of the nuclear norms of the differences along each axis."""
    import scipy.fft

    axes = [axis for axis in range(3) if mask.shape[axis] > 1]
    # The DCT diagonalizes I + Σ DᵀD, the matrix of the update of x.
    grids = np.indices(mask.shape, sparse=True)
    divisor = 1 + sum(2 - 2 * np.cos(np.pi * grids[d] / mask.shape[d]) for d in axes)
    options: dict[str, Any] = {"axes": axes, "workers": count_workers(), "overwrite_x": True}

    x = fitted = _first_guess(data.values, mask)
    differences = [_difference(x, d) for d in axes]
    duals, data_dual = [np.zeros_like(x) for _ in axes], np.zeros_like(x)
    tau = GRADIENT_START * max(map(data.spectral_norm, differences[:2]), default=0.0)
    scale = size(x) or 1.0
    while True:
        total, targets = fitted - data_dual, []
        for d, difference, dual in zip(axes, differences, duals, strict=True):
            targets.append(data.shrink(difference + dual, tau))
            _add_adjoint_difference(total, targets[-1] - dual, d)
        previous, x = x, scipy.fft.idctn(scipy.fft.dctn(total, **options) / divisor, **options)
        differences = [_difference(x, d) for d in axes]
        gaps = [
            x - fitted,
            *(now - target for now, target in zip(differences, targets, strict=True)),
        ]
        for dual, gap in zip([data_dual, *duals], gaps, strict=True):
            dual += gap
            dual /= GRADIENT_DECAY
        fitted, tau = np.where(mask, data.values, x + data_dual), tau / GRADIENT_DECAY
        yield x, max(size(*gaps), size(x - previous)) / scale


_MODELS = {"gradient": (_gradient_steps, GRADIENT_TOL), "nuclear": (_nuclear_steps, NUCLEAR_TOL)}


def _checked_mask(mask: Any, shape: tuple[int, ...]) -> Mask:
    values = reals(mask, "mask")
    if values.shape != shape:
        raise ValueError(f"mask must have the data's shape {shape}, got {values.shape}")
    if not np.all((values == 0) | (values == values.max())) or values.max() < 0:
        raise ValueError("mask must be boolean, or hold only 0 and one positive value")
    if not values.any():
        raise ValueError("mask must be True somewhere: nothing is observed")
    return values != 0  # type: ignore[no-any-return]


def complete(
    observed: Any,
    mask: Any,
    *,
    model: str = "gradient",
    tol: float | None = None,
    max_iter: int = 500,
    progress: bool = False,
) -> SimpleNamespace:
    """Fill in the missing pixels of a clip or an image.

    Parameters
    ----------
    observed : QuaternionArray, shape (height, width, frames) or (height, width)
        Of any scale. Values in the holes are ignored, NaN too.
    mask : array_like of bool
        Of the same shape, and True where a pixel is known.
    model : {"gradient", "nuclear"}, optional
        What to minimise: the nuclear norms of the differences along each axis [1]_, which suits
        pictures, or the tensor's own nuclear norm, which suits data of low tubal rank.
    tol : float, optional
        The residual to stop at. By default 2e-3 for "gradient" and 1e-8 for "nuclear".
    max_iter : int, optional
        The most iterations. Reaching it gives a RuntimeWarning.
    progress : bool, optional
        Show a tqdm bar.

    Returns
    -------
    result
        With the attributes ``tensor`` (the known pixels unchanged; a component that is zero in
        all of them stays zero), ``iterations``, ``converged`` and ``residuals``. A residual is the
        larger of the constraints' violation and the last step, relative to the data's norm.

    References
    ----------
    .. [1] The t-CTV model of Wang et al., IEEE TPAMI, 2023.

    Examples
    --------
    >>> video = qa.io.read_video(sample_clip, stop=8, size=48)
    >>> mask = np.random.default_rng(0).random(video.shape) < 0.5
    >>> result = qa.recovery.complete(video * mask, mask)
    >>> result.converged, qa.recovery.psnr(video, result.tensor) > 28
    (True, True)
    """
    if model not in _MODELS:
        raise ValueError(f'model must be "gradient" or "nuclear", got {model!r}')
    given, shape = as_clip(observed, "observed")
    known = _checked_mask(mask, shape).reshape(*given.shape[:-1], 1)
    values = np.where(known, given, 0.0)
    require_finite(values.reshape(*shape, 4), "observed, where mask is True,")
    data, (steps, default_tol) = Normalized.of(values), _MODELS[model]
    tol = default_tol if tol is None else tol
    x, report = iterate(steps(data, known), "complete", tol, max_iter, progress)
    tensor = data.restore(x, shape)
    np.copyto(tensor.components.reshape(given.shape), given, where=known)
    return SimpleNamespace(tensor=tensor, **report)
