"""Compress a clip by the truncated T-SVD, and plot its quality against the size stored."""

import matplotlib.pyplot as plt
import numpy as np
from _common import clip_parser, read_clip
from tqdm import tqdm

import quatarray as qa


def main() -> None:
    """One T-SVD serves every rank."""
    args = clip_parser(__doc__, "compress_video.png", frames=30).parse_args()
    video = read_clip(args)
    height, width, frames = video.shape
    # Beyond this rank the factors, at four reals a quaternion, outgrow the RGB values.
    largest = max(1, 3 * height * width // (4 * (height + width)))
    ranks = np.unique(np.geomspace(1, largest, 9).round().astype(int))
    U, S, Vh = qa.tsvd(video, rank=largest)
    US = qa.tprod(U, S)

    rows = []
    for rank in tqdm(ranks, desc="ranks"):
        approximation = qa.tprod(US[:, :rank], Vh[:rank])
        percent = 100 * 4 * rank * (height + width) / (3 * height * width)
        frame = qa.io.to_rgb(approximation[:, :, frames // 2], dtype=np.uint8)
        rows.append((rank, percent, qa.recovery.psnr(video, approximation), frame))
    titles = [
        f"rank {rank}: {percent:.0f}% stored, {psnr:.1f} dB" for rank, percent, psnr, _ in rows
    ]
    print("\n".join(titles))

    figure, (plot, *panels) = plt.subplots(1, 4, figsize=(13, 3), layout="constrained")
    plot.plot([row[1] for row in rows], [row[2] for row in rows], "o-")
    plot.set(xlabel="reals stored, % of the RGB values", ylabel="PSNR, dB")
    for panel, n in zip(
        panels, np.linspace(len(rows) // 3, len(rows) - 1, 3, dtype=int), strict=True
    ):
        panel.imshow(rows[n][3])
        panel.set_title(titles[n], fontsize=9)
        panel.set_axis_off()
    figure.savefig(args.output, dpi=100)
    print(f"Saved {args.output}")


if __name__ == "__main__":
    main()
