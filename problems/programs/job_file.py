"""This module reads a problem file, which describes an outside program in TOML.

Every mistake in the file is found here, before any program is run.
"""

from __future__ import annotations

import codecs
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..checks import choice, known_keys, listed, positive_number, prefix_errors
from ..formulas import Derived, Formula
from ..named import NamedSchema
from ..problem import Problem
from ..text_files import decode, read_bytes, read_toml
from ..variables import options_of
from ..warnings import warn
from .formats import rounding_for
from .job_tables import (
    PROGRAM_KEYS,
    Output,
    check_names_are_unique,
    read_direction,
    read_entries,
    read_limit,
    read_output,
    read_variable,
)
from .output_files import STDERR, STDOUT, OutputFiles, Source
from .program import DESIGN, Deck, Program
from .templates import Template

# The tables that a problem file may have.
TABLES = "variables", "objectives", "limits", "outputs"


def read_job(path: Path, work: str | os.PathLike[str] | None = None) -> Problem:
    """Return the problem that a problem file describes.

    Each design runs in a new folder under `work`, which by default is the system's temporary
    folder. If the file says nothing of a program, the problem has no function, and its designs are
    evaluated by hand.
    """
    with prefix_errors(str(path)):
        _check_exists(path)
        job = known_keys("key", read_toml(path), (*PROGRAM_KEYS, "noisy", *TABLES))
        for key in ("variables", "objectives"):
            if key not in job:
                raise ValueError(f"the key {key!r} is missing")
        variables = read_entries(job, "variables", read_variable)
        outputs: dict[str, Output] = read_entries(job, "outputs", read_output)
        constants = {name: options for name, (_, options) in variables.items() if options}
        check_names_are_unique(variables, constants, outputs)
        problem = Problem.named(
            None,
            {name: variable for name, (variable, _) in variables.items()},
            read_entries(job, "objectives", read_direction),
            read_entries(job, "limits", read_limit),
            name=path.stem,
            noisy=job.get("noisy", False),
        )
        schema = problem.schema
        assert isinstance(schema, NamedSchema)
        formulas = {name: output.formula for name, output in outputs.items() if output.formula}
        schema.derived = Derived(formulas, constants)
        schema.units = {name: output.unit for name, output in outputs.items() if output.unit}
        _check_compared_options(schema, schema.derived.formulas.values())
        # Trying one design finds a formula that cannot work, such as one that multiplies a text.
        schema.derived.scope(schema.decode(problem.low[None])[0])

        has_program_keys = any(key in job for key in PROGRAM_KEYS)
        reads_files = any(output.reader or output.file for output in outputs.values())
        if has_program_keys or reads_files:
            program = _read_program(job, path.absolute().parent, schema, outputs)
            if work is not None:
                program.work = Path(work).absolute()
            _check_braces(program, path)
            _round_variables_as_written(program)
            _warn_of_unused_variables(program, path)
            problem.function = program
        return problem


def _check_compared_options(schema: NamedSchema, formulas: Iterable[Formula]) -> None:
    """Raise a `ValueError` if a formula compares a variable with an option that it lacks."""
    for formula in formulas:
        options = {name: options_of(variable) for name, variable in schema.variables.items()}
        formula.check_compared_options(options)


def _read_program(
    job: Mapping[str, Any], here: Path, schema: NamedSchema, outputs: Mapping[str, Output]
) -> Program:
    """Return the program that the keys at the top of a problem file describe."""
    if "command" not in job:
        raise ValueError("the key 'command' is missing")
    # Braces may hold these names, whose values are known before the program runs.
    cheap_outputs = [name for name in outputs if schema.needs_only_variables(name)]
    names = ["here", *schema.variables, *schema.derived.owners, *cheap_outputs]

    program = Program([], here, schema, _read_output_files(job, schema, outputs, names))
    program.keep = choice("value of keep", job.get("keep", "failed"), ("failed", "front", "all"))
    if "timeout" in job:
        program.timeout = positive_number("timeout", job["timeout"])
    program.env = _read_env(job.get("env", {}), names)

    files = _read_texts(job.get("files", []), "files")
    program.files = dict(_locate_input(here, name, may_be_folder=True) for name in files)
    templates = _read_texts(job.get("templates", []), "templates")
    template_paths = dict(_locate_input(here, name) for name in templates)
    program.templates = {name: _read_deck(path, names) for name, path in template_paths.items()}
    if "stdin" in job:
        if not isinstance(job["stdin"], str):
            raise ValueError("stdin must name one file")
        program.stdin, stdin_path = _locate_input(here, job["stdin"])
        program.templates[program.stdin] = _read_plain_deck(stdin_path, names)

    program.commands = _read_commands(job["command"], program, names)
    for command in program.commands:
        name = os.path.normpath(command[0].text)
        if name in template_paths:
            program.templates[name] = _read_script(name, template_paths[name], names)
    return program


def _read_env(table: Any, names: Collection[str]) -> dict[str, Template]:
    """Return the environment variables of the key `env`."""
    if not isinstance(table, Mapping):
        raise ValueError('env must be as in { OMP_NUM_THREADS = "1" }')
    env = {}
    for name, value in table.items():
        if not name or "=" in name or type(value) not in (str, int, float):
            raise ValueError(f"env.{name} must be a name with a text or a number")
        env[name] = Template(str(value), names)
    return env


def _read_texts(value: Any, key: str) -> list[str]:
    """Return the value of a key that must be a list of texts."""
    if not isinstance(value, list) or any(isinstance(item, list | dict) for item in value):
        message = f"{key} must be a list of texts"
        if key == "command":
            message += ", one for each argument: there is no shell to split them"
        raise ValueError(message)
    return [str(item) for item in value]


# The output files


def _read_output_files(
    job: Mapping[str, Any], schema: NamedSchema, outputs: Mapping[str, Output], names: list[str]
) -> OutputFiles:
    """Return how the outputs are read, from the keys `output` and `fail_on` and from [outputs]."""
    fail_on = _read_texts(job.get("fail_on", []), "fail_on")
    if not all(text.strip() for text in fail_on):
        raise ValueError("fail_on has a blank text, which every design would fail on")
    sources = {}
    for name, output in outputs.items():
        if output.formula is None:
            with prefix_errors(f"outputs.{name}"):
                sources[name] = _read_source(output, names)
    default_file = _read_file_name("output", job.get("output"), names)
    return OutputFiles(schema, default_file, fail_on, sources)


def _read_source(output: Output, names: Collection[str]) -> Source:
    """Return where an output that has no formula is found."""
    reader = output.reader
    if reader is not None:
        for name in reader.value.names:
            if name not in names and name not in reader.columns:
                raise ValueError(f"value may name columns, variables and constants, not {name}")
    return Source(_read_file_name("file", output.file, names), reader)


def _read_file_name(key: str, name: Any, names: Collection[str]) -> Template | None:
    """Return the name of an output file, which must be inside a design's folder."""
    if name is None:
        return None
    if not isinstance(name, str) or Path(name).anchor or {"..", "{here}"} & set(Path(name).parts):
        raise ValueError(f"{key} must name a file in each design's own folder, not {name!r}")
    return Template(name.replace("\\", "/"), names)


# The input files


def _check_exists(path: Path, may_be_folder: bool = False) -> None:
    """Raise a `ValueError` if there is no such file, and suggest one with a similar name."""
    if path.is_file() or (may_be_folder and path.is_dir()):
        return
    message = f"there is no file {path}"
    similar = _similar_file(path)
    if similar:
        message += f"; did you mean {similar!r}?"
    raise ValueError(message)


def _similar_file(path: Path) -> str | None:
    """Return the name of a file in the same folder that is spelt nearly alike, if there is one."""
    if not path.parent.is_dir():
        return None
    neighbours = [other.name for other in path.parent.iterdir()]
    matches = get_close_matches(path.name, neighbours, n=1, cutoff=0.8)
    return matches[0] if matches else None


def _locate_input(here: Path, name: str, may_be_folder: bool = False) -> tuple[str, Path]:
    """Return the name that an input file has in a design's folder, and the path of the original."""
    name = name.removeprefix("{here}/")
    path = here / name
    if not path.exists():  # the problem file may have been written on Windows
        path = here / name.replace("\\", "/")
    _check_exists(path, may_be_folder)

    is_under_here = path.is_relative_to(here) and ".." not in path.parts[len(here.parts) :]
    copy_name = str(path.relative_to(here)) if is_under_here else path.name
    if copy_name in (DESIGN, STDOUT, STDERR):
        raise ValueError(f"a file cannot be called {copy_name}, which is written for each design")
    if here.resolve().is_relative_to(path.resolve()):
        raise ValueError(f"files has {name!r}, which holds the problem file: name what is in it")
    return copy_name, path


def _read_deck(path: Path, names: Collection[str]) -> Deck:
    """Return a template whose bytes outside the braces are written as they are."""
    content = read_bytes(path)
    byte_order_marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    # With "surrogateescape", the bytes of any code page pass through UTF-8 unchanged.
    encoding = byte_order_marks.get(content[:2], "utf-8")
    text = content.decode(encoding, "surrogateescape")
    return Deck(Template(text, names), encoding, _mode_for_copy(path))


def _read_plain_deck(path: Path, names: Collection[str]) -> Deck:
    """Return a template that is written in UTF-8, with this system's newline after every line."""
    text = decode(read_bytes(path)).removesuffix("\n") + "\n"
    return Deck(Template(text.replace("\n", os.linesep), names), "utf-8", _mode_for_copy(path))


def _read_script(name: str, path: Path, names: Collection[str]) -> Deck:
    """Return a template that is itself the program."""
    deck = _read_plain_deck(path, names)
    if os.name == "posix" and not deck.template.text.startswith("#!"):
        raise ValueError(f"{name} is the program, so its first line must be as in #!/bin/sh")
    return deck


def _mode_for_copy(path: Path) -> int:
    """Return the permissions of a file, with reading and writing allowed for its owner."""
    return (path.stat().st_mode & 0o777) | 0o600


# The commands


def _read_commands(value: Any, program: Program, names: Collection[str]) -> list[list[Template]]:
    """Return the commands of the key `command`, which is one list of words or a list of those."""
    is_nested = isinstance(value, list) and value and all(type(item) is list for item in value)
    word_lists = value if is_nested else [value]
    commands = []
    for index, words in enumerate(word_lists):
        command = [Template(word, names) for word in _read_texts(words, "command")]
        if not command:
            raise ValueError("command is empty")
        executable, *arguments = command
        for argument in arguments:
            _check_argument(argument.text, program)
        executable = _locate_executable(executable, program, is_first_command=index == 0)
        commands.append([executable, *arguments])
    return commands


def _check_argument(word: str, program: Program) -> None:
    """Raise a `ValueError` if an argument is a misspelt file, or a script that needs {here}."""
    path = Path(_fill_here(word, program))
    if word.startswith("{here}") and not os.path.exists(path) and _similar_file(path):
        _check_exists(path)
    is_relative_script = word.endswith((".py", ".sh")) and not path.is_absolute()
    if is_relative_script and not _is_copied(word, program) and os.path.isfile(program.here / path):
        raise ValueError(f"each design runs in a new folder: write {{here}}/{word}")


def _locate_executable(word: Template, program: Program, is_first_command: bool) -> Template:
    """Return the first word of a command as a full path.

    The word stays as it is if it names a file in each design's folder, or depends on the design.
    """
    name = _fill_here(word.text, program)
    is_made_by_earlier_command = not is_first_command and word.text.startswith("./")
    depends_on_design = "{" in word.text.replace("{here}", "")
    if _is_copied(name, program) or is_made_by_earlier_command or depends_on_design:
        return word

    search_path = None
    if "PATH" in program.env:
        search_path = _fill_here(program.env["PATH"].text, program)
    has_folder = bool(os.path.dirname(name))
    executable = shutil.which(program.here / name if has_folder else name, path=search_path)
    if executable is not None:
        return Template(os.path.abspath(executable), ())

    message = f"there is no program {name!r}"
    if has_folder:
        message += ", or it is not executable"
    elif os.path.isfile(program.here / name):
        message += f": write {{here}}/{name}"
    if search_path and "$" in search_path:
        message += ". There is no shell to expand the $ in env.PATH"
    raise ValueError(message)


def _fill_here(text: str, program: Program) -> str:
    return text.replace("{here}", str(program.here))


def _is_copied(name: str, program: Program) -> bool:
    """Return whether a file is put into each design's folder, alone or as part of a folder."""
    path = Path(os.path.normpath(name))
    return any(path.is_relative_to(copy) for copy in (*program.templates, *program.files))


# The braces in the inputs


def _check_braces(program: Program, path: Path) -> None:
    """Raise a `ValueError` for a typing mistake in braces, and warn of a likely one."""
    for place, templates in program.inputs().items():
        for template in templates:
            if template.typos:
                braces, name = next(iter(template.typos.items()))
                raise ValueError(
                    f"{place} has {braces}; did you mean {{{name}}}? If not, double the braces"
                )
            for braces, name in template.suspects.items():
                warn(f"{path}: {place} has {braces}, which is not filled in; did you mean {name}?")
    formulas = [field.source for field in program.fields() if isinstance(field.source, Formula)]
    _check_compared_options(program.schema, formulas)


def _round_variables_as_written(program: Program) -> None:
    """Make the problem round each variable as the program's inputs will write it."""
    schema = program.schema
    fields = program.fields()
    for name, variable in schema.variables.items():
        rounding = rounding_for(name, variable, fields)
        if rounding is not None:
            schema.as_written[name] = rounding


def _warn_of_unused_variables(program: Program, path: Path) -> None:
    unused = program.unused_variables()
    if unused:
        warn(
            f"{path}: no template, argument or formula has the variable {listed(unused)}, "
            f"so the program can find it only in {DESIGN}"
        )
