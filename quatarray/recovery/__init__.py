"""Repairing and separating colour images and video by low tubal rank."""

from ._completion import complete
from ._quality import psnr
from ._robust import robust_pca

__all__ = ["complete", "psnr", "robust_pca"]
