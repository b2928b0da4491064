"""Steps that the tests of both executors share."""

from contextlib import suppress

import psutil

from tests.servers import wait_until


def start(service, body):
    """The surface's path, once a worker has made progress on it."""
    path = service.post("/v1/surfaces", json=body).headers["location"]
    wait_until(lambda: service.get(path).json()["progress"] > 0)
    return path


def outcome(service, path):
    return wait_until(
        lambda: (s := service.get(path).json())["status"] in ("ready", "failed") and s
    )


def kill_solvers(service):
    for worker in service.solvers():
        with suppress(psutil.NoSuchProcess):
            worker.kill()


def have_ended(processes):
    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(has_ended, processes))
