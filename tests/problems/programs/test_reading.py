"""What a program prints is read as it is meant, or not at all."""

import tracemalloc

import pytest

from cmboa_deap import minimize
from cmboa_deap.problems.outputs import DesignError


@pytest.fixture
def read(make_job):
    def read(text, entry=None, name="mass", top=""):
        outputs = f"[outputs]\n{name} = {entry}" if entry else ""
        job = f'command = ["cat", "{{here}}/log.txt"]\n{top}\n[variables]\nt = [1, 3]\n'
        problem = make_job(f'{job}[objectives]\n{name} = "min"\n{outputs}', log_txt=text)
        return problem.function({"t": 2.0})

    return read


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("mass = 1.0D+03", 1000),
        ("mass = 9\nmass=-.5d-1 kg", -0.05),
        ("mass = 1.5-100", 1.5e-100),
        ('starting\n{\n "mass": 2,\n "parts": [\n  {"mass": 1}\n ]\n}\ndone', 2),
        ('{"mass": "1D2"}', 100),
        ('{"mass": 99}\nstep = 2, mass = 5\n{"status": "done"}', 5),
        ("mass = 300\nMASS = 0.5", 300),
        ("Mass = 300\nMASS = 0.5", 0.5),
        ("mass = 99\nstress = 2  mass = 3", 3),
        ("mass = 99\nstress = 2 MPa mass = 3 kg span = 4", 3),
        ("mass = 99\nstate = fine mass = 3", 3),
        ("mass = 3\nstress = 2  total mass = 99", 3),
        ("&OUT\n MASS=  2.5000000000000000     ,\n N=3,\n /", 2.5),
        ("&OUT MASS=2.5, N=3 /", 2.5),
        ("é\r\nmass = 4 µg\r\n".encode("cp1252"), 4),
        ("mass = 4\r\n".encode("utf-16"), 4),
        ("mass = 4\r\n\x1a".encode("utf-8-sig"), 4),
    ],
)
def test_printed_values(read, text, mass):
    assert read(text)["mass"] == mass


@pytest.mark.parametrize(
    "last", ["1.5 E+03", "1.5 x 10^3", "1,5", "1 200", "******", "", "NaN", "****  span = 1"]
)
def test_an_earlier_value_never_stands_in_for_one_that_cannot_be_read(read, last):
    with pytest.raises(DesignError, match="mass"):
        read(f"mass = 99\nmass = {last}")


def test_another_case_is_neither_a_variable_nor_lost(read):
    assert dict(read("T = 300\nt = 0.5", name="T")) == {"T": 300, "t": 0.5}
    with pytest.raises(DesignError, match="no output 'T'"):
        read("t = 2.0", name="T")


TABLE = """ node  displacements of step 1
 1 9 9 9

 node  displacements of step 2
 n  u  v

 1  0.5  -4.0D0
 2  1.5   3.0
 3  1.0   2.0

 7 100 100
"""


@pytest.mark.parametrize(
    ("more", "value", "line"),
    [
        ('value = "c2"', 1.0, 9),
        ('value = "c2", take = "first"', 0.5, 7),
        ('value = "abs(c3)", take = "max"', 4, 7),
        ('value = "c3", take = "max"', 3, 8),
        ('value = "c2 * c3", take = "min"', -2, 7),
        ('value = "1", take = "sum"', 3, 9),
        ('value = "c2 * t", take = "sum"', 6, 9),
        ('value = "c3 if c3 > 0 else 1", take = "mean"', 2, 9),
    ],
)
@pytest.mark.parametrize("block", [35, 2**20])
def test_a_table_below_the_last_heading(read, monkeypatch, more, value, line, block):
    monkeypatch.setattr("cmboa_deap.problems.text_files.BLOCK", block)
    outputs = read(TABLE, f'{{ after = "node displacements", {more} }}')
    place = f"stdout.log, line {line}, below the last of 2 'node displacements'"
    assert (outputs["mass"], outputs.places["mass"]) == (value, place)


@pytest.mark.parametrize(
    "rows",
    [
        "1,2.5,-3.5\n2,1.5,-1.0",
        "1, 2.5, -3.5,\r\n2, 1.5, -1.0,\r\n",
        '"1","2.5","-3.5"\n"2","1.5","-1.0"',
        "1\t2.5,\t-3.5\n2\t1.5,\t-1.0",
        "1;2,5;-3,5\n2;1,5;-1,0",
        "1\t2,5\t-3,5\n2\t1,5\t-1,0",
        "| 1 | 2.5 | -3.5 |\n| 2 | 1.5 | -1.0 |",
        " 1 2.5E+00-3.5E+00\n 2 1.5E+00-1.0E+00",
    ],
)
def test_a_table_in_other_layouts(read, rows):
    entry = '{ after = "n", value = "c2 * c3", take = "sum" }'
    assert read(f"n u v\n{rows}", entry)["mass"] == -10.25


@pytest.mark.parametrize(
    ("text", "take", "cause"),
    [
        ("x\n1 2\n2 *****", "max", "no finite number at stdout.log, line 3"),
        ("x\n1 2\n2", "last", "no finite number"),
        ("x\n1 2\nNaN NaN", "last", "no finite number"),
        ("x\n1 2\nx\nnot converged", "last", "has no table below 'x'"),
        ("1 2", "last", "has no line with 'x'"),
    ],
)
def test_a_table_that_is_broken_or_missing_fails_the_design(read, text, take, cause):
    with pytest.raises(DesignError, match=cause):
        read(text, f'{{ after = "x", value = "c2", take = "{take}" }}')


@pytest.mark.parametrize("block", [20, 2**20])
def test_patterns(read, monkeypatch, block):
    monkeypatch.setattr("cmboa_deap.problems.text_files.BLOCK", block)
    monkeypatch.setattr("cmboa_deap.problems.programs.readers.LONGEST_MATCH", 30)
    text = "gain is 7 dB\nrun 2\n" + "".join(f"gain is {n}D0 dB\nat {n} Hz\n" for n in (1, 5, 3))
    pattern = r"pattern = 'gain is (\S+) dB'"
    assert read(text, f"{{ {pattern} }}")["mass"] == 3
    assert read(text, f'{{ {pattern}, take = "sum" }}')["mass"] == 16
    assert read(text, f'{{ {pattern}, after = "run", take = "max" }}').places["mass"][-1] == "5"
    both = r"{ pattern = 'is (\S+) dB\nat (\S+)', value = 'c1 * c2', take = 'sum' }"
    assert read(text, both)["mass"] == 35


def test_fail_on_names_the_text_and_its_line(read):
    with pytest.raises(DesignError, match=r"line 2 of stdout.log has '\*ERROR'"):
        read("mass = 1\n *ERROR in e_c3d", top='fail_on = ["no such", "*ERROR"]')


def test_a_long_log_is_read_in_memory_that_does_not_grow(read, monkeypatch, tmp_path):
    monkeypatch.setattr("cmboa_deap.problems.text_files.BLOCK", 2**13)
    rows = "".join(f"{n} {n % 977}.5\n" for n in range(60_000))
    head = f"a\n{rows[:20_000]}\nmass = 1\nMASS = 2\nspan = 1  mass = 7 kg\nheading\n"
    entry = '{ after = "heading", value = "c2", take = "max" }'

    def peak(n_copies, how, value):
        content = (head + n_copies * rows).encode()
        tracemalloc.start()
        assert read(content, how)["mass"] == value
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    for case in ((None, 7), (entry, 976.5)):
        # The least of two, since Python's own tables and other threads may grow during one.
        short, long = (min(peak(n, *case), peak(n, *case)) for n in (1, 4))
        assert long - short < len(rows)


def test_units_that_differ_are_pointed_out(make_job):
    problem = make_job("""command = ["echo", "f = {n}"]
        variables = { n = { choice = ["900 kHz", "1.2 MHz"] } }
        objectives = { f = "max" }""")
    with pytest.warns(UserWarning, match="units of f differ"):
        assert "kHz" in minimize(problem, workers=2).message


def test_a_programs_chatter_is_kept_but_not_in_the_fronts_table(make_job, tmp_path):
    log = "".join(f"residual{n} = {n}\n" for n in range(150)) + "mass = 1"
    job = 'command = ["cat", "{here}/log.txt"]\n[variables]\nt = [1, 3]\n[objectives]\nmass = "min"'
    result = minimize(make_job(job, log_txt=log), max_evals=2)
    result.to_csv("front.csv")
    assert (tmp_path / "front.csv").read_text().splitlines()[0] == "t,mass"
    assert result.pick()["residual149"] == 149
