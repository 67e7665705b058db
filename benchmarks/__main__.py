"""Benchmark the installed quatarray and build the dashboard. Arguments go to `asv run`."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def asv(*arguments: str) -> None:
    """Run an asv command in the checkout."""
    subprocess.run([sys.executable, "-m", "asv", *arguments], cwd=ROOT, check=True)


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    if not (Path.home() / ".asv-machine.json").exists():
        asv("machine", "--yes")
    # In an existing environment, asv saves results only if it is told whose they are.
    asv("run", "--python=same", f"--set-commit-hash={commit}", *sys.argv[1:])
    asv("publish")
    print("Run `asv preview` to open the dashboard.")
