"""Reading a problem for an outside program from TOML. Every mistake is found before any run."""

from __future__ import annotations

import codecs
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..checks import blaming, choice, known_keys, listed, positive_number
from ..formulas import Derived, Formula
from ..named import Form
from ..problem import Problem
from ..text_files import decode, read_bytes, read_toml
from ..variables import options_of
from ..warnings import warn
from .formats import rounding_for
from .job_tables import (
    PROGRAM_KEYS,
    Output,
    entries,
    read_limit,
    read_output,
    read_variable,
    refuse_clashes,
)
from .output_files import STDERR, STDOUT, OutputFiles, Source
from .program import DESIGN, Deck, Program
from .templates import Template

TABLES = "variables", "objectives", "limits", "outputs"


def read_job(path: Path, work: str | os.PathLike[str] | None = None) -> Problem:
    """Each design runs in a new folder under `work`: by default, the system's temporary folder."""
    with blaming(str(path)):
        table = known_keys("key", read_toml(_existing(path)), (*PROGRAM_KEYS, "noisy", *TABLES))
        for key in ("variables", "objectives"):
            if key not in table:
                raise ValueError(f"the key {key!r} is missing")
        variables = entries(table, "variables", read_variable)
        outputs: dict[str, Output] = entries(table, "outputs", read_output)
        constants = {name: options for name, (_, options) in variables.items() if options}
        refuse_clashes(variables, constants, outputs)
        problem = Problem.named(
            None,
            {name: variable for name, (variable, _) in variables.items()},
            entries(table, "objectives", _direction),
            entries(table, "limits", read_limit),
            name=path.stem,
            noisy=table.get("noisy", False),
        )
        form = problem.form
        assert form is not None
        formulas = {name: each.formula for name, each in outputs.items() if each.formula}
        form.derived = Derived(formulas, constants)
        form.units = {name: each.unit for name, each in outputs.items() if each.unit}
        _refuse_unknown_options(form, form.derived.formulas.values())
        # A formula that cannot work, as with text, is refused now.
        form.derived.scope(form.designs(problem.low[None])[0])
        # Otherwise it is evaluated by hand.
        if table.keys() & PROGRAM_KEYS or any(
            each.reader or each.file for each in outputs.values()
        ):
            program = _program(table, path.absolute().parent, form, outputs)
            program.work = None if work is None else Path(work).absolute()
            _fit_to_the_inputs(program, path)
            problem.function = program
        return problem


def _refuse_unknown_options(form: Form, formulas: Iterable[Formula]) -> None:
    for formula in formulas:
        formula.refuse_unknown_options({n: options_of(v) for n, v in form.variables.items()})


def _direction(entry: Any) -> str:
    if not isinstance(entry, str):
        raise ValueError(f'it must be "min" or "max", not {entry!r:.80}')
    return entry


def _program(
    table: Mapping[str, Any], here: Path, form: Form, outputs: Mapping[str, Output]
) -> Program:
    if "command" not in table:
        raise ValueError("the key 'command' is missing")
    cheap = filter(form.needs_only_variables, outputs)
    names = ["here", *form.variables, *form.derived.owners, *cheap]
    program = Program([], here, form, _output_files(table, form, outputs, names))
    program.keep = choice("value of keep", table.get("keep", "failed"), ("failed", "front", "all"))
    if "timeout" in table:
        program.timeout = positive_number("timeout", table["timeout"])
    if not isinstance(env := table.get("env", {}), Mapping):
        raise ValueError('env must be as in { OMP_NUM_THREADS = "1" }')
    for name, value in env.items():
        if not name or "=" in name or type(value) not in (str, int, float):
            raise ValueError(f"env.{name} must be a name with a text or a number")
        program.env[name] = Template(str(value), names)

    program.files = dict(_copied(here, n, True) for n in _texts(table.get("files", []), "files"))
    decks = dict(_copied(here, name) for name in _texts(table.get("templates", []), "templates"))
    program.templates = {name: _deck(path, names) for name, path in decks.items()}
    if "stdin" in table:
        if not isinstance(table["stdin"], str):
            raise ValueError("stdin must name one file")
        program.stdin, path = _copied(here, table["stdin"])
        program.templates[program.stdin] = _deck(path, names, is_plain=True)

    commands = table["command"]
    are_many = isinstance(commands, list) and commands and all(type(c) is list for c in commands)
    for place, words in enumerate(commands if are_many else [commands]):
        command = [Template(word, names) for word in _texts(words, "command")]
        program.commands.append(_located(command, program, is_first=not place))
    for name in {os.path.normpath(command[0].text) for command in program.commands} & decks.keys():
        program.templates[name] = _script(name, decks[name], names)

    return program


def _output_files(
    table: Mapping[str, Any], form: Form, outputs: Mapping[str, Output], names: list[str]
) -> OutputFiles:
    fail_on, sources = _texts(table.get("fail_on", []), "fail_on"), {}
    if not all(text.strip() for text in fail_on):
        raise ValueError("fail_on has a blank text, which every design would fail on")
    for name, (formula, reader, file, _) in outputs.items():
        with blaming(f"outputs.{name}"):
            for unknown in set(reader.value.names) - {*names, *reader.columns} if reader else ():
                raise ValueError(f"value may name columns, variables and constants, not {unknown}")
            if formula is None:
                sources[name] = Source(_own_file("file", file, names), reader)
    return OutputFiles(form, _own_file("output", table.get("output"), names), fail_on, sources)


def _fit_to_the_inputs(program: Program, path: Path) -> None:
    """Refuse typing mistakes, and have the variables rounded as they will be written."""
    form, fields = program.form, []
    for place, templates in program.inputs().items():
        for template in templates:
            for text, close in template.typos.items():
                raise ValueError(
                    f"{place} has {text}; did you mean {{{close}}}? If not, double the braces"
                )
            for text, close in template.suspects.items():
                said = f"{path}: {place} has {text}, which is not filled in; did you mean {close}?"
                warn(said)
            fields += template.fields
    _refuse_unknown_options(form, [f.source for f in fields if isinstance(f.source, Formula)])
    for name, variable in form.variables.items():
        if rounding := rounding_for(name, variable, fields):
            form.as_written[name] = rounding
    if unreached := program.unreached():
        warn(
            f"{path}: no template, argument or formula has the variable {listed(unreached)}, "
            f"so the program can find it only in {DESIGN}"
        )


def _texts(words: Any, key: str) -> list[str]:
    if not isinstance(words, list) or any(isinstance(word, list | dict) for word in words):
        why = ", one for each argument: there is no shell to split them" * (key == "command")
        raise ValueError(f"{key} must be a list of texts{why}")
    return list(map(str, words))


def _existing(path: Path, may_be_folder: bool = False) -> Path:
    if not (path.is_file() or (may_be_folder and path.is_dir())):
        close = _similar_file(path)
        raise ValueError(f"there is no file {path}{f'; did you mean {close!r}?' if close else ''}")
    return path


def _similar_file(path: Path) -> str | None:
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return next(iter(get_close_matches(path.name, beside, n=1, cutoff=0.8)), None)


def _copied(here: Path, name: str, may_be_folder: bool = False) -> tuple[str, Path]:
    """What a file is called in a design's folder, and where it comes from."""
    name = name.removeprefix("{here}/")
    as_on_windows = here / name.replace("\\", "/")
    path = _existing(here / name if (here / name).exists() else as_on_windows, may_be_folder)
    inside = path.is_relative_to(here) and ".." not in path.parts[len(here.parts) :]
    copy = str(path.relative_to(here)) if inside else path.name
    if copy in (DESIGN, STDOUT, STDERR):
        raise ValueError(f"a file cannot be called {copy}, which is written for each design")
    if here.resolve().is_relative_to(path.resolve()):
        raise ValueError(f"files has {name!r}, which holds the problem file: name what is in it")
    return copy, path


def _deck(path: Path, names: Collection[str], is_plain: bool = False) -> Deck:
    """Its bytes stay as they are, unless it `is_plain`: UTF-8, with this system's newlines."""
    content, mode = read_bytes(path), path.stat().st_mode & 0o777 | 0o600
    if is_plain:
        text = decode(content).removesuffix("\n") + "\n"
        return Deck(Template(text.replace("\n", os.linesep), names), "utf-8", mode)
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "utf-8")  # the bytes of any code page pass through UTF-8
    return Deck(Template(content.decode(encoding, "surrogateescape"), names), encoding, mode)


def _script(name: str, path: Path, names: Collection[str]) -> Deck:
    """A template that is itself the program."""
    deck = _deck(path, names, is_plain=True)
    if os.name == "posix" and not deck.template.text.startswith("#!"):
        raise ValueError(f"{name} is the program, so its first line must be as in #!/bin/sh")
    return deck


def _located(command: list[Template], program: Program, is_first: bool) -> list[Template]:
    """With the program's full path, unless it is in each design's folder."""
    here, copied = program.here, [*program.templates, *program.files]
    if not command:
        raise ValueError("command is empty")
    for word in (word.text for word in command[1:]):
        path = Path(word.replace("{here}", str(here)))
        if word.startswith("{here}") and not os.path.exists(path) and _similar_file(path):
            _existing(path)
        is_script = word.endswith((".py", ".sh")) and not path.is_absolute()
        if is_script and not _is_among(word, copied) and os.path.isfile(here / path):
            raise ValueError(f"each design runs in a new folder: write {{here}}/{word}")
    name = command[0].text.replace("{here}", str(here))
    is_made = not is_first and command[0].text.startswith("./")  # by an earlier command
    if _is_among(name, copied) or is_made or "{" in command[0].text.replace("{here}", ""):
        return command
    paths = program.env["PATH"].text.replace("{here}", str(here)) if "PATH" in program.env else None
    found = shutil.which(here / name if os.path.dirname(name) else name, path=paths)
    if found is None:
        hint = f": write {{here}}/{name}" if os.path.isfile(here / name) else ""
        cause = ", or it is not executable" if os.path.dirname(name) else hint
        cause += ". There is no shell to expand the $ in env.PATH" * ("$" in (paths or ""))
        raise ValueError(f"there is no program {name!r}{cause}")
    return [Template(os.path.abspath(found), ()), *command[1:]]


def _is_among(name: str, copied: list[str]) -> bool:
    return any(Path(os.path.normpath(name)).is_relative_to(each) for each in copied)


def _own_file(key: str, name: Any, names: Collection[str]) -> Template | None:
    if name is None:
        return None
    if not isinstance(name, str) or Path(name).anchor or {"..", "{here}"} & set(Path(name).parts):
        raise ValueError(f"{key} must name a file in each design's own folder, not {name!r}")
    return Template(name.replace("\\", "/"), names)
