"""Reading a problem for an outside program from TOML. Every mistake is found before any run."""

from __future__ import annotations

import codecs
import os
import shutil
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..checks import blaming, known_keys
from ..problem import Problem
from ..text_files import read_bytes, read_toml
from ..variables import Choice, Integer, Real, as_variable
from .programs import PLACEHOLDER, STDERR, STDOUT, Program, Template, meant

KEYS = ("command", "templates", "output", "variables", "objectives", "limits")
# Each kind of variable, and the switches that it takes.
KINDS = {"real": (Real, ["log"]), "integer": (Integer, []), "choice": (Choice, ["ordered"])}


def read_job(path: Path, work: str | os.PathLike[str] | None = None) -> Problem:
    """Each design runs in a new folder under `work`: by default, the system's temporary folder."""
    here = path.absolute().parent
    with blaming(str(path)):
        table = known_keys("key", read_toml(_existing(path)), KEYS)
        for key in ("variables", "objectives"):
            if key not in table:
                raise ValueError(f"the key {key!r} is missing")
        problem = Problem.named(
            None,
            _entries(table, "variables", _variable),
            _entries(table, "objectives", str),
            _entries(table, "limits", _limit),
            name=path.stem,
        )
        if not table.keys() & {"command", "templates", "output"}:  # it is evaluated by hand
            return problem
        if "command" not in table:
            raise ValueError("the key 'command' is missing")
        assert problem.form is not None
        names = ["here", *problem.variable_names]
        templates = dict(_template(here, name, names) for name in _texts(table, "templates"))
        command = _command(_texts(table, "command"), here, names, templates)
        folder = None if work is None else Path(work).absolute()
        program = Program(command, templates, _output(table), here, problem.form, folder)
        problem.function = program  # type: ignore[assignment]
        return problem


def _entries(table: Mapping[str, Any], key: str, read: Any) -> dict[str, Any]:
    if not isinstance(entries := table.get(key, {}), Mapping):
        raise ValueError(f"{key} must be a table, under a line [{key}]")
    found = {}
    for name, entry in entries.items():
        with blaming(f"{key}.{name}"):
            if name in ("command", "templates"):
                raise ValueError(f"{name} must stand above the first [table]")
            found[name] = read(entry)
    return found


def _variable(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        if isinstance(entry, list) and len(entry) == 2 and not isinstance(entry[0], str):
            return as_variable(entry)
        raise ValueError(f"it must be [low, up], or as in {{ choice = [...] }}, not {entry!r:.80}")
    entry = known_keys("key", entry, [*KINDS, "log", "ordered"])
    kinds = [kind for kind in KINDS if kind in entry]
    if len(kinds) != 1:
        raise ValueError(f"it needs exactly one of {', '.join(KINDS)}")
    (make, switches), values = KINDS[kinds[0]], entry.pop(kinds[0])
    for switch in entry.keys() - switches:
        raise ValueError(f"{switch} does not go with {kinds[0]}")
    if make is Choice:
        return Choice(values, **entry)
    if not isinstance(values, list) or len(values) != 2:
        raise ValueError(f"{kinds[0]} must be [low, up], not {values!r:.80}")
    return make(*values, **entry)


def _limit(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        raise ValueError(f"it must be as in {{ min = 0, max = 250 }}, not {entry!r:.80}")
    entry = known_keys("key", entry, ("min", "max"))
    return entry.get("min"), entry.get("max")


def _texts(table: Mapping[str, Any], key: str) -> list[str]:
    words = table.get(key, [])
    if not isinstance(words, list) or any(isinstance(word, list | dict) for word in words):
        why = ", one for each argument: there is no shell to split them" * (key == "command")
        raise ValueError(f"{key} must be a list of texts{why}")
    return list(map(str, words))


def _existing(path: Path) -> Path:
    if not path.is_file():
        close = _similar_file(path)
        raise ValueError(f"there is no file {path}{f'; did you mean {close!r}?' if close else ''}")
    return path


def _similar_file(path: Path) -> str | None:
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    return next(iter(get_close_matches(path.name, beside, n=1, cutoff=0.8)), None)


def _refuse_typos(text: str, names: Iterable[str], place: str) -> None:
    for match in PLACEHOLDER.finditer(text):
        if not match[1] and match[2] not in names and (close := meant(match[2], names)):
            raise ValueError(
                f"{place} has {match[0]}; did you mean {{{close}}}? If not, double the braces"
            )


def _template(here: Path, name: str, names: list[str]) -> tuple[str, Template]:
    path = _existing(here / name.removeprefix("{here}/"))
    content = read_bytes(path)
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "utf-8")  # the bytes of any code page pass through UTF-8
    text = content.decode(encoding, "surrogateescape")
    _refuse_typos(text, names, name)
    inside = path.is_relative_to(here) and ".." not in path.parts[len(here.parts) :]
    copy = str(path.relative_to(here)) if inside else path.name
    if copy in ("design.json", STDOUT, STDERR):
        raise ValueError(f"a template cannot be called {copy}, which is written for each design")
    return copy, Template(text, encoding, path.stat().st_mode & 0o777 | 0o600)


def _command(
    words: list[str], here: Path, names: list[str], copied: Mapping[str, Any]
) -> list[str]:
    if not words:
        raise ValueError("command is empty")
    for word in words:
        _refuse_typos(word, names, "command")
    for word in words[1:]:
        path = Path(word.replace("{here}", str(here)))
        if word.startswith("{here}") and not os.path.exists(path) and _similar_file(path):
            _existing(path)
        is_script = word.endswith((".py", ".sh")) and not path.is_absolute()
        if is_script and word not in copied and os.path.isfile(here / path):
            raise ValueError(f"each design runs in a new folder: write {{here}}/{word}")
    program = words[0].replace("{here}", str(here))
    if os.path.normpath(program) in copied or PLACEHOLDER.search(words[0].replace("{here}", "")):
        return words
    found = shutil.which(here / program if os.path.dirname(program) else program)
    if found is None:
        hint = f": write {{here}}/{program}" if os.path.isfile(here / program) else ""
        cause = ", or it is not executable" if os.path.dirname(program) else hint
        raise ValueError(f"there is no program {program!r}{cause}")
    return [os.path.abspath(found), *words[1:]]


def _output(table: Mapping[str, Any]) -> str | None:
    name = table.get("output")
    if name is not None and (
        not isinstance(name, str) or Path(name).anchor or {"..", "{here}"} & set(Path(name).parts)
    ):
        raise ValueError(f"output must name a file in each design's own folder, not {name!r}")
    return name
