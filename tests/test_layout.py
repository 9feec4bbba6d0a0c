"""Imports point the way the data go."""

import ast

import pytest

from tests.helpers import ROOT

BASE = {"errors", "bundled", "progress"}
MAY_IMPORT = {
    "core": {"core"},
    "models": {"models", "core", *BASE},
    "frame": {"frame", "models", "core", *BASE},
    "io": {"io", "prepare", "frame", "core", *BASE},
    "prepare": {"prepare", "frame", "core", *BASE},
    "studies": {"studies", "frame", "core", *BASE},
    "plot": {"plot", "frame", "core", *BASE},
    "accessor": {"accessor", "plot", "frame", "models", "core", *BASE},
}


def imports(layer):
    for path in (ROOT / "lifetab" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers(layer):
    names = set(imports(layer)) - {"lifetab.plot.fits"}  # `Fit.plot()` imports its figure when called
    used = {name.split(".")[1] for name in names if name.startswith("lifetab.")}
    assert used
    assert used <= MAY_IMPORT[layer]


@pytest.mark.parametrize("layer", ["core", "models"])
def test_the_mathematics_needs_no_pandas(layer):
    assert not [name for name in imports(layer) if name.startswith("pandas")]
