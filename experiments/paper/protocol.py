"""What the paper did, and what it printed."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path
from typing import Any

CITATION = (
    'H. Mo, Z. Xu, L. Xu, Z. Wu and H. Ma, "Constrained Multiobjective Biogeography Optimization '
    'Algorithm", The Scientific World Journal 2014, article 232714, doi:10.1155/2014/232714'
)
CTP = [f"CTP{number}" for number in range(1, 6)]
PROBLEMS = ["OSY", "TNK", "CONSTR", *CTP, "CF1", "CF2", "CF4", "CF6"]
CMBOA, ORIGINAL = "CMBOA", "original migration"
BASELINES = {"NSGA-II": "nsga2", "IS-MOEA": "ismoea"}
OMEGAS = {f"omega = {omega}": omega for omega in (0.2, 0.4, 0.6, 0.8)}
GENERATIONS = 100
# What a baseline spends: its first population, and as many again in each generation.
EQUAL_EVALS = 100 * (GENERATIONS + 1)


def studies() -> list[dict[str, Any]]:
    """Arguments of `Study`: the protocol, equal budgets, CTP with 2 variables, and migrations."""

    def study(title: str, names: list[str], n_var: int, algorithms: Any) -> dict[str, Any]:
        problems = {n: {"name": n, "n_var": n_var} if n in CTP else n for n in names}
        return {"problems": problems, "algorithms": algorithms, "ngen": GENERATIONS, "title": title}

    def migration(override: Any) -> dict[str, Any]:
        return {"preset": "paper", "migrate_disturb": override}

    three = {CMBOA: "paper"} | BASELINES
    variants = {CMBOA: "paper", ORIGINAL: migration("migrate_original")}
    variants |= {label: migration({"omega": omega}) for label, omega in OMEGAS.items()}
    equal = {CMBOA: {"preset": "paper", "evals": EQUAL_EVALS}} | BASELINES
    return [
        study("paper's protocol", PROBLEMS, 10, three),
        study("equal budgets", PROBLEMS, 10, equal),
        study("CTP with 2 variables", CTP, 2, three),
        study("migration", ["OSY", "CTP4"], 10, variants),
    ]


@cache
def printed(quantity: str, statistic: str) -> dict[str, float]:
    """A row of the paper's tables, by problem."""
    lines = Path(__file__).with_name("paper_tables.csv").read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    row = next(r for r in rows if (r["quantity"], r["statistic"]) == (quantity, statistic))
    return {name: float(row[name]) for name in PROBLEMS}
