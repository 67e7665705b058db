"""What `.ci/released` runs: ``record FILE`` on a release, then ``compare FILE`` on the checkout."""

import collections
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import quatarray as qa
from tests import exact, reference
from tests.core.numpy_calls import CASES
from tests.properties.calls import CALLS, Source, lookup, parts
from tests.properties.layouts import LAYOUTS, LaidOut, leaves

EPS = np.finfo(float).eps
ROUNDING = 1e-11  # of the largest entry, for problems that are well conditioned

# The weights of the operands' components, and the layout of all operands but the first.
GENERAL = 1, 1, 1, 1
DATA = {
    "general": (GENERAL, "contiguous"),
    "real": ((1, 0, 0, 0), "contiguous"),
    "complex": ((1, 1, 0, 0), "contiguous"),
    "pure": ((0, 1, 1, 1), "contiguous"),
    "nearly real": ((1, 1e-9, 1e-9, 1e-9), "contiguous"),
    "tiny": ((1e-100,) * 4, "contiguous"),
    "huge": ((1e100,) * 4, "contiguous"),
    **{x: (GENERAL, x) for x in ("strided", "broadcast first", "unbatched", "real and unbatched")},
}


def wide(x):
    """Components in extended precision."""
    return parts(x).astype(np.longdouble)


def refined(solve, product, a, b):
    """The x with ``product(a, x) = b``. The residuals decide it, however roughly `solve` works."""
    x = wide(solve(a, b))
    for _ in range(3):
        x += wide(solve(a, qa.array((wide(b) - product(wide(a), x)).astype(float))))
    return x


def by_mpmath(name):
    """An elementwise function."""

    def function(*operands):
        arrays = np.broadcast_arrays(*map(parts, operands))
        values = [
            exact.value(name, *x) for x in zip(*[x.reshape(-1, 4) for x in arrays], strict=True)
        ]
        digits = [[exact.mp.nstr(exact.mp.mpf(x), 25) for x in q] for q in values]
        return np.array(digits, np.longdouble).reshape(arrays[0].shape)

    return function


def rotated(q, v):
    """q v q⁻¹."""
    image = reference.hamilton(wide(q), wide(qa.from_vector(v)))
    return reference.hamilton(image, reference.inverse(wide(q)))[..., 1:]


def inverse_by(solve, product, identity):
    """The solution for the identity that ``identity(shape)`` makes."""
    return lambda a: refined(solve, product, a, np.broadcast_to(identity(a.shape), a.shape))


def references():
    """Functions in extended precision. A call with arguments that they lack has no reference."""
    matrices, tensors = (qa.linalg.solve, reference.matmul), (qa.tsolve, reference.tprod)
    return {
        **{f"np.{x}": by_mpmath(x) for x in {*exact.UNARY, *exact.BINARY} - {"absolute"}},
        "np.absolute": lambda a: np.sqrt(np.sum(wide(a) ** 2, -1)),
        "np.sum": lambda a, axis: wide(a).sum(axis - 1),
        "np.mean": lambda a, axis: wide(a).mean(axis - 1),
        "np.cumsum": lambda a, axis: wide(a).cumsum(axis - 1),
        "np.matmul": lambda a, b: reference.matmul(wide(a), wide(b)),
        "qa.normalize": by_mpmath("sign"),
        "qa.rotate": rotated,
        "qa.fft.fft": lambda a: np.fft.fft(wide(a).view(np.clongdouble), axis=-2).view(
            np.longdouble
        ),
        "qa.tprod": lambda a, b: reference.tprod(wide(a), wide(b)),
        "qa.linalg.solve": lambda a, b: refined(*matrices, a, b),
        "qa.linalg.inv": inverse_by(*matrices, lambda shape: qa.eye(shape[-1])),
        "qa.tsolve": lambda a, b: refined(*tensors, a, b),
        "qa.tinv": inverse_by(*tensors, lambda shape: qa.teye(*shape[-2:])),
    }


def all_calls():
    """Each call with each kind of data, under a key that names them."""
    for name in sorted({*CALLS, *(f"np.{x}" for x in CASES)}):
        for number, call in enumerate(CALLS.get(name, [])):
            yield from (((name, number, data), call) for data in DATA)
        for number, call in enumerate(CASES.get(name[3:], []) if name[:3] == "np." else []):
            yield (name, f"{number} of numpy_calls.py", "general"), call


def outcome(function, call, data):
    """The arrays that the call returns, or the text of its error."""
    weights, layout = DATA[data]
    laid_out = LaidOut(function, lambda n, x: LAYOUTS[layout if n else "contiguous"](x))
    try:
        return leaves(call(laid_out, Source(1, weights)))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def distance(actual, expected):
    """Relative to the largest entry. It is infinite if shapes, NaNs or infinities differ."""
    if actual.shape != expected.shape:
        return np.inf
    if expected.dtype.kind not in "fc":
        return 0.0 if np.array_equal(actual, expected) else np.inf
    finite = np.isfinite(expected)
    if not np.array_equal(actual[~finite], expected[~finite], equal_nan=True):
        return np.inf
    gap = np.nan_to_num(abs(actual[finite] - expected[finite]), nan=np.inf).max(initial=0)
    return float(gap and gap / abs(expected[finite]).max())


def error(actual, value):
    """The root mean square of the elements' relative errors, in units of ε."""
    axis = -1 if value.shape[-1] in (3, 4) else ()
    errors = np.sum((actual - value) ** 2, axis) / np.sum(value**2, axis)
    return float(np.sqrt(np.mean(errors[np.isfinite(errors)])) / EPS)


def finding(old, new, value):
    """What is wrong with the new outcome, and by how much. `value` is exact, or None."""
    if isinstance(new, str):
        return "raises", new
    gap = max(map(distance, new, old)) if len(new) == len(old) else np.inf
    errors = [error(x[0], value) for x in (old, new)] if value is not None else None
    change = "" if errors is None else "error {:.2g} ε -> {:.2g} ε".format(*errors)
    if gap > ROUNDING:
        return "differs", f"by {gap:.0e} {change}"
    if errors is not None and errors[1] > 1.5 * errors[0] + 0.1:
        return "is less accurate", change
    return None


def compare(released):
    """Print a line for each call with a finding, and return their number."""
    lines, extended, counts = collections.defaultdict(list), references(), collections.Counter()
    for (name, number, data), call in all_calls():
        if isinstance(old := released[name, number, data], str):  # the release could not do it
            continue
        value = None
        if name in extended and call in CALLS.get(name, []):
            value = outcome(extended[name], call, data)
            value = None if isinstance(value, str) or value[0].shape != old[0].shape else value[0]
        counts.update(calls=1, references=value is not None)
        if found := finding(old, outcome(lookup(name), call, data), value):
            lines[name, number, found[0]].append(f"{data}: {found[1]}".strip())
    for (name, number, verdict), details in lines.items():
        print(f"{name}, call {number}, {verdict}. {'; '.join(details)}")
    print(f"{counts['calls']} calls, {counts['references']} with a reference: {len(lines)} lines")
    return len(lines)


def main(mode, file):
    """Warnings are ignored, since extreme data overflows."""
    if np.finfo(np.longdouble).eps >= EPS:
        sys.exit("this needs a long double with more digits than float64")
    warnings.simplefilter("ignore")
    if mode == "record":
        results = {key: outcome(lookup(key[0]), call, key[2]) for key, call in all_calls()}
        Path(file).write_bytes(pickle.dumps(results))
    elif compare(pickle.loads(Path(file).read_bytes())):
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
