"""Imports point down the tree of docs/architecture.md, and formulas need no pandas."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from tests.helpers import ROOT

# From the top down. Each may import only those after it.
ON_TOP = ["__main__", "cli", "flags", "datasets", "parallel", "register", "io", "accessor"]
SUBJECTS = [
    "report",
    "trends",
    "studies",
    "models",
    "contrasts",
    "intervals",
    "questions",
    "causes",
    "rates",
    "tables",
]
FOUNDATIONS = ["drawing", "saving", "frame", "core", "progress", "bundled", "errors"]
ORDER = [*ON_TOP, *SUBJECTS, "prepare", *FOUNDATIONS]

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "lifetab").rglob("*.py"))
}
del FILES["lifetab"]  # the list of public names, which imports each of them on first use


def imports(path):
    """The modules that a file imports, also inside functions and for type checkers alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


IMPORTS = {module: set(imports(path)) for module, path in FILES.items()}


def folder(module):
    return module.split(".")[1]


def all_imports(module):
    """Those too that come by way of other files, and of the packages that hold them."""
    found, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += [*IMPORTS[name], name.rpartition(".")[0]] if name in FILES else []
    return found


def test_every_folder_has_its_place_here_and_in_the_manual():
    assert sorted({folder(module) for module in FILES}) == sorted(ORDER)
    tree = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("```")[1]
    assert re.findall(r"^  (\w+)(?:/|\.py)", tree, re.MULTILINE) == ORDER


@pytest.mark.parametrize("name", ORDER)
def test_imports_point_down(name):
    allowed = ORDER[ORDER.index(name) :]
    own = [(module, used) for module in FILES if folder(module) == name for used in IMPORTS[module]]
    assert not [(module, used) for module, used in own if used in FILES and folder(used) not in allowed]


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(FILES)


def test_formulas_need_no_pandas():
    formulas = [module for module in FILES if folder(module) == "core" or "formulas" in module.split(".")]
    assert len(formulas) > 30
    assert not [name for name in formulas if any(used.startswith("pandas") for used in all_imports(name))]
