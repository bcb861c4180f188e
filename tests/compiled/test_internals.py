"""Only asyncde/compiled/internals uses parts of numba and llvmlite that their manuals leave out."""

import ast

import pytest
from helpers import ROOT

PACKAGE = ROOT / "asyncde"
INTERNALS = PACKAGE / "compiled" / "internals"
DOCUMENTED = {
    "llvmlite": {"ir"},
    "numba": {"NumbaError", "from_dtype", "njit", "typeof", "types"},
    "numba.core": {"event"},
    "numba.extending": {
        "is_jitted",
        "lower_builtin",
        "lower_cast",
        "models",
        "overload",
        "register_model",
        "type_callable",
        "typeof_impl",
    },
}
# These need no import: they hang on a dispatcher, a compile result or a code generator's context.
ATTRIBUTES = {"overloads", "fndesc", "targetoptions", "call_conv", "pyapi", "make_array"}


def undocumented(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):  # Through a whole module, anything can be reached.
            yield from (a.name for a in node.names if a.name.startswith(("numba", "llvmlite")))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith(("numba", "llvmlite")):
            yield from {alias.name for alias in node.names} - DOCUMENTED.get(node.module, set())
        elif isinstance(node, ast.Attribute) and node.attr in ATTRIBUTES:
            yield node.attr


def test_no_other_file_reaches_below_the_documented_interface():
    found = {file: list(undocumented(file.read_bytes())) for file in PACKAGE.rglob("*.py")}
    assert {file.parent for file, names in found.items() if names} == {INTERNALS}


@pytest.mark.parametrize(
    "line",
    [
        "import numba",
        "from numba.core import cgutils",
        "from llvmlite import binding",
        "f.overloads",
    ],
)
def test_each_way_of_reaching_below_is_noticed(line):
    assert list(undocumented(line))
