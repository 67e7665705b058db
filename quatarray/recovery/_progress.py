"""A progress bar for work whose amount is known."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from .._util.extras import require


@contextlib.contextmanager
def progress_bar(name: str, total: int, shown: bool) -> Iterator[Callable[[float], None] | None]:
    """Lend a function that any thread may tell of a part of the `total`, or None."""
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
