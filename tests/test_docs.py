import importlib
import re

import pytest

from tests.helpers import ROOT, all_blocks, blocks, run_python

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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


def test_the_commands_of_getting_started_run(tmp_path):
    for line in blocks(ROOT / "docs" / "getting-started.md", "sh")[0].splitlines():
        run_python("-m", "cmboa_deap", *line.split()[1:], cwd=tmp_path)
    assert {path.parent.name for path in tmp_path.glob("results/*/front.png")} == {"osy", "ctp4"}


def test_the_suspension_example_runs_and_extends(tmp_path):
    for evals in (110, 130):
        output = run_python(ROOT / "examples" / "suspension.py", evals, cwd=tmp_path)
        assert f"after {evals} evaluations" in output
    assert "The knee" in output


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", ["", ".operators", ".problems", ".experiments"])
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
