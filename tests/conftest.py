import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run side by side

import pytest

from .servers import RedisServer, Service


@pytest.fixture(scope="session")
def service():
    """A service with default settings, for tests that leave it unharmed."""
    with Service(workers=2) as running:
        yield running


@pytest.fixture
def redis_server():
    with RedisServer() as running:
        yield running
