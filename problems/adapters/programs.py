"""An outside program as a problem's function."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..named import Form
from ..outputs import DesignError, Row
from ..text_files import decode_unicode, plain_newlines
from .printed import outputs_in

# `{name}` is filled in. `{{name}}` stands for `{name}` itself, and other braces stay as they are.
PLACEHOLDER = re.compile(r"\{(\{)?([^{}\n]+)\}(?(1)\})")
STDOUT, STDERR = "stdout.log", "stderr.log"
# Outputs come at the end, and a solver's log may be larger than memory.
MOST_OUTPUT_BYTES = 64 * 2**20
ERROR_BYTES = 600


class Template(NamedTuple):
    """A file's `text`, and how to write it again."""

    text: str
    encoding: str
    mode: int


@dataclass
class Program:
    """Runs `command` for a design in a new folder under `work`, which is kept only if it fails."""

    command: list[str]
    templates: dict[str, Template]
    output: str | None
    here: Path
    form: Form
    work: Path | None = None

    def __call__(self, design: Row) -> dict[str, Any]:
        if self.work is not None:
            self.work.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="design-", dir=self.work))
        try:
            outputs = self._run(design, folder)
            table = self.form.read(design, outputs).table
            f, g, h = self.form.layout.split(table)
            is_whole = np.isfinite(np.hstack((f, h))).all() and (g < np.inf).all()
            if not is_whole and not self.form.was_declined(table):
                raise ValueError("an output that is needed is NaN or infinite")
        except (ValueError, OSError) as error:
            said = " ".join(_end_of(folder / STDERR, ERROR_BYTES).split())
            ending = f" Its error stream ends: {said}" if said else ""
            raise DesignError(f"{error}, in {folder}.{ending}") from None
        shutil.rmtree(folder, ignore_errors=True)
        return outputs

    def _run(self, design: Row, folder: Path) -> dict[str, Any]:
        texts = {name: v if isinstance(v, str) else json.dumps(v) for name, v in design.items()}
        texts = {"here": str(self.here)} | texts
        (folder / "design.json").write_text(json.dumps(design))
        for name, template in self.templates.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(
                filled(template.text, texts).encode(template.encoding, "surrogateescape")
            )
            path.chmod(template.mode)
        command = [filled(word, texts) for word in self.command]
        with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as errors:
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": errors}
            code = subprocess.call(command, cwd=folder, **streams)  # type: ignore[arg-type]
        if code:
            raise ValueError(f"the program exited with {code}")
        source = folder / filled(self.output or STDOUT, texts)
        if not source.is_file():
            raise ValueError(f"the program wrote no {self.output}")
        needed = [*self.form.objectives, *self.form.limits]
        return outputs_in(_end_of(source, MOST_OUTPUT_BYTES), needed)


def meant(word: str, names: Iterable[str]) -> str | None:
    """The name that a word in braces is, or looks like."""
    known = {name.casefold(): name for name in names}
    close = get_close_matches(word.strip().casefold(), known, n=1, cutoff=0.75)
    return known[close[0]] if close else None


def filled(text: str, values: dict[str, str]) -> str:
    """In one pass, so that braces in a value stay text."""

    def replacement(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:-1] if meant(match[2], values) else match[0]
        return values.get(match[2], match[0])

    return PLACEHOLDER.sub(replacement, text)


def _end_of(path: Path, n_bytes: int) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - n_bytes, 0))
        content = file.read()
    try:
        return decode_unicode(content)
    except UnicodeDecodeError:
        return plain_newlines(content.decode("cp1252", "replace"))
