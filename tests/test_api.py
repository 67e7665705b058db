"""The public names: complete, documented, and never taken away."""

import inspect
import re
from pathlib import Path

import pytest

import quatarray as qa

ROOT = Path(__file__).parents[1]
MODULES = [qa, qa.fft, qa.io, qa.linalg, qa.random, qa.recovery, qa.sparse, qa.testing]
PUBLIC = {
    f"{module.__name__.replace('quatarray', 'qa')}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}


def test_all_lists_what_the_package_exposes():
    assert {name for name in vars(qa) if not name.startswith("_")} == set(qa.__all__)


def test_the_reference_lists_every_name_with_its_signature():
    """The page is the record of what was released, so a line may be extended but not removed."""
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(qa\.[\w.]+)(.*?)` \|", page, re.M))
    assert set(listed) == set(PUBLIC)
    for name, arguments in listed.items():
        if arguments and (inspect.isfunction(PUBLIC[name]) or inspect.isclass(PUBLIC[name])):
            documented = [
                x.split("=")[0].lstrip("*")
                for x in re.sub(r"=\(.*?\)", "", arguments[1:-1]).split(", ")
            ]
            parameters = list(inspect.signature(PUBLIC[name]).parameters)
            assert [x for x in documented if x not in "*/"] == parameters, name


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_every_callable_has_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__
