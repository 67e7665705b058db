"""Tables whose labels name the components: DataFrames, their rows, records and xarray's arrays.

None of those libraries need be installed.
"""

import functools
import numbers
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._util.nesting import LISTS, NUMBERS, flattened, holds_only
from .._util.warn import warn
from .algebra import Storage

Names: TypeAlias = tuple[str, ...]
Columns: TypeAlias = tuple[int, ...]  # where each field is in a table

_UNLABELLED = *NUMBERS, np.ndarray, Storage  # a list of these needs no search for labels

# Other letters for the fields. "r" and "s" count only in such a set: by themselves, they are as
# likely to be a radius and seconds.
_SPELLINGS: list[dict[str, str]] = [{}, {"w": "r", "x": "i", "y": "j", "z": "k"}, {"w": "s"}]
_SCALARS = "real", "re", "scalar", "qr", "qs"
_SYNONYMS = {"i": "x", "j": "y", "k": "z"} | dict.fromkeys(_SCALARS, "w")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")  # "QuatX" has two
_PREFIX = re.compile(r"^(quat|q)(?=.)")
_WIDEST = 4096  # columns. More labels are those of a long Series, and slow to go through


def _is_real(x: object) -> bool:
    """Whether it is a real number, or any library's unmasked array of no axes that holds one."""
    if isinstance(x, numbers.Real):
        return True
    kind = getattr(getattr(x, "dtype", None), "kind", "O")
    return kind in "biuf" and getattr(x, "ndim", None) == 0 and not hasattr(x, "mask")


def _is_pandas_of_elements(value: object) -> bool:
    """Whether it is a DataFrame or Series with a whole quaternion or octonion in each cell."""
    if not hasattr(type(value), "iat") or getattr(value, "empty", True):
        return False
    return isinstance(value.iat[(0,) * value.ndim], Storage)  # type: ignore[attr-defined]


def _field_names(values: Sequence[object]) -> Collection[object]:
    """Those of a named tuple of reals, or of a list of one kind of them, as from `itertuples`."""
    if hasattr(values, "_fields"):
        return values._fields if all(map(_is_real, values)) else ()
    alike = values and hasattr(values[0], "_fields") and len(set(map(type, values))) == 1
    return labels_of(values[0]) if alike and holds_only(flattened(values), NUMBERS) else ()


def labels_of(value: object) -> Collection[object]:
    """Those of a table's last axis, or the fields of records. Other values have none."""
    if isinstance(value, np.ndarray | np.void):
        return value.dtype.names or ()
    if isinstance(value, LISTS):
        return _field_names(value)
    if _is_pandas_of_elements(value):
        return ()
    kind = type(value)
    if hasattr(kind, "columns"):  # Arrow's are the data, and it has their names apart
        return getattr(value, "column_names" if hasattr(kind, "column_names") else "columns", ())
    if hasattr(kind, "iloc"):
        return getattr(value, "index", ())
    if hasattr(kind, "indexes") and (dims := getattr(value, "dims", ())):
        holds_numbers = getattr(value, "dtype", np.dtype(object)).kind in "biuf"
        return getattr(value, "indexes", {}).get(dims[-1], ()) if holds_numbers else ()
    return ()


def tables_in(value: object) -> list[object]:
    """The value if it has labels, or else whatever has them in its nested lists."""
    if len(labels_of(value)):
        return [value]
    if isinstance(value, LISTS) and not holds_only(value, _UNLABELLED):
        return [table for item in value for table in tables_in(item)]
    return []


def _texts(labels: Collection[object]) -> Names:
    """With the levels of a MultiIndex joined."""
    return tuple(" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels)


def _alike(labels: Names, names: Names) -> list[Columns]:
    """The sets of labels that differ only in these names, in case and in punctuation."""
    by_stem: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, label in enumerate(labels):
        text = re.sub(r"[\W_]", "", label.casefold())
        for name in names:
            for match in re.finditer(name, text):
                by_stem[text[: match.start()], text[match.end() :]][name].append(column)
    return [
        columns
        for found in by_stem.values()
        for columns in zip(*(found[name] for name in names), strict=False)
    ]


def _field_named(label: str, fields: Names) -> str | None:
    """The one field that a word of the label stands for, as in "qw", "X (deg/s)" or "Real part"."""
    words = [word.lower() for word in _WORD.findall(label)]
    words += [_PREFIX.sub("", word) for word in words]
    named = {_SYNONYMS.get(word, word) for word in words} & set(fields)
    return named.pop() if len(named) == 1 else None


@functools.lru_cache(64)
def _groups(labels: Names, fields: Names) -> list[Columns]:
    """Each set of columns that names all the fields: by labels that are alike, or else by words."""
    spellings = dict.fromkeys(tuple(x.get(field, field) for field in fields) for x in _SPELLINGS)
    if groups := [columns for names in spellings for columns in _alike(labels, names)]:
        return groups
    named = [_field_named(label, fields) for label in labels]
    return [tuple(map(named.index, fields))] if all(named.count(x) == 1 for x in fields) else []


def columns_of(table: object, fields: Names) -> Columns | None:
    """Where the fields are in a table, if its labels name these and nothing else."""
    labels = labels_of(table)
    groups = _groups(_texts(labels), fields) if len(labels) == len(fields) else []
    return groups[0] if groups else None


def take(table: object, columns: Columns) -> NDArray[np.generic]:
    """These columns, on the last axis of a plain array."""
    values = np.asarray(table)
    if names := values.dtype.names:
        return np.stack([values[names[n]] for n in columns], axis=-1)
    values = values[..., columns]
    # Nullable columns, and rows cut from a table of mixed types, hold their numbers as objects.
    return values.astype(float) if values.dtype == object else values


def _check_position(labels: Names, fields: Names) -> None:
    """Labels that do not name all the fields may still speak against a reading by position."""
    fault = f"the labels {list(labels)} do not name each of {', '.join(fields)}"
    remedy = "rename the columns, or pass the table's `.to_numpy()` to have it read by position"
    named = [_field_named(label, fields) for label in labels]
    for vector in _alike(labels, ("x", "y", "z")):
        for column, field in zip(vector, "xyz", strict=True):
            named[column] = field
    partly_named = "w" in named or sum(name is not None for name in named) > 1
    if partly_named and any(x not in (None, y) for x, y in zip(named, fields, strict=True)):
        raise ValueError(f"{fault}, and are not in that order; {remedy}")
    if "w" in fields:
        w = fields.index("w")
        # Numbers name no component: q0 may be w or x. Out of their order, they leave it in doubt.
        shuffled = any(x != (0, 1, 2, 3) and x[0] != w for x in _alike(labels, tuple("0123")))
        if shuffled or (partly_named and "w" not in named):
            warn(f"{fault}, so {labels[w]!r} is taken as w; {remedy}")


def check_unnamed(table: object, fields: Names) -> None:
    """Before a value without `columns_of` is read by position: its labels must not say more."""
    if not 0 < len(found := labels_of(table)) <= _WIDEST:
        return
    given = list(found)
    labels = _texts(given)
    if groups := _groups(labels, fields):
        choices = " or ".join(f"`table[{[given[n] for n in group]}]`" for group in groups)
        held = f"{len(groups)} sets of them" if len(groups) > 1 else "others too"
        raise ValueError(
            f"expected the columns {', '.join(fields)}, but the table has {held}; select {choices}"
        )
    rows = getattr(table, "index", ()) if hasattr(type(table), "iloc") else ()
    if len(rows) == len(fields) and _groups(_texts(rows), fields):
        raise ValueError(f"the table has {', '.join(fields)} as its rows; pass `table.T`")
    if len(labels) == len(fields):
        _check_position(labels, fields)


def in_order(value: object, fields: Names) -> object:
    """An argument that holds `fields` on its last axis, with a table's columns in that order.

    In a list, each table or row has its own labels, or none.
    """
    if not len(labels_of(value)):
        if isinstance(value, LISTS) and not holds_only(value, _UNLABELLED):
            return [in_order(item, fields) for item in value]
        return value
    if (columns := columns_of(value, fields)) is not None:
        return take(value, columns)
    check_unnamed(value, fields)
    return value
