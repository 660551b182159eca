"""This module holds the paper's experimental settings, and reads the results that it printed."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path
from typing import Any

# The report cites the paper in these words.
CITATION = (
    'H. Mo, Z. Xu, L. Xu, Z. Wu and H. Ma, "Constrained Multiobjective Biogeography Optimization '
    'Algorithm", The Scientific World Journal 2014, article 232714, doi:10.1155/2014/232714'
)
# The paper does not say how many variables these problems have.
CTP = [f"CTP{number}" for number in range(1, 6)]
# These are the paper's problems, in the order of its tables.
PROBLEMS = ["OSY", "TNK", "CONSTR", *CTP, "CF1", "CF2", "CF4", "CF6"]
# This is the label of the paper's algorithm.
CMBOA = "CMBOA"
# This is the label of CMBOA with undisturbed migration, in Figure 2.
ORIGINAL = "original migration"
# These are the labels and the presets of the algorithms that CMBOA is compared with.
BASELINES = {"NSGA-II": "nsga2", "IS-MOEA": "ismoea"}
# These are the labels and the values of the fixed omegas in Figure 3.
OMEGAS = {f"omega = {omega}": omega for omega in (0.2, 0.4, 0.6, 0.8)}
# Each of the paper's runs has this many generations.
GENERATIONS = 100
# A baseline spends this many evaluations: its first population, and as many in each generation.
EQUAL_EVALS = 100 * (GENERATIONS + 1)


def studies() -> list[dict[str, Any]]:
    """Return the arguments of `Study` for each of the four studies of the reproduction."""
    as_published = {CMBOA: "paper"} | BASELINES
    equal_budgets = {CMBOA: {"preset": "paper", "evals": EQUAL_EVALS}} | BASELINES
    migrations = {
        CMBOA: "paper",
        ORIGINAL: {"preset": "paper", "migrate_disturb": "migrate_original"},
    }
    for label, omega in OMEGAS.items():
        migrations[label] = {"preset": "paper", "migrate_disturb": {"omega": omega}}
    return [
        _study("paper's protocol", PROBLEMS, as_published),
        _study("equal budgets", PROBLEMS, equal_budgets),
        _study("CTP with 2 variables", CTP, as_published, ctp_variables=2),
        _study("migration", ["OSY", "CTP4"], migrations),
    ]


def _study(
    title: str, names: list[str], algorithms: Any, ctp_variables: int = 10
) -> dict[str, Any]:
    """Return the arguments of one study."""
    problems: dict[str, Any] = {}
    for name in names:
        problems[name] = {"name": name, "n_var": ctp_variables} if name in CTP else name
    return {"problems": problems, "algorithms": algorithms, "ngen": GENERATIONS, "title": title}


@cache
def printed(quantity: str, statistic: str) -> dict[str, float]:
    """Return one row of the paper's tables, by problem."""
    lines = Path(__file__).with_name("paper_tables.csv").read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    row = next(row for row in rows if row["quantity"] == quantity and row["statistic"] == statistic)
    return {name: float(row[name]) for name in PROBLEMS}


def printed_p_values(metric: str, baseline: str) -> dict[str, float]:
    """Return the paper's p-values for CMBOA against a baseline, by problem."""
    symbol = "C" if metric == "cover" else "HV"
    return printed(f"{symbol}: {CMBOA} vs {baseline}", "p")
