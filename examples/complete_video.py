"""Throw away most of a clip's pixels at random, and fill them in again."""

import numpy as np
from _common import clip_parser, read_clip, save_comparison

import quatarray as qa


def main() -> None:
    """Save the original, what was kept of it, and the repair."""
    parser = clip_parser(__doc__, "complete_video.png", frames=30, size=176)
    parser.add_argument("--keep", type=float, default=0.2, help="the share of pixels that is kept")
    parser.add_argument("--transform", choices=["dct", "qft"], help="default: the paper's product")
    args = parser.parse_args()
    video = read_clip(args)

    mask = np.random.default_rng(0).random(video.shape) < args.keep
    result = qa.recovery.complete(video * mask, mask, transform=args.transform, progress=True)

    save_comparison(video, args.output, observed=video * mask, completed=result.tensor)


if __name__ == "__main__":
    main()
