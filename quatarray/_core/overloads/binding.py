"""The arguments of a NumPy function by name, for rules that serve a whole family."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic, TypeVar

from numpy.typing import DTypeLike

from ..algebra import Storage
from ..dispatch import name_of
from ..results import deliver

R = TypeVar("R")

_signature = functools.cache(inspect.signature)


def leaves(value: object) -> Iterator[object]:
    """The items of nested lists and tuples."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


class Call(Generic[R]):
    """One call of a NumPy function, with its data arguments, `out` and `dtype` set apart.

    `names` are the parameters that take data, and "_" stands for the first parameter.
    """

    def __init__(
        self,
        function: Callable[..., R],
        names: str,
        args: Sequence[object],
        kwargs: Mapping[str, object],
    ) -> None:
        self._function = function
        self._bound = _signature(function).bind(*args, **kwargs)
        given = self._bound.arguments
        first = next(iter(self._bound.signature.parameters))
        wanted = [first if name == "_" else name for name in names.split()]
        self.out: object = given.pop("out", None)
        self._dtype: DTypeLike | None = given.pop("dtype", None)
        self.data = {name: given[name] for name in wanted if given.get(name) is not None}
        self.options = {name: value for name, value in given.items() if name not in self.data}
        for name, value in self.options.items():
            if any(isinstance(leaf, Storage) for leaf in leaves(value)):
                raise TypeError(f"the argument `{name}` of {name_of(function)} must be real")

    def __call__(self, **data: object) -> R:
        """Call the function with other data."""
        self._bound.arguments.update(data)
        return self._function(*self._bound.args, **self._bound.kwargs)

    def deliver(self, result: object) -> object:
        """Apply the call's `dtype` and `out` to its result."""
        return deliver(result, self.out, self._dtype)
