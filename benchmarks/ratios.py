"""Print how many times as fast as its fastest peer each function is, worst first.

We use all cores. Beside a peer that has one thread, a second figure has us on one too.
"""

import argparse
import re
import sys

from .rows import topics


def _duration(seconds: float) -> str:
    for name, scale in ("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3):
        if seconds < 999.5 * scale:
            return f"{seconds / scale:.3g} {name}"
    return f"{seconds:.3g} s"


def main(arguments: list[str] | None = None) -> None:
    """Measure the chosen rows in this process, and print a Markdown table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ratios", description=__doc__)
    parser.add_argument(
        "pattern",
        nargs="?",
        default="",
        help='a regular expression to find in lines like "matrices qa.linalg.svd [512x512]"',
    )
    parser.add_argument("--fast", action="store_true", help="short turns: 0.15 s for a small row")
    parser.add_argument("--small", action="store_true", help="only the first shape of each row")
    parser.add_argument("--list", action="store_true", help="print those lines, and time nothing")
    options = parser.parse_args(arguments)
    try:
        matches = re.compile(options.pattern).search
    except re.error as error:
        parser.error(f"{options.pattern!r} is not a regular expression: {error}")
    tables = [(topic, table) for topic, found in topics().items() for table in found]
    chosen = {
        line: (row, shape)
        for topic, table in tables
        for row in table.rows
        for shape in row.shapes[: 1 if options.small else None]
        if matches(line := f"{topic} {row.label(shape)}")
    }
    reasons = [
        f"- `{name}` has no peer. {reason}"
        for topic, table in tables
        for name, reason in table.reasons.items()
        if matches(f"{topic} {name}")
    ]
    if not chosen and not reasons:
        parser.error(f"no row matches {options.pattern!r}; --list shows them all")
    if options.list:
        print(*chosen, sep="\n")
        return
    measured = []
    for line, (row, shape) in chosen.items():
        ratio = row.measure(shape, options.fast)
        outcome = f"{ratio.speedup:.2f}" if ratio else "skipped, as no peer is installed"
        print(f"{line}: {outcome}", file=sys.stderr)
        if ratio:
            measured.append((ratio, row.title, " × ".join(map(str, shape)) or "1"))
    print("| Call | Shape | Times as fast | On one thread | Our time | Fastest peer |")
    print("| --- " * 6 + "|")
    for ratio, title, sides in sorted(measured, key=lambda item: item[0].speedup):
        alone = "" if ratio.on_one_thread is None else f"{ratio.on_one_thread:.2f}"
        speeds = f"{ratio.speedup:.2f}", alone, _duration(ratio.ours)
        print("|", " | ".join([f"`{title}`", sides, *speeds, ratio.peer.label]), "|")
    if reasons:
        print("", *reasons, sep="\n")


if __name__ == "__main__":
    main()
