"""Gathering a design's outputs from the files that its program has left."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..named import Form
from ..outputs import Outputs, Row
from ..text_files import blocks_of
from .printed import Found, read_printed
from .readers import Reader
from .templates import Template

STDOUT, STDERR = "stdout.log", "stderr.log"


class Source(NamedTuple):
    """Where an output is: in `file` or the usual one, by a `reader` or as `name = value`."""

    file: Template | None = None
    reader: Reader | None = None


@dataclass
class OutputFiles:
    """The keys `output` and `fail_on`, and the `sources` of the outputs that are listed."""

    form: Form
    output: Template | None = None
    fail_on: list[str] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)

    def read(self, folder: Path, design: Row, values: Row) -> Outputs:
        """A `ValueError` says why the design has failed."""
        usual = self.output.filled(values) if self.output else STDOUT
        files = {n: s.file.filled(values) if s.file else usual for n, s in self.sources.items()}
        self._refuse_on_text(folder, dict.fromkeys((STDOUT, STDERR, usual, *files.values())))

        formulas, outputs, lacking = self.form.derived.formulas, Outputs(), dict[str, str]()
        inputs = [source for name in formulas for source in self.form.derived.sources(name)]
        printed = [n for n in (*self.form.objectives, *self.form.limits, *inputs) if n not in files]
        printed = [name for name in printed if name not in formulas]
        if not (folder / usual).is_file() and set(printed).difference(design):
            raise ValueError(f"the program wrote no {usual}")
        for name, file in files.items():
            try:
                outputs.take(name, file, self._read(name, folder / file, values))
            except LookupError as error:
                lacking[name] = f"there is no output {name!r}: {file} {error}"
        if (folder / usual).is_file():
            for name, found in read_printed(folder / usual, printed, design).items():
                if name not in files and name not in formulas:
                    outputs.take(name, usual, found)
        self._require_whole(design, outputs, lacking)
        return outputs

    def _read(self, name: str, path: Path, values: Row) -> Found:
        if not path.is_file():
            raise LookupError("was not written")
        if reader := self.sources[name].reader:
            return reader.read(path, values)
        if found := read_printed(path, [name], self.form.variables).get(name):
            return found
        raise LookupError(f"has no line '{name} = ...'")

    def _refuse_on_text(self, folder: Path, files: Iterable[str]) -> None:
        for file in (file for file in files if self.fail_on and (folder / file).is_file()):
            for line, block in blocks_of(folder / file):
                for text in (text for text in self.fail_on if text in block):
                    line += block.count("\n", 0, block.find(text))
                    raise ValueError(f"line {line} of {file} has {text!r}")

    def _require_whole(self, design: Row, outputs: Outputs, lacking: dict[str, str]) -> None:
        """It may leave outputs out only for a design that breaks a limit."""
        table = self.form.read(design, dict.fromkeys(lacking, np.nan) | outputs).table
        f, g, h = self.form.layout.split(table)
        is_whole = np.isfinite(np.hstack((f, h))).all() and (g < np.inf).all()
        if is_whole or self.form.was_declined(table):
            return
        for name in self.form.measured():
            if name in lacking:
                raise ValueError(lacking[name])
            if name in outputs.places and not np.isfinite(float(outputs[name] or 0)):
                raise ValueError(f"{name} is no finite number at {outputs.places[name]}")
        raise ValueError("an output that is needed is NaN or infinite")
