import numpy as np

from cmboa_deap.experiments.reports.latex import latex
from cmboa_deap.experiments.reports.page import Number, Table, grouped_header
from tests.helpers import assert_tables_fit_a4

LABELS = [
    "W" * 90,
    "migrate_disturb.helper_share=0.25, update_archives=update_archives_plus",
    "MOEA/D-DE \u03c9=0.5 \u0394 \u03bb \u0391 Größe ř ð \u4e2d \U0001f600 \u2264",
    r"[*=<script>$\bad_{$ & ../%~^|",
    "",
]


def test_tables_of_any_size_and_text_fit_a4_and_lose_no_cell(tmp_path):
    rng = np.random.default_rng(0)
    numbers = [
        [Number(value, ".6e", True, " (1.2e-10)\xa0[29]\xa0\u2248") for value in row]
        for row in rng.normal(size=(70, 10)).tolist()
    ]
    rows = [[LABELS[i % 5], *row] for i, row in enumerate(numbers)]
    header, groups = grouped_header("problem", LABELS, LABELS[:2])
    tables = [
        Table("wide", LABELS[3], " ".join(LABELS), header, rows, groups, has_total=True),
        Table("wordy", "", "", LABELS, [[label * 9 for label in LABELS]] * 12),
        Table("error", "", "", ["a", "b"], [["run", "Traceback: " * 900]] * 30),
        Table("keyed", "", "", LABELS, [[*LABELS[:4], "Traceback: " * 90]] * 9, n_keys=3),
    ]
    for table in tables:
        (tmp_path / f"{table.name}.tex").write_text(latex(table), "utf-8")
    assert_tables_fit_a4(tmp_path)
    text = latex(tables[0])
    assert all(text.count(f"{abs(cell.value):.6e}"[:8]) for row in numbers for cell in row)
    assert text.count(r"\textbf") == 700
