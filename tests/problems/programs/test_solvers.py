"""The examples on real solvers, against a formula or a run by hand."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from cmboa_deap.cli import main
from tests.helpers import ROOT, blocks, read_csv


@pytest.fixture
def history(tmp_path, monkeypatch, no_plots):
    def run(example, *programs):
        if not all(map(shutil.which, programs)) and not os.environ.get("CI"):
            pytest.skip(f"it needs {' and '.join(programs)}")
        monkeypatch.chdir(shutil.copytree(ROOT / "examples" / example, tmp_path / example))
        assert main(["check", f"{example}.toml"]) == 0
        # So short a run need not find a feasible design.
        main(["run", f"{example}.toml", "--evals", "14", "--seed", "1", "--workers", "2"])
        rows = [row for row in read_csv(f"results/{example}/history.csv") if not row.get("error")]
        assert len(rows) >= 10
        return rows

    return run


def test_calculix_bends_the_beam_as_euler_and_bernoulli_say(history, capsys):
    rows, page = history("beam", "ccx"), ROOT / "docs" / "outside-programs.md"
    assert tomllib.loads(blocks(page, "toml")[0]) == tomllib.loads(Path("beam.toml").read_text())
    assert blocks(page, "text")[0] in Path("beam.inp").read_text()
    assert set(blocks(page, "console")[0].splitlines()[1:]) <= set(
        capsys.readouterr().out.splitlines()
    )
    for row in rows:
        modulus = {"steel": 210e3, "aluminium": 70e3, "titanium": 114e3}[row["material"]]
        width, height = float(row["width"]), float(row["height"])
        assert height <= 4 * width
        sag = 2000 * 1000**3 / (3 * modulus * width * height**3 / 12)
        assert float(row["sag"]) == pytest.approx(sag, rel=0.05)


def test_xfoil_gives_what_it_gives_by_hand(history):
    row = history("aerofoil", "xfoil", "cc")[0]
    section = f"{row['camber']}{row['crest']}{row['thickness']:0>2}"
    keys = f"PLOP\nG F\n\nNACA {section}\nOPER\nVISC 1e6\nITER 150\nALFA {row['angle']}\n\nQUIT\n"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "cure.so", "no_traps.c"], check=True)
    env = os.environ | {"LD_PRELOAD": str(Path("cure.so").absolute())}
    screen = subprocess.check_output(["xfoil"], input=keys, text=True, env=env)
    for name, label in (("lift", "CL ="), ("drag", "CD =")):
        assert float(row[name]) == float(screen.rpartition(label)[2].split()[0])


def test_ngspice_obeys_ohm_and_the_gain_of_a_degenerated_stage(history):
    rows = history("amplifier", "ngspice")
    active = [row for row in rows if float(row["collector"]) > float(row["bias"]) + 1]
    assert len(active) >= 3
    for row in active:
        rc, re, rb = (float(row[name]) for name in ("rc", "re", "rb"))
        current = (12 - float(row["collector"])) / rc
        assert float(row["power"]) == pytest.approx(12e3 * current, rel=1e-3)
        below = re * rb / (re + rb) if row["bypassed"] == "True" else re
        gain = rc / (below + 0.0259 / current + 600 / 200)
        assert 10 ** (float(row["gain"]) / 20) == pytest.approx(gain, rel=0.1)
