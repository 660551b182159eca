"""The rules of the folders, as docs/contributing.md states them."""

import ast
import graphlib
import importlib.util
import runpy
from pathlib import Path

from cmboa_deap.io.sources import own_files
from tests.helpers import ROOT

TOP = ["operators", "problems", "cmboa_deap", "experiments"]
SOURCES = [path.relative_to(ROOT) for top in TOP for path in (ROOT / top).rglob("*.py")]


def package_of(path):
    return ".".join(("cmboa_deap", *path.parent.parts)).replace(
        "cmboa_deap.cmboa_deap", "cmboa_deap"
    )


PACKAGES = {package_of(path) for path in SOURCES}


def imported_packages(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = importlib.util.resolve_name(relative, package_of(path))
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for name in names:
            while name and name not in PACKAGES:
                name = name.rpartition(".")[0]
            if name and name != package_of(path):
                yield name


def test_no_folder_is_imported_by_one_that_it_imports():
    graph = {package: set() for package in PACKAGES}
    for path in SOURCES:
        own, is_front_door = package_of(path), path.name in ("__init__.py", "__main__.py")
        graph[own] |= {
            other
            for other in imported_packages(path)
            if not (is_front_door and other.startswith(f"{own}."))
        }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # a cycle raises
    assert (
        order.index("cmboa_deap.core") < order.index("cmboa_deap") < order.index("cmboa_deap.cli")
    )


def test_the_top_folders_import_one_way():
    layers = {"operators": 0, "problems": 0, "experiments": 2, "cli": 3}

    def top(package):
        name = f"{package}.".split(".")[1]
        return name if name in layers else "cmboa_deap"

    for path in SOURCES:
        own = top(package_of(path))
        for other in {top(name) for name in imported_packages(path)} - {own}:
            assert layers.get(other, 1) < layers.get(own, 1) or path.name == "__main__.py", path


def test_every_folder_is_installed(monkeypatch):
    given = {}
    monkeypatch.setattr("setuptools.setup", given.update)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    assert set(given["packages"]) == PACKAGES


def test_a_studys_digest_covers_every_file_that_has_a_say_in_a_run():
    wanted = {p for p in SOURCES if "experiments" not in p.parts and "cli" not in p.parts}
    assert {Path(path).relative_to(ROOT) for path in own_files()} == wanted
