"""This module gathers a design's outputs from the files that its program has written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..named import NamedSchema
from ..outputs import Outputs, Row
from ..text_files import blocks_of
from .printed import Found, read_printed
from .readers import Reader
from .templates import Template

# The file in a design's folder that receives the program's standard output.
STDOUT = "stdout.log"
# The file that receives its standard error.
STDERR = "stderr.log"


class Source(NamedTuple):
    """A `Source` says where one output is found.

    Attributes:
        file: The name of its file, or None for the default output file.
        reader: How to read it, or None if it is printed as `name = value`.
    """

    file: Template | None = None
    reader: Reader | None = None


@dataclass
class OutputFiles:
    """`OutputFiles` reads the outputs of a design from its folder.

    Attributes:
        schema: The problem's variables, objectives, limits and formulas.
        output: The name of the default output file, or None for the standard output.
        fail_on: A design fails if one of its files has any of these texts.
        sources: Where to find each output that is listed under [outputs] and has no formula.
    """

    schema: NamedSchema
    output: Template | None = None
    fail_on: list[str] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)

    def read(self, folder: Path, design: Row, values: Row) -> Outputs:
        """Return the outputs in `folder`, or raise a `ValueError` that says why the design failed.

        `values` are for the names that occur in file names and in the readers' formulas.
        """
        default_file = self.output.filled(values) if self.output else STDOUT
        files = {
            name: source.file.filled(values) if source.file else default_file
            for name, source in self.sources.items()
        }
        all_files = dict.fromkeys((STDOUT, STDERR, default_file, *files.values()))
        self._check_fail_on(folder, all_files)

        unlisted = self._unlisted_outputs()
        has_default_file = (folder / default_file).is_file()
        if not has_default_file and set(unlisted).difference(design):
            raise ValueError(f"the program wrote no {default_file}")

        outputs = Outputs()
        missing: dict[str, str] = {}
        for name, file in files.items():
            try:
                outputs.take(name, file, self._read_listed(name, folder / file, values))
            except LookupError as error:
                missing[name] = f"there is no output {name!r}: {file} {error}"
        if has_default_file:
            for name, found in read_printed(folder / default_file, unlisted, design).items():
                if not self._is_listed(name):
                    outputs.take(name, default_file, found)
        self._check_complete(design, outputs, missing)
        return outputs

    def _is_listed(self, name: str) -> bool:
        return name in self.sources or name in self.schema.derived.formulas

    def _unlisted_outputs(self) -> list[str]:
        """Return the names that the problem needs, and for which it has no source or formula."""
        derived = self.schema.derived
        needed = [*self.schema.objectives, *self.schema.limits]
        for name in derived.formulas:
            needed += derived.sources(name)
        return [name for name in needed if not self._is_listed(name)]

    def _read_listed(self, name: str, path: Path, values: Row) -> Found:
        """Return an output that has a source, or raise a `LookupError` that says what is absent."""
        if not path.is_file():
            raise LookupError("was not written")
        reader = self.sources[name].reader
        if reader is not None:
            return reader.read(path, values)
        printed = read_printed(path, [name], self.schema.variables)
        if name not in printed:
            raise LookupError(f"has no line '{name} = ...'")
        return printed[name]

    def _check_fail_on(self, folder: Path, files: Iterable[str]) -> None:
        """Raise a `ValueError` if one of the files has a text of `fail_on`."""
        if not self.fail_on:
            return
        for file in files:
            if not (folder / file).is_file():
                continue
            for first_line, block in blocks_of(folder / file):
                for text in self.fail_on:
                    if text in block:
                        line = first_line + block.count("\n", 0, block.find(text))
                        raise ValueError(f"line {line} of {file} has {text!r}")

    def _check_complete(self, design: Row, outputs: Outputs, missing: dict[str, str]) -> None:
        """Raise a `ValueError` if an output that is needed is missing or is not finite.

        A program may leave outputs out only for a design that breaks a limit. `missing` has the
        message for each output that was not found.
        """
        table, _ = self.schema.read(design, dict.fromkeys(missing, np.nan) | outputs)
        f, g, h = self.schema.layout.split(table)
        is_complete = np.isfinite(np.hstack((f, h))).all() and (g < np.inf).all()
        if is_complete or self.schema.was_declined(table):
            return
        for name in self.schema.measured():
            if name in missing:
                raise ValueError(missing[name])
            if name in outputs.places and not np.isfinite(float(outputs[name] or 0)):
                raise ValueError(f"{name} is no finite number at {outputs.places[name]}")
        raise ValueError("an output that is needed is NaN or infinite")
