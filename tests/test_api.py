"""The public names: complete, documented, and never taken away."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import quatarray as qa

ROOT = Path(__file__).parents[1]
MODULES = [qa, qa.fft, qa.io, qa.linalg, qa.random, qa.recovery, qa.testing]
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
                x.split("=")[0] for x in re.sub(r"=\(.*?\)", "", arguments[1:-1]).split(", ")
            ]
            parameters = list(inspect.signature(PUBLIC[name]).parameters)
            assert [x for x in documented if x not in "*/"] == parameters, name


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_every_callable_has_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__


LAYERS = [
    {"_extras", "_loading", "_files", "_kernels", "_warn"},
    {"_core"},
    {"_matrix"},
    {"_rotations", "_storage", "fft", "linalg", "random", "testing"},
    {"_tensor"},
    {"_dask"},
    {"io"},
    {"recovery"},
]


def test_imports_point_downwards():
    level = {name: n for n, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "quatarray").rglob("*.py"):
        parts = path.relative_to(ROOT / "quatarray").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                parts != ("__init__",)
                and isinstance(node, ast.ImportFrom)
                and node.level == len(parts)
            ):
                assert level[node.module.split(".")[0]] <= level[parts[0]], (path, node.module)
