"""This module lists the paper's claims, and judges each by a run of its experiments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...problems.checks import joined_by_and
from ..measures.scores import Scores
from ..measures.significance import ALPHA, LOSS, TIE, TOO_FEW, WIN, Comparison, runs_needed
from ..reports.page import Table
from ..reports.words import outcomes, tally
from .protocol import CMBOA, OMEGAS, ORIGINAL, PROBLEMS, printed, printed_p_values

# With enough runs, a claim gets one of these three verdicts.
HELD = "held"
UNDECIDED = "undecided"
REVERSED = "reversed"

# The report calls the paper's two metrics by these words.
METRICS = {"cover": "the cover metric", "hypervolume": "hypervolume"}
# These tables compare CMBOA with each baseline on each metric.
TABLES = {
    ("NSGA-II", "cover"): "Tables 1 and 2",
    ("NSGA-II", "hypervolume"): "Tables 5 and 6",
    ("IS-MOEA", "cover"): "Tables 3 and 4",
    ("IS-MOEA", "hypervolume"): "Tables 5 and 6",
}
# The report states the rule of `verdict` in these words.
RULE = (
    "A claim held if CMBOA wins at least half of its comparisons, and more than it loses. It is "
    "reversed if the same is true of the other side, and otherwise undecided. The paper's four "
    "printed tallies pass this rule. It is applied to uncorrected tests, as the paper's are; "
    "beside them are the tests corrected for the number of problems."
)


class Claim(NamedTuple):
    """A `Claim` is one of the paper's claims, with our tests of it.

    Attributes:
        text: What the paper claims.
        in_paper: The paper's own evidence.
        tests: Our tests, by problem.
        where: The tables or the figure of the report that show our results.
    """

    text: str
    in_paper: str
    tests: dict[str, Comparison]
    where: str

    @property
    def uncorrected(self) -> list[str]:
        """These are the outcomes of the tests, each taken alone."""
        return outcomes(test.uncorrected() for test in self.tests.values())

    @property
    def corrected(self) -> list[str]:
        """These are the outcomes of the tests, corrected for the number of problems."""
        return outcomes(self.tests.values())


def printed_outcome(metric: str, baseline: str, name: str) -> str:
    """Return CMBOA's outcome against a baseline on the problem `name`, in the paper's tables."""
    if printed_p_values(metric, baseline)[name] >= ALPHA:
        return TIE
    if metric == "cover":
        cmboa_means = printed(f"C({CMBOA},{baseline})", "mean")
        baseline_means = printed(f"C({baseline},{CMBOA})", "mean")
    else:
        cmboa_means = printed(f"HV({CMBOA})", "mean")
        baseline_means = printed(f"HV({baseline})", "mean")
    return WIN if cmboa_means[name] > baseline_means[name] else LOSS


def verdict(results: Sequence[str]) -> str:
    """Judge a claim by `RULE`, from the outcomes of its comparisons."""
    if TOO_FEW in results:
        return TOO_FEW
    wins = results.count(WIN)
    losses = results.count(LOSS)
    if wins == losses or 2 * max(wins, losses) < len(results):
        return UNDECIDED
    return HELD if wins > losses else REVERSED


def caution(runs: int) -> str:
    """Return a caution if there are too few runs for some of the tests, and otherwise no text."""
    needed_alone = runs_needed(1)
    needed_corrected = runs_needed(len(PROBLEMS))
    if runs >= needed_corrected:
        return ""
    purpose = "a verdict" if runs < needed_alone else "the corrected tests"
    return (
        f"These are too few runs for {purpose}: with {runs}, no difference can be significant "
        f"there, however large. A verdict needs at least {needed_alone}, and the corrected tests "
        f"{needed_corrected}."
    )


def claims_of(protocol: Scores, migration: Scores) -> list[Claim]:
    """Return the claims, tested on the studies of the paper's protocol and of the migrations."""
    claims = []
    for (baseline, metric), tables in TABLES.items():
        text = f"CMBOA beats {baseline} on {METRICS[metric]}"
        in_paper = tally([printed_outcome(metric, baseline, name) for name in protocol.problems])
        claims.append(Claim(text, in_paper, protocol.tests(metric, CMBOA, baseline), tables))

    on_cf6 = {"CF6": protocol.tests("cover", CMBOA, "NSGA-II")["CF6"]}
    against_original = migration.tests("hypervolume", CMBOA, ORIGINAL)
    against_fixed = {}
    for label, omega in OMEGAS.items():
        for name, test in migration.tests("hypervolume", CMBOA, label).items():
            against_fixed[f"{name} at {omega}"] = test
    untested = "plotted, but not tested"
    return [
        *claims,
        Claim("CMBOA covers NSGA-II on CF6", "claimed, but a loss in Table 1", on_cf6, "Table 1"),
        Claim("Disturbed migration beats the original", untested, against_original, "Figure 2"),
        Claim("A falling omega beats a fixed one", untested, against_fixed, "Figure 3"),
    ]


def claims_table(claims: Sequence[Claim]) -> Table:
    """Return the table of verdicts, with a row for each claim."""
    rows = [
        [
            claim.text,
            verdict(claim.uncorrected),
            claim.in_paper,
            tally(claim.uncorrected),
            tally(claim.corrected),
            _problem_by_problem(claim),
        ]
        for claim in claims
    ]
    header = ["claim", "verdict", "in the paper", "here", "here, corrected", "problem by problem"]
    return Table("claims", "Verdicts", RULE, header, rows, stacks=True, n_printed=4)


def _problem_by_problem(claim: Claim) -> str:
    """Return sentences that name the problems on which CMBOA wins, ties and loses."""
    outcome_by_problem = dict(zip(claim.tests, claim.uncorrected))
    sentences = []
    for wanted, verb in [(WIN, "Wins"), (TIE, "Ties"), (LOSS, "Loses")]:
        names = [name for name, outcome in outcome_by_problem.items() if outcome == wanted]
        if names:
            sentences.append(f"{verb} on {', '.join(names)}.")
    sentences.append(f"See {claim.where}.")
    return " ".join(sentences)


def findings(claims: Sequence[Claim], protocol: Scores) -> list[str]:
    """Return the sentences with which the report opens."""
    means = joined_by_and([f"{mean:.3f} for {label}" for label, mean in protocol.ranking().items()])
    overall = f"The mean hypervolume ratio over the {len(PROBLEMS)} problems is {means}."
    verdicts = [verdict(claim.uncorrected) for claim in claims]
    if TOO_FEW in verdicts:
        return [f"There are too few runs to judge any of the {len(claims)} claims.", overall]

    kinds = [kind for kind in (HELD, UNDECIDED, REVERSED) if kind in verdicts]
    counts = joined_by_and([f"{verdicts.count(kind)} {kind}" for kind in kinds])
    sentences = [f"The verdicts on the paper's {len(claims)} claims are {counts}."]
    corrected_verdicts = [verdict(claim.corrected) for claim in claims]
    if TOO_FEW not in corrected_verdicts:
        n_held = corrected_verdicts.count(HELD)
        sentences.append(f"With tests corrected for the number of problems, {n_held} held.")
    return [*sentences, overall]
