"""Which part of the package may import which."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "quatarray"
APPLICATIONS = {"io", "recovery"}
LAYERS = [
    {"_util"},
    {"_kernels"},
    {"_core"},
    {"_matrix"},
    {"_rotations", "_storage", "fft", "linalg", "random", "testing"},
    {"_numba", "_tensor", "sparse"},
    {"_dask"},
    APPLICATIONS,
    {"__init__"},
]
LEVEL = {name: n for n, names in enumerate(LAYERS) for name in names}
ARRAY_CLASSES = {"Storage", "HypercomplexArray", "QuaternionArray", "OctonionArray"}


def parse(path):
    return ast.parse(path.read_text(encoding="utf-8"))


# From the top down, as the package's docstring lists them.
FOLDERS = re.findall(r"`(\w+)`", ast.get_docstring(parse(PACKAGE / "_kernels/__init__.py")))


def dotted_names(node, package):
    """The absolute names that a statement imports, or that a call loads by a literal string."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        base = ["quatarray", *package][: len(package) + 2 - node.level] if node.level else []
        return [".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names]
    if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
        function = ast.unparse(node.func).rpartition(".")[2]
        if function in ("load", "require", "import_module", "__import__"):
            return [str(node.args[0].value)]
    return []


def broken_rules(source, target):
    """For a module and a name that it imports, both as their parts after `quatarray`."""
    own, other = source[0], target[0] if target and target[0] in LEVEL else "__init__"
    if LEVEL[other] > LEVEL[own]:
        yield "points upwards"
    if {own, other} == APPLICATIONS:
        yield "joins two applications"
    if own == other == "_kernels":
        here, there = (
            FOLDERS.index(x[1]) if x[1:] and x[1] in FOLDERS else -1 for x in (source, target)
        )
        if there < here:
            yield "goes against the order of the kernels"
    for n, part in enumerate(target):
        owner = target[:n] if PACKAGE.joinpath(*target[:n]).is_dir() else target[: n - 1]
        if part.startswith("_") and source[: len(owner)] != owner:
            yield "is private to another package"


def violations(source, tree):
    for node in ast.walk(tree):
        for name in dotted_names(node, source[:-1]):
            root, *target = name.split(".")
            if root == "quatarray":
                for rule in broken_rules(source, tuple(target)):
                    yield f"line {node.lineno}: {name} {rule}"
        name = getattr(node, "id", None) or getattr(node, "attr", None)
        if source[0] == "_kernels" and name in ARRAY_CLASSES:
            yield f"line {node.lineno}: {name} is an array class"


MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def test_everything_has_a_place():
    assert {parts[0] for parts in MODULES} == set(LEVEL)
    assert {parts[1] for parts in MODULES if parts[0] == "_kernels"} == {"__init__", *FOLDERS}


def test_the_package_keeps_its_layers():
    found = [
        f"{path}, {x}" for parts, path in MODULES.items() for x in violations(parts, parse(path))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("module", "code", "rule"),
    [
        ("_core/x", "from ..linalg import svd", "upwards"),
        ("_core/x", "from .. import linalg", "upwards"),
        ("_core/__init__", "from .. import tprod", "upwards"),
        ("_core/overloads/x", "from ..._tensor.product import tprod", "upwards"),
        ("_core/x", "import quatarray as qa", "upwards"),
        ("fft", "from . import io", "upwards"),
        ("_matrix/x", "import os, quatarray.linalg", "upwards"),
        ("_tensor/x", "def f():\n    from quatarray._dask import graphs", "upwards"),
        ("_tensor/x", "load('quatarray._dask.graphs')", "upwards"),
        ("io/x", "from ..recovery import psnr", "applications"),
        ("recovery/x", "from quatarray import io", "applications"),
        ("_kernels/runtime/x", "from ..fft import pairs", "order"),
        ("_kernels/tprod/x", "from .. import linalg", "order"),
        ("_kernels/fft/x", "import quatarray._kernels.tprod.plan", "order"),
        ("_kernels/linalg/x", "if TYPE_CHECKING:\n    from ..._core import algebra", "upwards"),
        ("_kernels/linalg/x", "isinstance(x, module.QuaternionArray)", "array class"),
        ("_tensor/x", "from ..linalg._solvers import inv", "private"),
        ("_tensor/x", "from ..linalg import _solvers", "private"),
        ("__init__", "from .io._read import read_video", "private"),
        ("linalg/x", "from .._core.convert import _view", "private"),
    ],
)
def test_each_kind_of_violation_is_found(module, code, rule):
    (message,) = violations(tuple(module.split("/")), ast.parse(code))
    assert rule in message
