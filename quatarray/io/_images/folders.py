"""The image files of a folder, in the order of their numbers."""

import itertools
import re
import unicodedata
from decimal import Decimal
from pathlib import Path

from .._frames import Unreadable

_NETPBM = {".pbm", ".pgm", ".ppm", ".pnm"}
_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".gif", ".bmp", ".webp", *_NETPBM}
_INTEGER = "[0-9]+"
_FRACTION = r"(?<![0-9])(?<![0-9]\.)[0-9]+\.[0-9]++(?!\.[0-9])"  # not a date's 2024.1.15
_DECIMAL = f"(?:{_FRACTION}|{_INTEGER})"
_ADVICE = "keep one series of frames in the folder"


def _name(file: Path) -> str:
    return unicodedata.normalize("NFC", file.stem).casefold()


def _dots_are_decimal(files: list[Path]) -> bool:
    """Nobody writes the fractions .9 and .10 in one series: there the dot parts two counters."""
    digits = {x.split(".")[1] for file in files for x in re.findall(_FRACTION, _name(file))}
    padded = any(x.endswith("0") and int(x) for x in digits)
    return not (padded and len({len(x) for x in digits}) > 1)


def _ordered(files: list[Path], number: str) -> list[Path]:
    parts = {file: re.split(f"({number})", _name(file)) for file in files}
    numbers = {file: [Decimal(x) for x in parts[file][1::2]] for file in files}
    files = sorted(files, key=numbers.__getitem__)
    # Two series, or a stray thumbnail, would otherwise be mixed into the clip.
    for a, b in itertools.pairwise(files):
        if parts[a][::2] != parts[b][::2]:
            a, b = sorted([a, b])
            raise Unreadable(f"{a.name} and {b.name} differ in more than their numbers; {_ADVICE}")
        if numbers[a] == numbers[b]:
            raise Unreadable(f"{a.name} and {b.name} are two series with one number; {_ADVICE}")
    return files


def _series(files: list[Path]) -> list[Path]:
    """By the first reading of the numbers that makes one series. A hyphen is seldom a sign."""
    readings = [_DECIMAL, f"-?{_DECIMAL}"] if _dots_are_decimal(files) else []
    errors = []
    for number in [*readings, _INTEGER]:
        try:
            return _ordered(files, number)
        except Unreadable as error:
            errors.append(error)
    raise errors[0]


def numbered_images(folder: Path) -> list[Path]:
    """One series, without hidden files and files of other kinds."""
    visible = (x for x in sorted(folder.iterdir()) if not x.name.startswith((".", "~$")))
    files = [x for x in visible if x.suffix.lower() in _SUFFIXES and x.is_file()]
    if not files:
        endings = ", ".join(sorted(_SUFFIXES))
        raise Unreadable(f"the folder has no image files that end in {endings}")
    try:
        return _series(files)
    except Unreadable:
        # Masks and depth maps lie beside the frames as Netpbm files.
        others = [x for x in files if x.suffix.lower() not in _NETPBM]
        if not 1 < len(others) < len(files):
            raise
        return _series(others)
