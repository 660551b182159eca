"""This module does the runs that a study lacks, and stores each as soon as it is finished."""

from __future__ import annotations

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.pools import open_pool
from ...evaluation.tasks import Failure, Pool
from ...io.sources import digest
from ...problems.warnings import warn
from ...storage.function_check import Verdict
from .dependencies import Dependencies
from .jobs import Job, RunRecord
from .stored import Batch, RunStore

# A key is a job's identity, and either a seed or the number of one of the job's stored batches.
Key = tuple[str, int]


class _Request(NamedTuple):
    """A `_Request` asks a worker to call a method of the job that its `key` names."""

    key: Key
    method: str
    arguments: tuple[Any, ...] = ()


class _Dispatcher:
    """A `_Dispatcher` calls the jobs' methods on the workers.

    The user's code may be able to run only there.
    """

    def __init__(self, pool: Pool, identities: list[str]) -> None:
        self.pool = pool
        self.job_numbers = {identity: i for i, identity in enumerate(identities)}

    def call(self, requests: Sequence[_Request]) -> Iterator[tuple[Key, Any]]:
        """Send all requests, and return an iterator over their keys and outcomes as they arrive."""
        for key, method, arguments in requests:
            self.pool.send(key, (method, arguments), self.job_numbers[key[0]])
        replies = (self.pool.receive() for _ in requests)
        return filter(None, replies)


def _call_method(job: Job, call: tuple[str, tuple[Any, ...]]) -> Any:
    """Carry out one request, on a worker."""
    method, arguments = call
    return getattr(job, method)(*arguments)


def run_all(
    jobs: Sequence[Job], seeds: list[int], folder: Path, workers: Any, progress: bool
) -> list[list[RunRecord]]:
    """Return each job's records in the order of `seeds`, doing the runs that `folder` lacks."""
    from tqdm import tqdm

    identities = _identities(jobs)
    store = RunStore(folder)
    job_by_identity = dict(zip(identities, jobs))
    dependencies = Dependencies(job_by_identity)
    functions = [partial(_call_method, job) for job in job_by_identity.values()]
    with closing(open_pool(functions, workers, None)) as pool:
        dispatcher = _Dispatcher(pool, list(job_by_identity))
        fingerprints = _fingerprints(dispatcher, job_by_identity)
        records = _reusable_records(dispatcher, store, fingerprints, seeds)
        requests = []
        for seed in seeds:
            for identity in job_by_identity:
                if (identity, seed) not in records:
                    requests.append(_Request((identity, seed), "run", (seed,)))

        total = len(records) + len(requests)
        with tqdm(total=total, initial=len(records), unit="run", disable=not progress) as bar:
            for (identity, seed), outcome in dispatcher.call(requests):
                if isinstance(outcome, Failure):
                    records[identity, seed] = _error_record(job_by_identity[identity], outcome)
                else:
                    files = dependencies.files_of(identity, outcome.files)
                    store.add(identity, seed, outcome, fingerprints[identity], files)
                    records[identity, seed] = outcome
                bar.update()
    return [[records[identity, seed] for seed in seeds] for identity in identities]


def _error_record(job: Job, failure: Failure) -> RunRecord:
    """Return the record of a run that raised, which has an empty front."""
    x = np.empty((0, job.problem.n_var))
    f = np.empty((0, job.problem.n_obj))
    return RunRecord(x, f, snapshots=[], error=failure.text)


def _identities(jobs: Sequence[Job]) -> list[str]:
    """Return each job's identity. Jobs with the same identity share their runs.

    Jobs with code of the user's are numbered apart, since that code may differ in unseen ways.
    """
    identities = []
    counts = Counter[str]()
    for job in jobs:
        identity = job.identity()
        if not job.is_built_in():
            counts[identity] += 1
            identity += f"_{counts[identity]}"
        identities.append(identity)
    return identities


def _fingerprints(dispatcher: _Dispatcher, jobs: dict[str, Job]) -> dict[str, str]:
    """Return each job's fingerprint, by its identity. That of a built-in job is empty."""
    fingerprints = dict.fromkeys(jobs, "")
    texts = {identity: job.text() for identity, job in jobs.items() if not job.is_built_in()}
    requests = [_Request((identity, 0), "conduct") for identity in texts]
    for (identity, _), outcome in dispatcher.call(requests):
        if isinstance(outcome, Failure):
            fingerprints[identity] = secrets.token_hex(8)  # This matches no stored run.
        else:
            fingerprints[identity] = digest(texts[identity].encode() + outcome)
    return fingerprints


def _reusable_records(
    dispatcher: _Dispatcher, store: RunStore, fingerprints: dict[str, str], seeds: list[int]
) -> dict[Key, RunRecord]:
    """Return the stored runs that today's code would repeat, and warn of those to be done again."""
    batches = {}
    for identity in fingerprints:
        for number, batch in enumerate(store.batches(identity, seeds)):
            batches[identity, number] = batch
    reasons = _reasons_to_redo(dispatcher, store, batches, fingerprints)

    records: dict[Key, RunRecord] = {}
    rejected: dict[Key, str] = {}
    for (identity, number), batch in batches.items():
        reason = reasons[identity, number]
        for seed, record in batch.records.items():
            if reason:
                rejected.setdefault((identity, seed), reason)
            else:
                records.setdefault((identity, seed), record)

    counts = Counter(reason for key, reason in rejected.items() if key not in records)
    # A file of version 1 does not name its job, so it may belong to any job that lacks its seed.
    stored = records.keys() | rejected.keys()
    lacking_seeds = Counter[int]()
    for identity in fingerprints:
        lacking_seeds.update(seed for seed in seeds if (identity, seed) not in stored)
    n_version_1 = (Counter(store.seeds_of_version_1) & lacking_seeds).total()
    if n_version_1:
        counts["an earlier release of cmboa-deap did them"] = n_version_1
    _warn_of_unused_runs(counts)
    return records


def _reasons_to_redo(
    dispatcher: _Dispatcher,
    store: RunStore,
    batches: dict[Key, Batch],
    fingerprints: dict[str, str],
) -> dict[Key, str | None]:
    """Return, for each batch, why its runs cannot be reused, or None if they can.

    If the user's code looks unchanged, stored designs are evaluated again to confirm that.
    """
    reasons = {}
    requests = []
    for key, batch in batches.items():
        fingerprint = fingerprints[key[0]]
        reasons[key] = store.find_change(batch, fingerprint)
        if fingerprint and not reasons[key]:
            probes = batch.probes()
            if not probes:
                reasons[key] = "they hold no design with values, by which to recognise the function"
            requests += [_Request(key, "check_probe", (probe,)) for probe in probes]
    for key, verdict in dispatcher.call(requests):
        if verdict is Verdict.CHANGED:
            reasons[key] = "the function gives other values for a stored design"
        elif verdict not in (Verdict.SAME, Verdict.NOISY):
            reasons[key] = "the function gives no value for a stored design"
    return reasons


def _warn_of_unused_runs(counts: Counter[str]) -> None:
    """Give one warning for each reason why stored runs will be done again."""
    for reason, count in counts.items():
        subject = "1 stored run is" if count == 1 else f"{count:,} stored runs are"
        warn(
            f"{subject} not used, and will be done again: {reason}. To open the stored study "
            "instead, stop now, and use Report.load(folder)"
        )
