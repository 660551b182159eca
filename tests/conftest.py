import matplotlib as mpl
import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import dask_cluster

mpl.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def dask_client():
    with dask_cluster(n_workers=2) as client:
        yield client
