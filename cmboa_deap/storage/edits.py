"""What becomes of stored evaluations if the function is no longer the one that gave them."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..core.uncertainty import UNDECLARED
from ..history.change_detection import Verdict, probes_of, question
from ..history.evaluations import ADDED, KNOWN, SEARCH, Evaluations
from ..operators.kernels.arrays import Array
from ..problems.checks import counted
from .fingerprints import edits, fingerprint, is_code

# After an edit, which may touch only one option.
MAX_PROBES = 6

Evaluate: TypeAlias = Callable[[Array], Array | None]


@dataclass
class FunctionCheck:
    """Called on stored evaluations, it returns whether it has written them off.

    `edited` is the user's word on an edit: "keep", "discard", or "refuse" until there is one. With
    None, stored designs that `passes` are evaluated again, and their values decide. A `refusal`
    stands before and after its cause, and `say` takes what else the user is to hear.
    """

    function: Any
    evaluate: Evaluate | None
    passes: Callable[[Array], Array]
    edited: str | None
    refusal: tuple[str, str]
    say: Callable[[str], None]

    def __call__(self, evaluations: Evaluations) -> bool:
        now, n = fingerprint(self.function), evaluations.n_evals
        parts = edits(evaluations.function, now) if n else []
        if self.evaluate is None and parts:  # whoever evaluates next is to decide
            self.say(f"{_news(parts)}, and the earlier evaluations still count.")
            return False
        evaluations.function = now or evaluations.function
        if self.evaluate is None or not n:
            return False
        if evaluations.n_failed == n:  # it has never worked, and may have been mended
            evaluations.write_off((SEARCH, ADDED))
            self.say(
                f"Nothing had worked, so the budget leaves out {counted(n, 'earlier failure')}."
            )
            return True

        verdicts: list[Verdict] = []
        if not (self.edited and any(is_code(now[part]) for part in parts)):
            for probe in probes_of(evaluations, self.passes, MAX_PROBES if parts else 1):
                verdicts.append(question(evaluations.problem, probe, self.evaluate))
                # What an evaluation changes is a counter or a log, and no edit.
                by_itself = edits(now, fingerprint(self.function)) if parts else []
                parts = [part for part in parts if part not in by_itself]
                if not parts or self.edited or verdicts[-1] == "changed":
                    break
        if "changed" in verdicts or (self.edited and parts):
            return self._after_a_change(evaluations, parts)
        if parts:
            n_same = counted(verdicts.count("same"), "stored design")
            self.say(f"{_news(parts)}; {n_same} gave the same values again, and all are kept.")
        elif "noisy" in verdicts and not evaluations.problem.noisy:
            self.say(f"{UNDECLARED} A change in such a function cannot be seen.")
        elif "no value" in verdicts:
            self.say("The function gave no value for a design that had one: it may have changed.")
        return False

    def _after_a_change(self, evaluations: Evaluations, parts: list[str]) -> bool:
        if self.edited == "keep":
            evaluations.trusted_until = time.time()
            self.say(f"{_news(parts)}, and the earlier evaluations are kept.")
            return False
        if self.edited == "discard":
            evaluations.write_off((SEARCH, ADDED, KNOWN))
            self.say(f"{_news(parts)}, so the earlier evaluations are marked as stale.")
            return True
        before, after = self.refusal
        sign = f"in {', '.join(parts)}" if parts else "and gives other values for a stored design"
        raise ValueError(f"{before}: the function has changed, {sign}. {after}")


def _news(parts: list[str]) -> str:
    return "The function has changed" + f" ({', '.join(parts)})" * bool(parts)
