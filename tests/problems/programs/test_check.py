from pathlib import Path

import pytest

from cmboa_deap.cli import main
from tests.helpers import read_csv

JOB = """command = ["sh", "run.sh"]
templates = ["run.sh"]
[variables]
a = [0, 10]
b = [0, 10]
[objectives]
y = "min"
z = "max"
"""


@pytest.fixture
def check(make_job, capsys):
    def run(script):
        make_job(JOB, run_sh=script)
        return main(["check", "job.toml"]), capsys.readouterr().out

    return run


def test_it_shows_what_goes_in_and_where_each_output_is_from(check):
    code, text = check("# {gain*2}\necho start\necho y = {a:.2f}\necho z = {b/2}")
    assert code == 0
    for shown in (
        "3  echo y = 5.00",
        "alone in run.sh: {gain*2}",
        "stdout.log, line 3",
        "takes about",
    ):
        assert shown in text
    assert len(list(Path("results/job/check").glob("*/stdout.log"))) == 6
    assert not Path("results/job/record.db").exists()


@pytest.mark.filterwarnings("ignore:.*only in design.json")
@pytest.mark.parametrize(
    ("script", "code", "finding"),
    [
        ("echo y = {a}; echo z = {-a}", 1, "Mistake: the variable b reaches no file"),
        ("echo y = {a}; echo z = $(cksum < design.json | cut -c-5)", 0, "Found 0 mistakes"),
        ("echo y = {a + b}; echo z = 1", 1, "Mistake: the output z never changes"),
        ("echo y = {a + b}; echo z = $$", 0, "other values the second time: z"),
        ("echo y = {a + b}; echo zz = 1", 1, "there is no output 'z'"),
        ("echo y = {a}; echo z = {b}; [ {int(a)} != 9 ]", 0, "2 of the 5 designs failed"),
    ],
)
def test_it_names_what_is_wrong(check, script, code, finding):
    found, text = check(script)
    assert (found, finding in text) == (code, True), text


def test_it_works_on_a_python_problem(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["check", "osy"]) == 0
    Path("model.py").write_text(
        "import cmboa_deap as c\np = c.Problem(lambda x: x[1], [(0, 1)], 1)"
    )
    assert main(["check", "model.py:p"]) == 1
    assert "IndexError" in capsys.readouterr().out


@pytest.mark.xdist_group("dask")
def test_a_problem_file_runs_on_a_dask_scheduler(make_job, dask_client, no_plots):
    make_job(JOB, run_sh="echo y = {a}; echo z = {b}; echo parent = $PPID")
    address = dask_client.scheduler.address
    assert main(["run", "job.toml", "--evals", "6", "--scheduler", address]) == 0
    parents = {int(row["parent"]) for row in read_csv("results/job/history.csv")}
    assert parents <= {worker.pid for worker in dask_client.cluster.workers.values()}
