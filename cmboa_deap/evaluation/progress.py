"""This module shows a run's progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..search.search import Search


@contextmanager
def progress_bar(search: Search) -> Iterator[Callable[[], None]]:
    """Yield a function that brings the bar up to date."""
    from tqdm import tqdm

    budget = search.setup.budget
    counts_generations = budget.max_evals is None and budget.ngen is not None

    def count() -> int:
        return max(search.generations - 1, 0) if counts_generations else search.history.n_evals

    total = budget.ngen if counts_generations else budget.max_evals
    unit = "gen" if counts_generations else "eval"
    with tqdm(total=total, initial=count(), unit=unit, leave=False, miniters=0) as bar:

        def update() -> None:
            log = search.latest_log()
            n_feasible = log["feasible"] if log else 0
            text = f"{search.history.n_evals:,} evaluated, {n_feasible} feasible kept"
            bar.set_postfix_str(text, refresh=False)
            bar.update(count() - bar.n)

        yield update
