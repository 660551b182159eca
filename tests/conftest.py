import signal

import matplotlib as mpl
import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import dask_cluster

# A shell starts background jobs with Ctrl-C ignored, and the scripts under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
mpl.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def dask_client():
    with dask_cluster(n_workers=2) as client:
        yield client


@pytest.fixture
def no_figures(monkeypatch):
    """For tests of a report's numbers: drawing is most of its time."""
    blank = {"data": "", "width": 1}
    monkeypatch.setattr("cmboa_deap.experiments.reports.writing._save", lambda plot, out: blank)


@pytest.fixture
def no_plots(monkeypatch):
    """For tests of a command's tables: drawing is most of its time."""
    for method in ("plot", "plot_convergence", "explore"):
        monkeypatch.setattr(f"cmboa_deap.Result.{method}", lambda result, path: None)
