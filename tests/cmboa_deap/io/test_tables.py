"""Tables and frames, as `known` reads them."""

import csv
from collections import namedtuple

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from cmboa_deap import Choice, Optimizer, Problem, minimize

# Every design is on the front, so it shows all that was read.
BOTH = Problem.named(None, {"a": (0, 9)}, {"a": "max", "mass": "min"})


def read(tmp_path, text, problem=BOTH):
    (tmp_path / "k.csv").write_text(text)
    return front(tmp_path / "k.csv", problem)


def front(known, problem=BOTH):
    return [list(row.values()) for row in Optimizer(problem, known=known).result().rows()]


def test_the_exact_name_wins_before_a_unit_too(tmp_path):
    problem = Problem.named(None, {"d": (0, 9), "D": (0, 9)}, {"f": "min"})
    assert read(tmp_path, "D [mm],d [mm],F\n1,2,3\n", problem) == [[2, 1, 3]]
    assert read(tmp_path, "A,a (m),mass\n1,2,3\n") == [[2, 3, 1]]


@pytest.mark.parametrize("text", ["a;mass;version\n1;1,234;2.1\n", "a;mass\n1.5;1,234\n"])
def test_a_point_elsewhere_does_not_make_a_decimal_comma_a_thousand(tmp_path, text):
    with pytest.raises(ValueError, match="could be 1.234 or 1234"):
        read(tmp_path, text)


@pytest.mark.filterwarnings("error")
def test_a_design_that_equals_the_sum_of_those_above_is_kept(tmp_path):
    assert read(tmp_path, "a,mass\n0,0\n1,2\n2,4\n3,6\n") == [[0, 0], [1, 2], [2, 4], [3, 6]]


def test_the_visible_sheet_is_read(tmp_path):
    book = openpyxl.Workbook()
    for sheet, mass in ((book.active, 99), (book.create_sheet(), 2)):
        sheet.append(["a", "mass"])
        sheet.append([1, mass])
    book.active, book.worksheets[0].sheet_state = 1, "hidden"
    book.save(tmp_path / "k.xlsx")
    assert front(tmp_path / "k.xlsx") == [[1, 2]]


def test_rows_are_read_by_their_own_header(tmp_path):
    text = "a,mass,who\n1,2,x\n\nday,Mass [kg],a\nMon,4,3\na,mass,who\n5,6,y\n"
    assert read(tmp_path, text) == [[1, 2, "x", None], [3, 4, None, "Mon"], [5, 6, "y", None]]
    problem = Problem.named(None, {"a": (0, 9), "b": (0, 9)}, {"mass": "min"})
    with pytest.raises(ValueError, match="line 3 is another header, without 'mass'"):
        read(tmp_path, "a,b,mass\n1,2,3\nb,a,cost\n4,5,1\n", problem)


@pytest.mark.parametrize("last_note", ["", '"', 'a 2" pipe'])
def test_a_quote_that_swallows_rows_is_named(tmp_path, last_note):
    with pytest.raises(ValueError, match="line 3 opens a quote"):
        read(tmp_path, f'a,mass,note\n1,1,\n2,2,"odd\n3,3,\n4,4,{last_note}\n')


def test_two_stray_quotes_do_not_make_one_row_of_two(tmp_path):
    with pytest.raises(ValueError, match="line 2 opens a quote"):
        read(tmp_path, 'a,note,mass\n1,",1\n2,",2\n')


def test_a_note_may_have_several_lines(tmp_path):
    assert read(tmp_path, 'a,mass,note\n1,1,"wet,\nthen dry, at 5"\n') == [
        [1, 1, "wet,\nthen dry, at 5"]
    ]


def test_a_long_output_comes_back_and_the_csv_module_is_left_as_it_was(tmp_path):
    problem = Problem.named(lambda d: {"f": 1, "log": "x" * 200_000}, {"a": (0, 1)}, {"f": "min"})
    minimize(problem, max_evals=2, keep_history=True).to_csv(tmp_path / "h.csv", history=True)
    limit = csv.field_size_limit()
    assert len(front(tmp_path / "h.csv", problem)[0][2]) == 200_000
    assert csv.field_size_limit() == limit < 200_000


COLUMNS = {"mass": [2.0, 4.0], "a": [1.0, 3.0]}


@pytest.mark.parametrize(
    "rows",
    [
        pl.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS).set_index("a"),
        pd.DataFrame(COLUMNS).convert_dtypes(),
        list(pd.DataFrame(COLUMNS).itertuples(index=False)),
        pd.DataFrame(COLUMNS).to_records(index=False),
    ],
    ids=["polars", "index", "nullable", "namedtuples", "structured"],
)
def test_labelled_rows_are_read_by_name_everywhere(rows):
    assert front(rows) == [[1, 2], [3, 4]]
    optimizer = Optimizer(BOTH, x0=rows, pop_size=2, ngen=0)
    assert optimizer.ask() == [{"a": 1}, {"a": 3}]
    optimizer.tell(rows, rows)
    assert optimizer.result().f.tolist() == [[1, 2], [3, 4]]


def test_a_namedtuple_with_other_fields_is_read_in_order():
    row = namedtuple("Row", "a weight")(1, 2)
    assert front([row]) == [[1, 2]]


def test_an_option_comes_back_as_pandas_and_people_write_it():
    steps = np.arange(-1, 1, 0.1)
    variables = {"coat": Choice([None, "zinc"]), "t": Choice(steps)}
    problem = Problem.named(None, variables, {"t": "max", "mass": "min"})
    frame = pd.DataFrame({"coat": [None, "zinc"] * 10, "t": steps.round(1), "mass": range(20)})
    right = [[coat, t, mass] for mass, (coat, t) in enumerate(zip([None, "zinc"] * 10, steps))]
    assert front(frame, problem) == right
    optimizer = Optimizer(problem, x0=frame, pop_size=20, ngen=0)
    optimizer.tell(frame, frame[["mass"]])
    assert [list(row.values()) for row in optimizer.result().rows()] == right
    with pytest.raises(ValueError, match="t = 0.71 is not one of"):
        Optimizer(problem, x0={"coat": None, "t": 0.71})
