"""Repairing, denoising and separating colour images and video."""

from ._completion import complete
from ._deblurring import deblur
from ._denoising import denoise
from ._impulses import remove_impulses
from ._quality import psnr, ssim
from ._results import CompletionResult, RobustPCAResult
from ._robust import robust_pca

__all__ = [
    "CompletionResult",
    "RobustPCAResult",
    "complete",
    "deblur",
    "denoise",
    "psnr",
    "remove_impulses",
    "robust_pca",
    "ssim",
]
