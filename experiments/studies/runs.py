"""Doing those of a study's runs that are not stored, and storing each as soon as it is finished."""

from __future__ import annotations

import secrets
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...evaluation.pools import open_pool
from ...evaluation.tasks import Failure, Pool
from ...problems.warnings import warn
from .jobs import Job, Record
from .stored import Store

Key = tuple[str, int]


def run_all(
    jobs: Sequence[Job], seeds: list[int], folder: Path, workers: Any, progress: bool
) -> list[list[Record]]:
    """Each job's records, in the order of `seeds`."""
    from tqdm import tqdm

    identities, store = _identities(jobs), Store(folder)
    by_identity = dict(zip(identities, jobs))
    functions = [partial(_perform, job) for job in by_identity.values()]
    with closing(open_pool(functions, workers, None)) as pool:
        crew = _Crew(pool, list(by_identity))
        conduct = _conduct(crew, by_identity)
        records = _standing(crew, store, conduct, seeds)
        missing = [(i, seed) for seed in seeds for i in by_identity if (i, seed) not in records]
        total, done = len(records) + len(missing), len(records)
        with tqdm(total=total, initial=done, unit="run", disable=not progress) as bar:
            for (identity, seed), outcome in crew.ask(((i, s), "run", s) for i, s in missing):
                if isinstance(outcome, Failure):
                    problem = by_identity[identity].problem
                    nothing = np.empty((0, problem.n_var)), np.empty((0, problem.n_obj))
                    outcome = Record(*nothing, [], error=outcome.text)
                else:
                    store.add(identity, seed, outcome, conduct[identity])
                records[identity, seed] = outcome
                bar.update()
    return [[records[identity, seed] for seed in seeds] for identity in identities]


def _identities(jobs: Sequence[Job]) -> list[str]:
    """Jobs share their runs only if all their code is ours: a user's may differ unseen."""
    identities, seen = [], Counter[str]()
    for job in jobs:
        identity = job.identity()
        if not job.is_built_in():
            seen[identity] += 1
            identity += f"_{seen[identity]}"
        identities.append(identity)
    return identities


def _perform(job: Job, request: tuple[str, Any]) -> Any:
    method, argument = request
    return getattr(job, method)(argument)


class _Crew:
    """Calls the jobs' methods on the workers, since the user's code may run only there."""

    def __init__(self, pool: Pool, identities: list[str]) -> None:
        self.pool, self.place = pool, {identity: i for i, identity in enumerate(identities)}

    def ask(self, requests: Iterable[tuple[Key, str, Any]]) -> Iterator[tuple[Key, Any]]:
        """A request is a key that starts with a job's identity, a method and its argument."""
        n = 0
        for key, method, argument in requests:
            self.pool.send(key, (method, argument), self.place[key[0]])
            n += 1
        return filter(None, (self.pool.receive() for _ in range(n)))


def _conduct(crew: _Crew, jobs: dict[str, Job]) -> dict[str, str]:
    """Each job's `conduct`: nothing for a built-in one, and unlike any other if it raises."""
    requests = [((i, 0), "conduct", None) for i, job in jobs.items() if not job.is_built_in()]
    return dict.fromkeys(jobs, "") | {
        identity: secrets.token_hex(8) if isinstance(outcome, Failure) else outcome
        for (identity, _), outcome in crew.ask(requests)
    }


def _standing(
    crew: _Crew, store: Store, conduct: dict[str, str], seeds: list[int]
) -> dict[Key, Record]:
    """The stored runs that today's code would repeat. It warns of those that will be done again."""
    sittings = {
        (identity, n): sitting
        for identity in conduct
        for n, sitting in enumerate(store.sittings(identity, seeds))
    }
    doubts = {key: store.doubt(sitting, conduct[key[0]]) for key, sitting in sittings.items()}
    to_question = [key for key in sittings if conduct[key[0]] and not doubts[key]]
    for key in to_question:
        if not sittings[key].probes():
            doubts[key] = "they hold no design with values, by which to recognise the function"
    requests = [(key, "question", w) for key in to_question for w in sittings[key].probes()]
    for key, verdict in crew.ask(requests):
        if verdict not in ("same", "noisy"):
            what = "other values" if verdict == "changed" else "no value"
            doubts[key] = f"the function gives {what} for a stored design"

    records: dict[Key, Record] = {}
    redone: dict[Key, str] = {}
    for key, sitting in sittings.items():
        for seed, record in sitting.records.items():
            if doubt := doubts[key]:
                redone.setdefault((key[0], seed), doubt)
            else:
                records.setdefault((key[0], seed), record)
    reasons = Counter(why for run, why in redone.items() if run not in records)
    # Version 1 does not say which job a run is of, so it may be of any that has no other.
    known = records.keys() | redone
    lacking = Counter(s for i in conduct for s in seeds if (i, s) not in known)
    if n_old := (Counter(store.seeds_of_version_1) & lacking).total():
        reasons["an earlier release of cmboa-deap did them"] = n_old
    for why, count in reasons.items():
        runs = "1 stored run is" if count == 1 else f"{count:,} stored runs are"
        warn(
            f"{runs} not used, and will be done again: {why}. To open the stored study instead, "
            "stop now, and use Report.load(folder)"
        )
    return records
