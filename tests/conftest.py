import os
from contextlib import ExitStack
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run side by side

import hypothesis
import pytest

from .servers import RedisServer, Service, Worker

# The same examples on every run and machine, however slow that is
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def service():
    """A service with default settings, for tests that leave it unharmed."""
    with Service(workers=2) as running:
        yield running


@pytest.fixture
def redis_server():
    with RedisServer() as running:
        yield running


@pytest.fixture
def cluster(redis_server):
    """Starts replicas and workers that share one Redis."""
    with ExitStack() as stack:

        def starter(kind):
            shared = {"executor": "celery", "redis_url": redis_server.url}
            return lambda **settings: stack.enter_context(kind(**shared | settings))

        yield SimpleNamespace(replica=starter(Service), worker=starter(Worker))
