"""The rules of the folders, as docs/contributing.md states them."""

import ast
import graphlib
import importlib.util
import runpy
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from cmboa_deap import Optimizer, minimize, problems
from cmboa_deap.io.sources import own_files
from tests.helpers import ROOT, strut_problem

TOP = ["operators", "problems", "cmboa_deap", "experiments"]
SOURCES = [path.relative_to(ROOT) for top in TOP for path in (ROOT / top).rglob("*.py")]


def package_of(path):
    return ".".join(("cmboa_deap", *path.parent.parts)).replace(
        "cmboa_deap.cmboa_deap", "cmboa_deap"
    )


PACKAGES = {package_of(path) for path in SOURCES}


# Each row imports only from itself and from the rows above it. Two that share a row in the manual
# and know nothing of each other are listed in APART.
ROWS = [
    {"operators", "problems"},
    {"io"},
    {"presets", "toolbox", "toolbox_checks", "evaluate_slot", "signs", "screening", "loop"},
    {"search"},
    {"results"},
    {"storage", "inputs", "evaluation"},
    {"arguments", "running", "minimization", "optimizer", "deap_loop"},
    {"__init__"},
    {"experiments", "testing"},
    {"cli"},
    {"__main__"},
]
ROW_OF = {place: number for number, row in enumerate(ROWS) for place in row}
APART = [ROWS[0], ROWS[5]]


def place_of(name):
    """The folder or file directly under the package, for a dotted name."""
    return name.split(".")[1]


def imported_names(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = importlib.util.resolve_name(relative, package_of(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_places(path):
    return {place_of(name) for name in imported_names(path) if name.startswith("cmboa_deap.")}


def test_each_row_imports_only_from_the_rows_above_it():
    for path in SOURCES:
        own = place_of(f"{package_of(path)}.{path.stem}")
        for other in imported_places(path) - {own}:
            assert ROW_OF[other] <= ROW_OF[own], (path, other)
            assert not any({own, other} <= row for row in APART), (path, other)


def test_the_loop_and_the_search_import_nothing_that_handles_files():
    for path in SOURCES:
        if place_of(f"{package_of(path)}.{path.stem}") in ROWS[2] | ROWS[3]:
            assert "io" not in imported_places(path), path


def test_no_folder_is_imported_by_one_that_it_imports():
    def unit_of(name):
        """The innermost folder of a name, or its file if that is directly under the package."""
        while name not in PACKAGES and name.count(".") > 1:
            name = name.rpartition(".")[0]
        return name

    graph = defaultdict(set)
    for path in SOURCES:
        own = unit_of(f"{package_of(path)}.{path.stem}")
        names = [name for name in imported_names(path) if name.startswith("cmboa_deap.")]
        for other in set(map(unit_of, names)) - {own}:
            if not (path.name == "__init__.py" and other.startswith(f"{own}.")):
                graph[own].add(other)
    order = list(graphlib.TopologicalSorter(graph).static_order())  # A cycle raises.
    assert order.index("cmboa_deap.loop") < order.index("cmboa_deap.search")


def files_called_by(function):
    """The source files of ours in which a call runs any code, relative to the checkout."""
    files = set()
    sys.setprofile(lambda frame, event, argument: files.add(frame.f_code.co_filename))
    try:
        function()
    finally:
        sys.setprofile(None)
    return {str(path) for path in SOURCES if str(ROOT / path) in files}


def by_ask_and_tell(problem, **settings):
    optimizer = Optimizer(problem, **settings)
    while not optimizer.done:
        optimizer.tell(x := optimizer.ask(), *problem.evaluate(x))
    return optimizer.result()


@pytest.mark.parametrize("run", [minimize, by_ask_and_tell])
@pytest.mark.parametrize("problem", [problems.get("osy"), strut_problem()])
def test_a_run_with_no_files_calls_no_storage_and_paper_no_other_preset(run, problem):
    called = files_called_by(lambda: run(problem, preset="paper", ngen=3, seed=1))
    assert {"operators/paper/migration.py", "cmboa_deap/loop.py"} <= called
    others = "plus", "thrifty", "noisy", "surrogates", "baselines", "own"
    unwanted = "cmboa_deap/storage", "cmboa_deap/io", *(f"operators/{name}" for name in others)
    assert [name for name in called if name.startswith(unwanted)] == []


def test_every_folder_is_installed(monkeypatch):
    given = {}
    monkeypatch.setattr("setuptools.setup", given.update)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    assert set(given["packages"]) == PACKAGES


def test_a_studys_digest_covers_every_file_that_has_a_say_in_a_run():
    wanted = {p for p in SOURCES if "experiments" not in p.parts and "cli" not in p.parts}
    assert {Path(path).relative_to(ROOT) for path in own_files()} == wanted
