"""Draw docs/speedup.png from the table in docs/performance.md: `python -m benchmarks.plot`."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    """One bar for each shape."""
    import matplotlib.pyplot as plt

    text = (DOCS / "performance.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d+, \d+, \d+, \d+) \| ([\d.]+) \|", text, re.M)
    figure, axis = plt.subplots(figsize=(7, 5.4), layout="constrained")
    axis.barh(range(len(rows)), [float(ratio) for _, ratio in rows], 0.7)
    axis.axvline(1, color="black", linewidth=0.8)
    axis.set_yticks(range(len(rows)), [row[0] for row in rows])
    axis.set(
        xlabel="qa.tprod, times as fast as SciPy", ylabel="m, n, s, p", ylim=(len(rows) - 0.5, -0.7)
    )
    figure.savefig(DOCS / "speedup.png", dpi=90)


if __name__ == "__main__":
    main()
