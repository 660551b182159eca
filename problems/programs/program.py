"""This module runs an outside program as the function of a problem."""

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
from typing import NamedTuple

from ..named import NamedSchema
from ..outputs import DesignError, Outputs, Row, ShapeError
from ..text_files import end_of
from .output_files import STDERR, STDOUT, OutputFiles
from .templates import Field, Template
from .termination import MARK, SIGNAL_DELAY, apart, await_our_signal, end_processes

# The file in a design's folder that holds its variables.
DESIGN = "design.json"
# The name of a design's folder begins with this.
PREFIX = "design-"
# The output that says where a design's files are, if they are kept.
FOLDER = "folder"
# The message about a failed design quotes this many bytes from the end of each stream.
QUOTED_BYTES = 600


class Deck(NamedTuple):
    """A `Deck` is an input file that is filled in for each design.

    Attributes:
        template: The file's text.
        encoding: The encoding in which it is written.
        mode: The permissions that it gets.
    """

    template: Template
    encoding: str
    mode: int


@dataclass
class Program:
    """A `Program` evaluates a design by running commands in a new folder, as a problem file says.

    Attributes:
        commands: The commands that are run in order, each as a list of words.
        here: The folder of the problem file.
        schema: The problem's variables, objectives, limits and formulas.
        outputs: How the outputs are read.
        work: Where the designs' folders are made, or None for the system's temporary folder.
        templates: The files that are filled in, by their names in a design's folder.
        files: The files and folders that are copied, by their names in a design's folder.
        stdin: The name of the template that is fed to each command, if any.
        env: The environment variables that are added.
        timeout: The seconds that the commands of one design may take together.
        keep: Whose folders are kept: "failed", "front" or "all". A failed design's always is.
    """

    commands: list[list[Template]]
    here: Path
    schema: NamedSchema
    outputs: OutputFiles
    work: Path | None = None
    templates: dict[str, Deck] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    stdin: str | None = None
    env: dict[str, Template] = field(default_factory=dict)
    timeout: float | None = None
    keep: str = "failed"

    def __call__(self, design: Row) -> Outputs:
        """Return the outputs of a design, or raise a `DesignError` that names its folder."""
        if self.work is not None:
            self.work.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=self.work))
        try:
            values = self.values(design)
            self._write_inputs(folder, design, values)
            self._run_commands(folder, values)
            outputs = self.outputs.read(folder, design, values)
        except (ValueError, OSError) as error:
            failure = DesignError(f"{error}, in {folder}.{_quote_streams(folder)}")
            failure.is_mistake = isinstance(error, ShapeError)
            raise failure from None
        if self.keep == "failed":
            shutil.rmtree(folder, ignore_errors=True)
        else:
            outputs[self.folder_name] = str(folder)
        return outputs

    def values(self, design: Row) -> Row:
        """Return the value of every name that a template may use."""
        return {"here": str(self.here)} | self.schema.derived.scope(design)

    def inputs(self) -> dict[str, list[Template]]:
        """Return all the templates that are filled in, by the names that a user knows them by."""
        inputs = {"the command": [word for command in self.commands for word in command]}
        for name, deck in self.templates.items():
            inputs[name] = [deck.template]
        for name, value in self.env.items():
            inputs[f"env.{name}"] = [value]
        return inputs

    def fields(self) -> list[Field]:
        """Return every pair of braces that is filled in, from all the inputs."""
        fields = []
        for templates in self.inputs().values():
            for template in templates:
                fields += template.fields
        return fields

    def names_in_use(self) -> set[str]:
        """Return the names in braces or in a reader's value, and those that their formulas need."""
        names = {name for braces in self.fields() for name in braces.names}
        for source in self.outputs.sources.values():
            if source.reader is not None:
                names.update(source.reader.value.names)
        # A formula comes after those that it needs, so one pass backwards finds them all.
        for name, formula in reversed(self.schema.derived.formulas.items()):
            if name in names:
                names.update(formula.names)
        return names

    def unused_variables(self) -> list[str]:
        """Return the variables that occur in no input, no formula and no `when` of a variable.

        If the inputs have no variable at all, the program is taken to read design.json, and the
        list is empty.
        """
        derived = self.schema.derived
        variables = self.schema.variables
        used = {source for name in self.names_in_use() for source in derived.sources(name)}
        if used.isdisjoint(variables):
            return []
        for name in derived.formulas:
            used.update(derived.sources(name))
        for variable in variables.values():
            used.update(variable.when or ())
        return [name for name in variables if name not in used]

    @property
    def folder_name(self) -> str:
        """This is the name of the output that says where a design's files are."""
        is_taken = FOLDER in (
            *self.schema.variables,
            *self.schema.measured(),
            *self.outputs.sources,
        )
        return f"design {FOLDER}" if is_taken else FOLDER

    def _write_inputs(self, folder: Path, design: Row, values: Row) -> None:
        """Write design.json, the copied files and the filled templates into a design's folder."""
        (folder / DESIGN).write_text(json.dumps(design))
        for name in (*self.files, *self.templates):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        # They are copies and not links, since a solver may write into them.
        for name, source in self.files.items():
            if source.is_dir():
                shutil.copytree(source, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / name)
        for name, deck in self.templates.items():
            text = deck.template.filled(values)
            (folder / name).write_bytes(text.encode(deck.encoding, "surrogateescape"))
            (folder / name).chmod(deck.mode)

    def _run_commands(self, folder: Path, values: Row) -> None:
        """Run the commands in order, and raise a `ValueError` if one of them fails."""
        mark = f"{os.environ.get(MARK, '')}-{secrets.token_hex(4)}"
        start_time = time.monotonic()
        added_env = {name: template.filled(values) for name, template in self.env.items()}
        env = {**os.environ, "PWD": str(folder), **added_env, MARK: mark}
        for command in self.commands:
            words = [word.filled(values) for word in command]
            process = self._start(words, folder, env)
            code = self._wait(process, mark, start_time)
            if code:
                end_processes(mark, sessions=[process.pid])  # whatever it has left running
                # A program that has run for a while may have caught a scheduler's signal, and
                # then exits with any code.
                has_run_long = time.monotonic() > start_time + 2 * SIGNAL_DELAY
                await_our_signal(-signal.SIGTERM if has_run_long else code)
                name = os.path.basename(words[0]) if len(self.commands) > 1 else "the program"
                raise ValueError(f"{name} exited with {code}")

    def _start(
        self, words: list[str], folder: Path, env: dict[str, str]
    ) -> subprocess.Popen[bytes]:
        """Start one command in a design's folder, with its streams going to files there."""
        executable, *arguments = words
        in_folder = folder / executable
        if not os.path.isabs(executable) and in_folder.is_file():
            in_folder.chmod(in_folder.stat().st_mode | stat.S_IXUSR)
            executable = str(in_folder)
        stdin_path = folder / self.stdin if self.stdin else os.devnull
        with (
            open(stdin_path, "rb") as stdin,
            (folder / STDOUT).open("ab") as stdout,
            (folder / STDERR).open("ab") as stderr,
        ):
            return subprocess.Popen(
                [executable, *arguments],
                cwd=folder,
                env=env,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                **apart(),
            )

    def _wait(self, process: subprocess.Popen[bytes], mark: str, start_time: float) -> int:
        """Return a command's exit code. On a timeout or an interrupt, end it and its children."""
        try:
            if self.timeout is None:
                return process.wait()
            time_left = start_time + self.timeout - time.monotonic()
            return process.wait(max(time_left, 0))
        except BaseException as error:
            end_processes(mark, pids=[process.pid], sessions=[process.pid])
            process.poll()
            if isinstance(error, subprocess.TimeoutExpired):
                raise ValueError(f"the time limit of {self.timeout:g} s ended it") from None
            raise


def _quote_streams(folder: Path) -> str:
    """Return sentences that quote the last things that a program printed."""
    sentences = ""
    for stream, file in (("output", STDOUT), ("error stream", STDERR)):
        words = end_of(folder / file, QUOTED_BYTES).split()
        if words:
            sentences += f" Its {stream} ends: {' '.join(words)}"
    return sentences
