"""The paper's claims, and what a run of its experiments says of each."""

from __future__ import annotations

from collections.abc import Iterable

from ..measures.scores import Scores
from ..measures.significance import ALPHA, Comparison
from ..reports.page import Table
from ..reports.study_page import OUTCOMES, tally
from .protocol import BASELINES, CMBOA, OMEGAS, ORIGINAL, printed

VERDICTS = {1: "held", 0: "undecided", -1: "reversed"}
METRICS = {"cover": "the cover metric", "hypervolume": "hypervolume"}
RULE = (
    "A claim held if CMBOA wins more than half of its comparisons, and is reversed if it loses "
    "more than half. Otherwise it is undecided. W, T and L are wins, ties and losses."
)


def printed_sign(metric: str, baseline: str, name: str) -> int:
    """1 if the paper's tables show a significant win for CMBOA, -1 a loss, else 0."""
    if metric == "cover":
        ours, theirs, test = f"C({CMBOA},{baseline})", f"C({baseline},{CMBOA})", "C"
    else:
        ours, theirs, test = f"HV({CMBOA})", f"HV({baseline})", "HV"
    if printed(f"{test}: {CMBOA} vs {baseline}", "p")[name] >= ALPHA:
        return 0
    return 1 if printed(ours, "mean")[name] > printed(theirs, "mean")[name] else -1


def verdict(tests: Iterable[Comparison]) -> str:
    signs = [test.sign for test in tests]
    return VERDICTS[next((sign for sign in (1, -1) if 2 * signs.count(sign) > len(signs)), 0)]


def _claim(text: str, tests: dict[str, Comparison], printed_as: str, where: str) -> list[str]:
    groups = {
        word: [n for n, t in tests.items() if t.sign == sign] for sign, word in OUTCOMES.items()
    }
    detail = " ".join(
        f"{w.capitalize()}: {', '.join(names)}." for w, names in groups.items() if names
    )
    return [
        verdict(tests.values()),
        text,
        printed_as,
        tally(tests.values()),
        f"{detail} See {where}.",
    ]


def claims_table(protocol: Scores, migration: Scores) -> Table:
    rows = []
    places = iter(("Tables 1 and 2", "Tables 5 and 6", "Tables 3 and 4", "Tables 5 and 6"))
    for baseline in BASELINES:
        for metric, words in METRICS.items():
            signs = (printed_sign(metric, baseline, name) for name in protocol.problems)
            # A certain test for each printed outcome, so that both are counted alike.
            as_printed = tally(Comparison(0, 0, 0.5 + sign / 2) for sign in signs)
            tests = protocol.tests(metric, CMBOA, baseline)
            rows.append(
                _claim(f"CMBOA beats {baseline} on {words}", tests, as_printed, next(places))
            )

    cf6 = {"CF6": protocol.tests("cover", CMBOA, "NSGA-II")["CF6"]}
    text = "CMBOA covers NSGA-II on CF6"
    rows.append(_claim(text, cf6, "a win in the text, a loss in Table 1", "Table 1"))
    tests = migration.tests("hypervolume", CMBOA, ORIGINAL)
    rows.append(_claim("Disturbed migration beats the original", tests, "a picture", "Figure 2"))
    tests = {
        f"{name} at {omega}": test
        for label, omega in OMEGAS.items()
        for name, test in migration.tests("hypervolume", CMBOA, label).items()
    }
    rows.append(_claim("A falling omega beats a fixed one", tests, "a picture", "Figure 3"))
    header = ["verdict", "claim", "paper", "this run", "in detail"]
    return Table("claims", "Verdicts", RULE, header, rows)
