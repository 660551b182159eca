import doctest
import importlib
import inspect
import re

import pytest

from cmboa_deap import loop
from cmboa_deap.experiments import Study
from cmboa_deap.results.explaining.explanation import Explanation
from tests.helpers import ROOT, all_blocks, blocks, run_python

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGES = ["", ".operators", ".problems", ".experiments", ".testing"]


def follow(page, folder):
    """Write the page's files, make its edits, and hold its commands to the lines that it shows."""
    for language, name, text in all_blocks(page):
        if language == "toml" or name:
            path = folder / (name or text.split()[1])
            path.write_text(text, "utf-8")
        elif language == "diff":
            old, new = (line[1:] for line in text.splitlines())
            (path,) = folder.glob("*.toml")
            path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
        elif language == "console":
            for command, *shown in map(str.splitlines, text.split("$ cmboa ")[1:]):
                printed = run_python("-m", "cmboa_deap", *command.split(), cwd=folder)
                assert [line for line in shown if line not in printed.splitlines()] == [], printed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_examples_run_in_order(page, tmp_path):
    follow(page, tmp_path)
    script = "\n".join([*blocks(page, "python"), "print('to the end')"])
    assert run_python("-c", script, cwd=tmp_path).endswith("to the end\n")


def test_the_study_files_of_the_manual_are_sound(tmp_path):
    follow(ROOT / "docs" / "studies.md", tmp_path)
    sizes = {path.stem: len(Study.load(path)._settings) for path in tmp_path.glob("*.toml")}
    assert sizes == {"study": 3, "grid": 4}


def test_the_commands_of_getting_started_run(tmp_path):
    for line in blocks(ROOT / "docs" / "getting-started.md", "sh")[0].splitlines():
        run_python("-m", "cmboa_deap", *line.split()[1:], cwd=tmp_path)
    assert {path.parent.name for path in tmp_path.glob("results/*/front.png")} == {"osy", "ctp4"}


def test_the_suspension_example_runs_and_extends(tmp_path):
    for evals in (110, 130):
        output = run_python(ROOT / "examples" / "suspension.py", evals, cwd=tmp_path)
        assert f"after {evals} evaluations" in output
    assert "The knee" in output


def test_the_islands_example_runs_and_its_front_grows(tmp_path):
    output = run_python(ROOT / "examples" / "islands.py", cwd=tmp_path)
    sizes = list(map(int, re.findall(r"(\d+) designs on the front", output)))
    assert len(sizes) == 5
    assert sizes[-1] > sizes[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_exported_name_is_in_the_reference(package):
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    names = importlib.import_module(f"cmboa_deap{package}").__all__
    assert [name for name in names if not re.search(rf"`{name}[`(]", reference)] == []


def test_every_name_in_the_reference_can_be_imported():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    sections = dict(re.findall(r"^##+ `?(\w+)`?\n(.*?)(?=^##)", reference, re.M | re.S))
    for title in ("cmboa_deap", "problems", "Operators", "experiments"):
        package = f"cmboa_deap.{title.lower()}".removesuffix(".cmboa_deap")
        # An operator stands in the second column, after its slot.
        rows = re.findall(r"^\|(?: `\w+` | )\| `(\w+)` \|.*\|.*\|$", sections[title], re.M)
        names = rows or re.findall(r"^\| `(\w+)", sections[title], re.M)
        assert len(names) >= 3
        assert [name for name in names if not hasattr(importlib.import_module(package), name)] == []


def test_the_manual_shows_the_loop_as_it_is():
    def without_docstring(function):
        return re.sub(r'    """.*?"""\n', "", inspect.getsource(function), count=1, flags=re.S)

    (shown,) = blocks(ROOT / "docs" / "algorithm.md", "py")
    assert shown == "\n\n".join(map(without_docstring, (loop.evolve, loop.breed)))


def public_names():
    """Every exported class and function, and the classes' methods that the reference lists."""
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    found = {"evolve": loop.evolve, "Explanation": Explanation}
    for package in PACKAGES:
        module = importlib.import_module(f"cmboa_deap{package}")
        found |= {name: getattr(module, name) for name in module.__all__}
    for name, kind in list(found.items()):
        for method in vars(kind) if inspect.isclass(kind) else ():
            is_listed = re.search(rf"[`.]{method}\(", reference)
            if is_listed and inspect.isroutine(getattr(kind, method)):
                found[f"{name}.{method}"] = getattr(kind, method)

    def is_of_plus(thing):
        return ".plus." in getattr(getattr(thing, "function", None), "__module__", "")

    return {
        name: thing for name, thing in found.items() if callable(thing) and not is_of_plus(thing)
    }


PUBLIC = public_names()


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.usefixtures("no_figures")
def test_a_public_name_describes_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    thing, text = PUBLIC[name], inspect.cleandoc(PUBLIC[name].__doc__)
    if not inspect.isclass(thing):
        assert "Returns:" in text
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        signature = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing)
        names = [each for each in signature.parameters if each != "self" and each[0] != "_"]
        assert [each for each in names if not re.search(rf"^    \**{each}:", text, re.M)] == []

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert attempted
    assert not failed, "".join(report)
