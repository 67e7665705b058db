"""The arguments of a NumPy function by name, for rules that serve a whole family."""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

from ..algebra import Storage
from ..dispatch import name_of

_signature = functools.cache(inspect.signature)


def leaves(value: Any) -> Iterator[Any]:
    """The items of nested lists and tuples."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


class Call:
    """One call of a NumPy function, with its data arguments, `out` and `dtype` set apart.

    `names` are the parameters that take data, and "_" stands for the first parameter.
    """

    def __init__(self, function: Callable[..., Any], names: str, args: Any, kwargs: Any) -> None:
        self._function = function
        self._bound = _signature(function).bind(*args, **kwargs)
        given = self._bound.arguments
        first = next(iter(self._bound.signature.parameters))
        wanted = [first if name == "_" else name for name in names.split()]
        self.out, self.dtype = given.pop("out", None), given.pop("dtype", None)
        self.data = {name: given[name] for name in wanted if given.get(name) is not None}
        self.options = {name: value for name, value in given.items() if name not in self.data}
        for name, value in self.options.items():
            if any(isinstance(leaf, Storage) for leaf in leaves(value)):
                raise TypeError(f"the argument `{name}` of {name_of(function)} must be real")

    def __call__(self, **data: Any) -> Any:
        """Call the function with other data."""
        self._bound.arguments.update(data)
        return self._function(*self._bound.args, **self._bound.kwargs)
