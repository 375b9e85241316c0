"""Imports go one way, so that each package can be read with only those beneath it in mind."""

import ast

import pytest
from helpers import ROOT

LAYERS = [
    "version", "errors", "arrays", "memory", "units", "files", "kernels", "fec", "phy",
    "beamforming", "surfaces", "scenario", "world", "measures", "trace", "timeline",
    "protocols", "study", "report", "api", "gym", "papers", "cli",
]  # fmt: skip
SOURCES = [path for path in sorted((ROOT / "linksim").rglob("*.py")) if "__" not in path.name]


def layer_of(path):
    return path.relative_to(ROOT / "linksim").parts[0].removesuffix(".py")


def imported(path):
    """Every module that a file imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            is_unit = node.module == "linksim" and node.names[0].name in LAYERS
            yield f"linksim.{node.names[0].name}" if is_unit else node.module


def test_no_package_imports_one_above_it():
    upward = [
        (str(path), module)
        for path in SOURCES
        for module in imported(path)
        if module.partition(".")[0] == "linksim"
        # The package's own front door lies just beneath the command line.
        and LAYERS.index([*module.split("."), "papers"][1]) > LAYERS.index(layer_of(path))
    ]
    assert upward == []


@pytest.mark.parametrize(("library", "layer"), [("simpy", "timeline"), ("typer", "cli")])
def test_a_framework_stays_in_its_package(library, layer):
    assert {layer_of(path) for path in SOURCES if library in imported(path)} == {layer}
