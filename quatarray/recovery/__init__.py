"""Repairing and separating colour images and video by low tubal rank."""

from ._completion import complete
from ._quality import psnr, ssim
from ._results import CompletionResult, RobustPCAResult
from ._robust import robust_pca

__all__ = ["CompletionResult", "RobustPCAResult", "complete", "psnr", "robust_pca", "ssim"]
