"""Recovery of clips."""

import numpy as np

from ..table import Table

table = Table((8, 8, 16), (144, 176, 30), tiny=(3, 4, 2))
table.row(
    "qa.recovery.psnr",
    components=lambda a, b: -10 * np.log10(np.mean(np.square((a - b)[..., 1:]))),
)
table.no_peer(
    "qa.recovery.complete qa.recovery.robust_pca",
    "No peer solves this model, and its time is that of `prox_tnn`. "
    "bench_recovery.py compares completion with a version for each channel.",
)
table.no_peer("qa.recovery.CompletionResult qa.recovery.RobustPCAResult", "It only holds results.")
