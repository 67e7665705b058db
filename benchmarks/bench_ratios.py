"""The tables in `rows/`, with one graph for each topic."""

import math

from .common import grid, unit
from .rows import topics


def _track(name, tables):
    rows = [row for table in tables for row in table.rows]
    cases = {row.label(shape): (row, shape) for row in rows for shape in row.shapes}

    @unit("times as fast as the fastest peer")
    def track(label):
        row, shape = cases[label]
        ratio = row.measure(shape)
        return ratio.speedup if ratio else math.nan

    track.__name__, track.timeout = name, 600
    track.params, track.param_names = grid(cases), ["call"]
    return track


for _topic, _tables in topics().items():
    if any(table.rows for table in _tables):
        globals()[f"track_{_topic}"] = _track(f"track_{_topic}", _tables)
