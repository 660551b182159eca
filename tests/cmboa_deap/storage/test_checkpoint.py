import errno
import json
import os
import shutil
import signal
import zipfile

import numpy as np
import pytest

import cmboa_deap as cmboa
from cmboa_deap import Optimizer, Problem, Result, minimize, operators
from tests.helpers import (
    DATA,
    PRESETS,
    SMALL,
    Counted,
    assert_same,
    python,
    run_python,
    slope,
    slope_problem,
    wait_until,
)

RUN = {"max_evals": 200, **SMALL}


def ctrl_c_at(call):
    return lambda n: signal.raise_signal(signal.SIGINT) if n == call else None


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("integrality", [None, [True, False], True])
@pytest.mark.slow
def test_ctrl_c_keeps_the_front_and_the_run_resumes_bit_for_bit(tmp_path, preset, integrality):
    def run(function, **options):
        problem = Problem(function, [(0, 40)] * 2, 2, 1, integrality=integrality)
        return minimize(problem, preset=preset, keep_history=True, patience=50, **RUN, **options)

    path, rest = tmp_path / "new" / "run.ckpt", Counted()
    stopped = run(Counted(before=ctrl_c_at(101)), checkpoint=path)
    assert (stopped.status, stopped.n_evals, stopped.success) == ("interrupted", 101, True)
    resumed, unbroken = run(rest, checkpoint=path), run(slope)
    assert_same(resumed, unbroken)
    np.testing.assert_array_equal(resumed.history.x, unbroken.history.x)
    assert len(rest.calls) == 99 + 1  # and one stored design, to recognise the function


def test_ctrl_c_inside_an_operator_waits_until_the_state_is_whole(tmp_path):
    def run(interrupt, **options):
        toolbox, calls = cmboa.make_toolbox(slope_problem(), "paper"), []

        def select(individuals, k):
            calls.append(interrupt(len(calls)))
            return operators.select(individuals, k)

        toolbox.register("select", select)
        return minimize(slope_problem(), toolbox=toolbox, **RUN, **options)

    assert run(ctrl_c_at(3), checkpoint=tmp_path / "c").status == "interrupted"
    assert_same(run(int, checkpoint=tmp_path / "c"), run(int))


@pytest.mark.slow
def test_the_same_call_resumes_after_kill_9(tmp_path):
    script = """if True:
        import time, cmboa_deap as cmboa
        cmboa.evaluation.pacing.WORK_PER_WRITE = 0  # else what is lost depends on the disk's speed
        def function(x):
            with open("calls", "a") as file: file.write(".")
            time.sleep(0.01)
            return (x[0], 1 - x[0] + x[1]), 0.2 - x[0]
        problem = cmboa.Problem(function, [(0, 1)] * 2, 2, 1)
        cmboa.minimize(problem, max_evals=200, pop_size=12, seed=1, checkpoint="c").save("result")
    """
    calls = tmp_path / "calls"
    with python("-c", script, cwd=tmp_path) as process:
        wait_until(lambda: calls.exists() and calls.stat().st_size > 100)
        process.kill()
    run_python("-c", script, cwd=tmp_path)
    assert_same(Result.load(tmp_path / "result"), minimize(slope_problem(), **RUN))
    assert calls.stat().st_size <= 200 + 12 + 1  # the budget, a generation, and the witness


def test_a_finished_run_is_not_repeated_and_can_be_extended(tmp_path):
    first = minimize(slope_problem(), checkpoint=tmp_path / "c", max_evals=100, pop_size=12)
    assert_same(
        first, minimize(slope_problem(), checkpoint=tmp_path / "c", max_evals=100, pop_size=12)
    )
    longer = minimize(slope_problem(), checkpoint=tmp_path / "c", max_evals=300, pop_size=12)
    assert (longer.n_evals, longer.seed) == (300, first.seed)
    assert longer.logbook[: len(first.logbook)] == first.logbook


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"seed": 2}, "other settings.*seed"),
        ({"pop_size": 13}, "pop_size"),
        ({"preset": "nsga2"}, "preset"),
        ({"x0": [0.5, 0.5]}, "x0"),
        ({"max_evals": 20}, "more than max_evals"),
        ({"problem": slope_problem(maximize=True)}, "another problem.*maximize"),
        ({"problem": slope_problem(lambda x: (x + 1, 0))}, "another problem.*function"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_left_alone(tmp_path, changes, cause):
    path = tmp_path / "night.ckpt"
    arguments = {"problem": slope_problem(), "checkpoint": path, **RUN}
    minimize(**arguments)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"night.ckpt.*{cause}"):
        minimize(**arguments | changes)
    assert path.read_bytes() == before


def test_a_changed_function_can_be_accepted_on_purpose(tmp_path):
    path, noisy = tmp_path / "c", slope_problem(lambda x: (np.add(slope(x)[0], 0.01), 0))
    minimize(slope_problem(), checkpoint=path, max_evals=50, **SMALL)
    Optimizer.load(path, noisy).save(path)
    assert minimize(noisy, checkpoint=path, **RUN).n_evals == 200


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-50], lambda b: b[:200] + bytes([b[200] ^ 1]) + b[201:]]
)
def test_a_damaged_checkpoint_is_refused_and_left_alone(tmp_path, damage):
    path = tmp_path / "night.ckpt"
    minimize(slope_problem(), checkpoint=path, **RUN)
    path.write_bytes(content := damage(path.read_bytes()))
    with pytest.raises(ValueError, match="night.ckpt is damaged"):
        minimize(slope_problem(), checkpoint=path, **RUN)
    assert path.read_bytes() == content


def test_a_newer_format_or_another_kind_of_file_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr(
            "header.json", json.dumps({"format": "checkpoint", "version": 99, "arrays": []})
        )
    with pytest.raises(ValueError, match="version 99: upgrade"):
        Optimizer.load(tmp_path / "new")
    with pytest.raises(ValueError, match="is a result, not a checkpoint"):
        Optimizer.load(DATA / "result-v1.cmboa")


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("preset", ["paper", "plus"])
def test_a_checkpoint_of_each_version_resumes(tmp_path, preset, version):
    path = shutil.copy(DATA / f"checkpoint-v{version}-{preset}.ckpt", tmp_path)
    stored = Optimizer.load(path).result()
    assert (stored.n_evals, len(stored.history.x), stored.seed) == (41, 41, 1)
    result = minimize(slope_problem(), preset=preset, checkpoint=path, keep_history=True, **RUN)
    assert result.n_evals == 200
    np.testing.assert_array_equal(result.history.x[:41], stored.history.x)
    if preset == "paper":
        assert_same(result, minimize(slope_problem(), preset=preset, **RUN))


@pytest.mark.parametrize("preset", PRESETS)
def test_ask_and_tell_in_pieces_through_a_file_is_minimize(tmp_path, preset):
    problem, path = slope_problem(None), tmp_path / "lab"
    optimizer = Optimizer(problem, preset=preset, max_evals=60, **SMALL)
    while not optimizer.done:
        x = optimizer.ask()[::-1][:7]
        optimizer.save(path)
        optimizer = Optimizer.load(path)
        optimizer.tell(x, *slope_problem().evaluate(x))
    assert_same(optimizer.result(), minimize(slope_problem(), preset=preset, max_evals=60, **SMALL))
    with pytest.raises(RuntimeError, match="done"):
        optimizer.ask()


@pytest.mark.slow
def test_a_batch_is_told_in_another_process(tmp_path):
    optimizer = Optimizer(slope_problem(None), ngen=0, **SMALL)
    x = optimizer.ask()
    optimizer.save(tmp_path / "lab")
    script = f"""if True:
        import cmboa_deap as cmboa
        optimizer = cmboa.Optimizer.load("lab")
        for a, b in {x.round(6).tolist()}: optimizer.tell([a, b], [a, 1 - a], -1)
        print(optimizer.done, len(optimizer.result().x))
    """
    assert run_python("-c", script, cwd=tmp_path).split() == ["True", "12"]


def test_a_bad_tell_changes_nothing():
    optimizer = Optimizer(slope_problem(None), **SMALL)
    x = optimizer.ask()
    with pytest.raises(ValueError, match=r"x\[1\] was not asked for"):
        optimizer.tell([x[0], x[0]], [[0, 0]] * 2, [0, 0])
    with pytest.raises(ValueError, match="n_ineq=1"):
        optimizer.tell(x, x)
    np.testing.assert_array_equal(optimizer.ask(), x)


def test_another_function_is_noticed_within_the_first_generation(tmp_path):
    minimize(slope_problem(Counted(before=ctrl_c_at(5))), checkpoint=tmp_path / "c", **RUN)
    with pytest.raises(ValueError, match="another problem"):
        minimize(slope_problem(lambda x: (x + 9, 0)), checkpoint=tmp_path / "c", **RUN)


@pytest.mark.parametrize(
    ("slot", "first", "second"),
    [
        ("evaluate", slope, lambda x: ((9, 9), 0)),
        (
            "select",
            lambda individuals, k: individuals,
            lambda individuals, k: individuals[:1],
        ),
    ],
)
def test_a_change_in_the_toolboxs_own_functions_is_refused(tmp_path, slot, first, second):
    toolbox = cmboa.make_toolbox(slope_problem())
    toolbox.register(slot, first)
    minimize(slope_problem(), toolbox=toolbox, checkpoint=tmp_path / "c", **RUN)
    toolbox.register(slot, second)
    with pytest.raises(ValueError, match="is a checkpoint from"):
        minimize(slope_problem(), toolbox=toolbox, checkpoint=tmp_path / "c", **RUN)


def test_a_change_in_the_data_that_a_function_reads_is_noticed(tmp_path):
    (tmp_path / "load").write_text("1")
    problem = slope_problem(lambda x: (x * float((tmp_path / "load").read_text()), 0))
    minimize(problem, checkpoint=tmp_path / "c", max_evals=50, **SMALL)
    (tmp_path / "load").write_text("2")
    with pytest.raises(ValueError, match="the function has changed"):
        minimize(problem, checkpoint=tmp_path / "c", **RUN)


def test_a_noisy_function_resumes_with_a_warning(tmp_path):
    rng = np.random.default_rng(0)
    problem = slope_problem(lambda x: (x + rng.normal(0, 0.01, 2), 0))
    minimize(problem, checkpoint=tmp_path / "c", max_evals=50, **SMALL)
    with pytest.warns(UserWarning, match="noisy"):
        assert minimize(problem, checkpoint=tmp_path / "c", **RUN).n_evals == 200


def test_what_a_function_refers_to_is_never_looked_into(tmp_path):
    class Touchy:
        def __getattribute__(self, name):
            pytest.fail(f"{name} was looked at")

    touchy = Touchy()
    problem = slope_problem(lambda x: slope(x) if touchy is not None else None)
    for _ in range(2):
        assert minimize(problem, checkpoint=tmp_path / "c", **RUN).success


def test_a_function_that_changes_the_folder_leaves_one_checkpoint(tmp_path, monkeypatch):
    (tmp_path / "job").mkdir()
    function = Counted(before=lambda n: os.chdir(tmp_path / "job"))
    for _ in range(2):
        monkeypatch.chdir(tmp_path)
        minimize(slope_problem(function), checkpoint="run.ckpt", **RUN)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["job", "run.ckpt"]
    assert len(function.calls) == 200 + 1


@pytest.mark.slow
def test_a_checkpoint_has_one_writer_and_a_dead_ones_lock_is_free(tmp_path):
    script = """if True:
        import os, time, cmboa_deap as cmboa
        def function(x):
            if not os.fork():  # a child that outlives the run must not hold its lock
                time.sleep(5), os._exit(0)
            open("begun", "w").close()
            time.sleep(600)
        problem = cmboa.Problem(function, [(0, 1)] * 2, 2, 1)
        cmboa.minimize(problem, max_evals=200, pop_size=12, seed=1, checkpoint="c")
    """
    function = Counted()
    (tmp_path / "link").symlink_to("c")
    with python("-c", script, cwd=tmp_path) as process:
        wait_until((tmp_path / "begun").exists)
        with pytest.raises(ValueError, match="in use by another run"):
            minimize(slope_problem(function), checkpoint=tmp_path / "link", **RUN)
        with pytest.raises(ValueError, match="in use by another run"):
            Optimizer(slope_problem()).save(tmp_path / "c")
        process.kill()
        process.wait()
        assert minimize(slope_problem(function), checkpoint=tmp_path / "link", **RUN).success
    assert len(function.calls) == 200
    assert (tmp_path / "link").is_symlink()


@pytest.mark.parametrize("name", ["file/c", "folder", "dangling/c"])
def test_a_path_that_cannot_be_written_is_refused_before_any_evaluation(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    (tmp_path / "dangling").symlink_to(tmp_path / "file" / "gone")
    function = Counted()
    with pytest.raises(ValueError, match=r"cannot write|is a folder"):
        minimize(slope_problem(function), checkpoint=tmp_path / name, **RUN)
    assert not function.calls


def test_a_disk_that_is_full_for_a_while_stops_nothing(tmp_path, monkeypatch):
    def fsync(file):
        if 20 < len(function.calls) < 100:
            raise OSError(errno.ENOSPC, "No space left on device")

    function = Counted()
    monkeypatch.setattr("os.fsync", fsync)
    monkeypatch.setattr("cmboa_deap.evaluation.pacing.WORK_PER_WRITE", 0)
    with pytest.warns(UserWarning, match="No space left.*the run goes on") as caught:
        result = minimize(slope_problem(function), checkpoint=tmp_path / "c", **RUN)
    assert len(caught) == 1
    assert_same(Optimizer.load(tmp_path / "c").result(), result)


def test_a_private_checkpoint_stays_private(tmp_path):
    minimize(slope_problem(), checkpoint=tmp_path / "c", max_evals=20, **SMALL)
    (tmp_path / "c").chmod(0o600)
    minimize(slope_problem(), checkpoint=tmp_path / "c", max_evals=40, **SMALL)
    assert (tmp_path / "c").stat().st_mode & 0o777 == 0o600
