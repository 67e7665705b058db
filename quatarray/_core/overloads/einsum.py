"""`numpy.einsum`, one product at a time from left to right, so that factors keep their order."""

import functools
import string
from collections.abc import Sequence
from types import EllipsisType
from typing import cast

import numpy as np
from numpy.typing import DTypeLike

from ..convert import operand
from ..dispatch import handles, refuse_argument
from ..results import deliver
from .bilinear import bilinear, require_associative

_LETTERS = string.ascii_uppercase + string.ascii_lowercase


def _from_sublists(arguments: Sequence[object]) -> tuple[str, Sequence[object]]:
    """The subscripts and operands of ``einsum(a, [0, 1], b, [1, 2], [0, 2])``."""

    def term(sublist: object) -> str:
        labels = cast(Sequence[int | EllipsisType], sublist)
        if any(label is not ... and not 0 <= label < len(_LETTERS) for label in labels):
            raise ValueError(f"einsum labels must be from 0 to {len(_LETTERS) - 1}, got {labels}")
        return "".join("..." if label is ... else _LETTERS[label] for label in labels)

    subscripts = ",".join(map(term, arguments[1::2]))
    if len(arguments) % 2:
        return f"{subscripts}->{term(arguments[-1])}", arguments[:-1:2]
    return subscripts, arguments[::2]


def _parse(subscripts: str) -> tuple[list[str], str]:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow:
        once = sorted(letter for letter in _LETTERS if inputs.count(letter) == 1)
        output = "..." * ("..." in inputs) + "".join(once)
    return inputs.split(","), output


@handles("einsum")
def einsum(
    *arguments: object,
    out: object = None,
    optimize: bool = False,
    dtype: DTypeLike | None = None,
    **options: object,
) -> object:
    """`optimize` applies within each product."""
    for name, value in options.items():
        if (name, value) not in (("order", "K"), ("order", "C"), ("casting", "safe")):
            refuse_argument("numpy.einsum", name, value)
    if not isinstance(optimize, bool | str):
        refuse_argument("numpy.einsum", "optimize", optimize, ": a path would reorder the factors")
    first, *rest = arguments
    subscripts, arrays = (first, rest) if isinstance(first, str) else _from_sublists(arguments)
    terms, output = _parse(subscripts)
    operands = [operand(x) for x in arrays]
    if len(terms) != len(operands):
        raise ValueError(f"einsum got {len(operands)} operands for the subscripts {subscripts!r}")
    require_associative("numpy.einsum", operands)
    if len(terms) == 1:
        terms.append("")
        operands.append(np.ones(()))

    result, labels = operands[0], terms[0]
    for n in range(1, len(terms)):
        both = labels + terms[n]
        later = "".join(terms[n + 1 :]) + output
        needed = "".join(letter for letter in _LETTERS if letter in both and letter in later)
        kept = output if n == len(terms) - 1 else "..." * ("..." in both) + needed
        step = functools.partial(np.einsum, f"{labels},{terms[n]}->{kept}", optimize=optimize)
        result = bilinear(step, result, operands[n])
        labels = kept
    return deliver(result, out, dtype)
