"""The ways in which an operand can lie in memory, and a wrapper that gives them to a function."""

import numpy as np

import quatarray as qa
from tests.properties.calls import BATCH

ARRAYS = np.ndarray, qa.QuaternionArray, qa.OctonionArray


def _strided(x):
    every_other = (slice(1, None, 2),) * x.ndim
    wide = np.zeros_like(x, shape=[2 * n + 1 for n in x.shape])
    wide[every_other] = x
    return wide[every_other]


def _first_item(x):
    return x[(0,) * len(BATCH)] if x.shape[: len(BATCH)] == BATCH else x


def _real(x):
    return x.copy().real if isinstance(x, qa.QuaternionArray) else x.copy()


def _read_only(x):
    buffer = getattr(x, "components", x).copy()
    buffer.flags.writeable = False
    x = buffer if isinstance(x, np.ndarray) else type(x)(buffer)
    assert not getattr(x, "components", x).flags.writeable
    return x


# These hold the operand's values.
VIEWS = {
    "contiguous": lambda x: x.copy(),
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "strided": _strided,
    "fortran": lambda x: x.T.copy().T,
}
# These cannot be written to, and all but the first drop some values.
INPUTS = {
    "read-only": _read_only,
    "broadcast first": lambda x: np.broadcast_to(x[:1].copy(), x.shape),
    "broadcast last": lambda x: np.broadcast_to(x[..., :1].copy(), x.shape),
    "real": _real,
    "unbatched": lambda x: _first_item(x).copy(),
    "real and unbatched": lambda x: _real(_first_item(x)),
}
LAYOUTS = VIEWS | INPUTS


class LaidOut:
    """`function`, with its array operand number n replaced by ``change(n, operand)``.

    `before` and `after` are copies of the operands that it got, from before and after the call.
    """

    def __init__(self, function, change):
        self._function, self._change = function, change
        self._given, self.before, self.after = [], [], []

    def _replace(self, x):
        if type(x) in (list, tuple):
            return type(x)(map(self._replace, x))
        if not (isinstance(x, ARRAYS) and x.ndim and x.size):
            return x
        self._given.append(self._change(len(self._given), x))
        self.before.append(self._given[-1].copy())
        return self._given[-1]

    def _call(self, function, args, kwargs):
        args, kwargs = self._replace(args), {k: self._replace(x) for k, x in kwargs.items()}
        try:
            return function(*args, **kwargs)
        finally:
            self.after = [x.copy() for x in self._given]

    def __call__(self, *args, **kwargs):
        return self._call(self._function, args, kwargs)

    def __getattr__(self, method):
        """A ufunc's `reduce`, `at` and so on."""
        return lambda *args, **kwargs: self._call(getattr(self._function, method), args, kwargs)


def leaves(result):
    """The plain arrays that make up a result."""
    if isinstance(result, list | tuple):
        return [leaf for x in result for leaf in leaves(x)]
    return [np.asarray(getattr(result, "components", result))]
