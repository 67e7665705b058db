"""The tables of benchmarks: nothing is left out, and all sides of a row compute the same."""

import re
import subprocess
import sys
import time

import numpy as np
import pytest

import quatarray as qa
from benchmarks import ratios
from benchmarks.rows import topics
from benchmarks.table import Table, converted
from quatarray._core.dispatch import HANDLED

from .test_api import PUBLIC, ROOT

TABLES = [table for tables in topics().values() for table in tables]
ROWS = [row for table in TABLES for row in table.rows]
REASONS = {name: reason for table in TABLES for name, reason in table.reasons.items()}


def test_every_public_callable_and_ufunc_has_a_row_or_a_reason():
    names = {name for name, value in PUBLIC.items() if callable(value)}
    # NumPy does not export all its ufuncs.
    ufuncs = [x for x in HANDLED if isinstance(x, np.ufunc) and getattr(np, x.__name__, None) is x]
    names |= {f"np.{x.__name__}" for x in ufuncs}
    timed = {row.name for row in ROWS if row.peers and len(row.shapes) > 1}
    timed |= {row.name for row in ROWS if row.name == "qa.quaternion"}  # it has only one size
    assert sorted(names - timed - set(REASONS)) == [], "add these to a file in benchmarks/rows"
    assert set(REASONS) <= names - timed
    assert all(REASONS.values())


def test_titles_are_unique():
    titles = [row.title for row in ROWS]
    assert [title for title in titles if titles.count(title) > 1] == []


def plain(value):
    if isinstance(value, list):
        return np.array([plain(item) for item in value])
    if isinstance(value, qa.QuaternionArray):
        return value.components
    array = np.asarray(value)
    return array[..., None].view(float) if array.dtype.name == "quaternion" else array


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.title)
def test_the_peers_compute_what_we_do(row):
    ours, theirs = row.calls(row.tiny)
    if not theirs:
        pytest.skip("no peer is installed")
    result = ours()
    for peer, call in theirs.items():
        expected = call()
        if not isinstance(row.compare, str):
            x, y = map(plain, row.compare(converted(result, peer), expected))
            assert x.shape == y.shape, peer.label
            np.testing.assert_allclose(x, y, rtol=1e-9, atol=1e-9, err_msg=peer.label)


def test_the_command_prints_the_worst_row_first_beside_its_fastest_peer(monkeypatch, capsys):
    def wait(seconds):
        return lambda: time.sleep(seconds)

    table = Table((1,), tiny=(1,))
    table.row("quick", lambda: None, components=wait(1e-3))
    table.row("slow", wait(1e-3), components=wait(1e-3), scipy=lambda: None)
    table.row("other", lambda: 1 / 0, components=wait(0))
    table.no_peer("slowest", "It is alone.")
    monkeypatch.setattr(ratios, "topics", lambda: {"topic": [table]})
    monkeypatch.setattr("benchmarks.common.warm_allocator", lambda: None)
    ratios.main(["quick|slow", "--fast"])
    text = capsys.readouterr().out
    assert re.findall(r"^\| `(\w+)`.* \| (\w+) on", text, re.M) == [
        ("slow", "SciPy"),
        ("quick", "NumPy"),
    ]
    assert "`slowest` has no peer. It is alone." in text
    for pattern in "nothing", "(":
        with pytest.raises(SystemExit):
            ratios.main([pattern])


def test_the_tables_need_no_optional_package():
    hidden = "asv_runner", "quaternion", "quaternionic", "PIL", "av", "zarr", "dask"
    code = f"import sys; sys.modules |= dict.fromkeys({hidden}); import benchmarks.bench_ratios"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
