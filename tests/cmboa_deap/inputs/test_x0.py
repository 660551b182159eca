import numpy as np
import pandas as pd
import pytest

from cmboa_deap import Optimizer, Problem

PROBLEM = Problem(None, [(0, 2000), (0, 3.141592653589793)], 1, variable_names=["größe", "b"])
CLEAN = "größe,b,f1\n1234.5,0.25,7\n2.0,1e-05,8\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, problem=PROBLEM):
    path = tmp_path / "start.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Optimizer(problem, x0=path, pop_size=1).ask().tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman")
        ),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("größe,b", " GRÖSSE , B "),
        GERMAN.encode("cp850"),
        GERMAN.replace("1234", "1.234"),
        "sep=;\n" + GERMAN,
        "# " + CLEAN,
        CLEAN.replace(".5,", ".5 mm,").replace("2.0,", "2.0 mm,"),
        CLEAN.replace("größe,b", "Größe (m),B [N]"),
        CLEAN.replace(",7", ",7\0"),
        CLEAN.replace("1e-05", "1.0D-05"),
        "größe;b\n1234,5;0.25\n2,000;1e-05\n",
        "My front,,\n\n" + CLEAN.replace("7\n", "7\n,,\n\n") + ",,\n",
        'note,b,größe\n"a, b","0,25","1234,5"\nc,"1E-05",2\n',
    ],
)
def test_a_spreadsheets_copy_reads_the_same(tmp_path, content):
    assert read(tmp_path, content) == [[1234.5, 0.25], [2.0, 1e-5]]


def test_a_bound_that_was_rounded_outwards_is_the_bound(tmp_path):
    assert read(tmp_path, "größe,b\n1,3.141592654\n") == [[1, 3.141592653589793]]


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    problem = Problem(None, [(0, 9)] * 2, 1, variable_names=["d", "D"])
    assert read(tmp_path, "D,d\n1,2\n", problem) == [[2, 1]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("größe;b\n1,234;1\n", "line 2: größe is '1,234', which could be 1.234 or 1234"),
        ("größe,b\n1,5,0,25\n", "line 2 has more cells"),
        ("größe,c\n1,2\n", "a column for 'b'"),
        ("größe,b,b\n1,2,3\n", "which one column is 'b'"),
        ("größe,b\n1,\n", r"no designs.*b is empty or not a number \(line 2\)"),
        ("größe,b\n1,#N/A\n", "not a number"),
        ("größe,b\n", "no designs"),
        ("größe,b\n1,1\n\n1,4\n", r"row 2 \(line 4\): b = 4 is outside"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"start.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("extra", "place", "reason"),
    [
        ("m,rad,kg", 1, "there is no design"),
        ("Exported on Monday, by the lab, for the review, in May", 3, "there is no design"),
        (",0.5,1", 2, "größe is empty or not a number"),
        ("3,n/a,1", 2, "b is empty or not a number"),
        ("#DIV/0!,1,1", 2, "größe is empty or not a number"),
        ("1236.5,0.25001,Total", 3, "the row sums up others"),
        ("618.25,0.125,Mean:", 3, "the row sums up others"),
    ],
)
def test_a_row_that_holds_no_design_is_skipped_with_a_word(tmp_path, extra, place, reason):
    lines = CLEAN.splitlines()
    lines.insert(place, extra)
    with pytest.warns(UserWarning, match=rf"1 row skipped: 1 where {reason} \(line {place + 1}\)"):
        assert read(tmp_path, "\n".join(lines)) == [[1234.5, 0.25], [2.0, 1e-5]]


def test_a_design_called_max_is_not_left_out(tmp_path):
    assert len(read(tmp_path, "load,größe,b\nmax,1,1\nmin,2,1\nmax,3,1")) == 3


@pytest.mark.parametrize(
    "x0",
    [
        pd.DataFrame({"b": [9], "note": ["x"], "a": [1]}),
        pd.Series({"B": 9, "a": 1}),
        [{"b": 9, "a": 1}],
        np.array([(9, 1)], dtype=[("b", float), ("a", float)]),
        pd.DataFrame([[1, 9]]),
    ],
)
def test_designs_with_names_are_matched_by_name(x0):
    problem = Problem(None, [(0, 9)] * 2, 1, variable_names=["a", "b"])
    assert Optimizer(problem, x0=x0, pop_size=1).ask().tolist() == [[1, 9]]
    with pytest.raises(ValueError, match="x0 has no column called 'a'"):
        Optimizer(problem, x0=pd.DataFrame({"b": [9], "c": [1]}))


def test_a_comma_in_a_column_of_text_is_no_decimal_mark(tmp_path):
    assert read(tmp_path, 'größe,b,modes\n1.250,2,"1,2"') == [[1.25, 2]]
