"""Progress bars, by tqdm. Each lends a function that moves it, or None if it is not shown."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from .extras import require


@contextlib.contextmanager
def progress_bar(name: str, total: int, shown: bool) -> Iterator[Callable[[float], None] | None]:
    """For work whose amount is known. Any thread may tell it of a part of the `total`."""
    if not shown:
        yield None
        return
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    lock = threading.Lock()
    with require("tqdm.auto", "video").tqdm(desc=name, total=total, bar_format=layout) as bar:

        def advance(part: float) -> None:
            with lock:
                bar.update(min(part, total - bar.n))

        yield advance


@contextlib.contextmanager
def step_counter(name: str, shown: bool) -> Iterator[Callable[[str], None] | None]:
    """For an unknown number of steps. It is told of each, with a line on how things stand."""
    if not shown:
        yield None
        return
    with require("tqdm.auto", "video").tqdm(desc=name) as bar:

        def count(status: str) -> None:
            bar.set_postfix_str(status, refresh=False)
            bar.update()

        yield count
