"""An outside program as a problem's function."""

from __future__ import annotations

import json
import os
import secrets
import shutil
import signal
import stat
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..named import Form
from ..outputs import DesignError, Outputs, Row, ShapeError
from ..text_files import end_of
from .output_files import STDERR, STDOUT, OutputFiles
from .templates import Template
from .termination import MARK, SIGNAL_DELAY, apart, await_our_signal, end_processes

DESIGN, PREFIX = "design.json", "design-"
# The output that says where a design's files are, if they are kept.
FOLDER = "folder"
END_BYTES = 600


class Deck(NamedTuple):
    """A file that is filled in for each design, and how to write it."""

    template: Template
    encoding: str
    mode: int


@dataclass
class Program:
    """Runs `commands` for a design in a new folder under `work`, as a problem file says."""

    commands: list[list[Template]]
    here: Path
    form: Form
    outputs: OutputFiles
    work: Path | None = None
    templates: dict[str, Deck] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    stdin: str | None = None
    env: dict[str, Template] = field(default_factory=dict)
    timeout: float | None = None
    keep: str = "failed"

    def __call__(self, design: Row) -> Outputs:
        if self.work is not None:
            self.work.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=self.work))
        try:
            values = self.values(design)
            self._prepare(folder, design, values)
            self._run(folder, values)
            outputs = self.outputs.read(folder, design, values)
        except (ValueError, OSError) as error:
            failure = DesignError(f"{error}, in {folder}.{_ends_of_streams(folder)}")
            failure.is_mistake = isinstance(error, ShapeError)
            raise failure from None
        if self.keep == "failed":
            shutil.rmtree(folder, ignore_errors=True)
        else:
            outputs[self.folder_name] = str(folder)
        return outputs

    def values(self, design: Row) -> Row:
        """All that a template may name."""
        return {"here": str(self.here)} | self.form.derived.scope(design)

    def inputs(self) -> dict[str, list[Template]]:
        """All that is filled in for the program, by what the user calls it."""
        words = {"the command": [word for command in self.commands for word in command]}
        decks = {name: [deck.template] for name, deck in self.templates.items()}
        return words | decks | {f"env.{name}": [value] for name, value in self.env.items()}

    def names_in_use(self) -> set[str]:
        """Those in braces or a reader's value, and those that their formulas need in turn."""
        fields = [f for texts in self.inputs().values() for text in texts for f in text.fields]
        readers = [reader.value for _, reader in self.outputs.sources.values() if reader]
        names = {name for each in fields for name in each.names}
        names |= {name for each in readers for name in each.names}
        for name, formula in reversed(self.form.derived.formulas.items()):
            names.update(formula.names if name in names else ())
        return names

    def unreached(self) -> list[str]:
        """The variables that are in no input and no formula. It may find all in design.json."""
        derived, variables = self.form.derived, self.form.variables
        reached = {source for name in self.names_in_use() for source in derived.sources(name)}
        if reached.isdisjoint(variables):
            return []
        reached |= {source for name in derived.formulas for source in derived.sources(name)}
        reached |= {switch for variable in variables.values() for switch in variable.when or ()}
        return [name for name in variables if name not in reached]

    @property
    def folder_name(self) -> str:
        is_taken = FOLDER in (*self.form.variables, *self.form.measured(), *self.outputs.sources)
        return f"design {FOLDER}" if is_taken else FOLDER

    def _prepare(self, folder: Path, design: Row, values: Row) -> None:
        (folder / DESIGN).write_text(json.dumps(design))
        for name in (*self.files, *self.templates):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():  # copies, since a solver may write into them
            if source.is_dir():
                shutil.copytree(source, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / name)
        for name, (template, encoding, mode) in self.templates.items():
            (folder / name).write_bytes(template.filled(values).encode(encoding, "surrogateescape"))
            (folder / name).chmod(mode)

    def _run(self, folder: Path, values: Row) -> None:
        mark, began = f"{os.environ.get(MARK, '')}-{secrets.token_hex(4)}", time.monotonic()
        env = {name: template.filled(values) for name, template in self.env.items()}
        env = {**os.environ, "PWD": str(folder), **env, MARK: mark}
        for command in self.commands:
            words = [word.filled(values) for word in command]
            name = os.path.basename(words[0]) if self.commands[1:] else "the program"
            if not os.path.isabs(words[0]) and (own := folder / words[0]).is_file():
                own.chmod(own.stat().st_mode | stat.S_IXUSR)
                words[0] = str(own)
            with (
                open(folder / self.stdin if self.stdin else os.devnull, "rb") as stdin,
                (folder / STDOUT).open("ab") as out,
                (folder / STDERR).open("ab") as errors,
            ):
                streams: Any = {"stdin": stdin, "stdout": out, "stderr": errors}
                process = subprocess.Popen(words, cwd=folder, env=env, **streams, **apart())
            try:
                code = process.wait(
                    self.timeout and max(began + self.timeout - time.monotonic(), 0)
                )
            except BaseException as error:
                end_processes(mark, [process.pid], [process.pid])
                process.poll()
                if isinstance(error, subprocess.TimeoutExpired):
                    raise ValueError(f"the time limit of {self.timeout:g} s ended it") from None
                raise
            if code:
                end_processes(mark, sessions=[process.pid])  # whatever it has left running
                # A program that has run for a while may have caught the signal.
                is_long = time.monotonic() > began + 2 * SIGNAL_DELAY
                await_our_signal(-signal.SIGTERM if is_long else code)
                raise ValueError(f"{name} exited with {code}")


def _ends_of_streams(folder: Path) -> str:
    streams = {"output": STDOUT, "error stream": STDERR}
    ends = {
        name: " ".join(end_of(folder / file, END_BYTES).split()) for name, file in streams.items()
    }
    return "".join(f" Its {name} ends: {end}" for name, end in ends.items() if end)
