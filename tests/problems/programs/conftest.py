import sys

import pytest

from cmboa_deap import problems

if sys.platform == "win32":
    collect_ignore_glob = ["*.py"]  # their programs are sh and cat


@pytest.fixture
def make_job(tmp_path, monkeypatch):
    """The problem of a file with this text, beside the `files`, whose names have _ for a dot."""

    def make(text, **files):
        for name, content in {"job_toml": text, **files}.items():
            content = content.encode() if isinstance(content, str) else content
            (tmp_path / name.replace("_", ".")).write_bytes(content)
        return problems.get("job.toml", work="work")

    monkeypatch.chdir(tmp_path)
    return make
