"""What one client's request does to the waits of another's."""

import json
import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import NamedTuple, Self

import httpx

from tests.servers import Service
from tests.service.bodies import PAPER, cold

from .measure import seconds

MOST_QUOTE_SECONDS = 0.1
MOST_DELAY_SECONDS = 1.0
_QUOTE_PAUSE, _COLD_PAUSE = 0.002, 0.2  # so that the probes leave the machine to the load


class Load(NamedTuple):
    path: str
    body: bytes | None  # None for a GET
    copies: int = 1

    @classmethod
    def of(cls, path: str, body: object) -> "Load":
        return cls(path, json.dumps(body).encode())


class Waits(NamedTuple):
    """The longest that were seen, in seconds."""

    quote: float  # of a cached quote
    delay: float  # of a cold put, less what one takes alone
    outcome: str  # of the load: its status, or "unfinished"

    @property
    def share_of_target(self) -> float:
        return max(self.quote / MOST_QUOTE_SECONDS, self.delay / MOST_DELAY_SECONDS)


class Neighbours:
    """A service with one worker in each lane, which is the hardest case, and two clients."""

    def __enter__(self) -> Self:
        self._other_client = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._other_client.submit(_send, "", Load("", None, copies=0)).result()  # starts it
        self._start()
        self.cold_alone = statistics.median(seconds(self._cold_put) for _ in range(5))
        return self

    def __exit__(self, *_: object) -> None:
        self.service.__exit__()
        self._other_client.shutdown()

    def waits(self, load: Load, patience: float) -> Waits:
        """For as long as the load runs. If it outlasts the patience, the service is replaced."""
        sent = self._other_client.submit(_send, self.service.url, load)
        deadline = time.monotonic() + patience

        def longest(probe: Callable[[], object], pause: float) -> float:
            waits = [seconds(probe)]
            while not sent.done() and time.monotonic() < deadline:
                time.sleep(pause)
                waits.append(seconds(probe))
            return max(waits)

        with ThreadPoolExecutor() as threads:
            quotes = threads.submit(longest, self._cached_quote, _QUOTE_PAUSE)
            puts = threads.submit(longest, self._cold_put, _COLD_PAUSE)
        outcome = sent.result() if sent.done() else "unfinished"
        if outcome.startswith("5"):
            raise RuntimeError(f"{load.path}: status {outcome}")
        if outcome == "unfinished":
            self.restart()
        delay = max(puts.result() - self.cold_alone, 0.0)
        return Waits(quote=quotes.result(), delay=delay, outcome=outcome)

    def restart(self) -> None:
        """With empty caches."""
        self.service.__exit__()
        self._start()

    def _start(self) -> None:
        self.service = Service()
        self._cached_quote()

    def _cached_quote(self) -> None:
        self.service.ok("/v1/price", PAPER)

    def _cold_put(self) -> None:
        self.service.ok("/v1/price", cold())


def _send(url: str, load: Load) -> str:
    """The status of the answer. A surface that is accepted is polled until it is solved."""

    def once(client: httpx.Client) -> str:
        method = "POST" if load.body else "GET"
        with client.stream(method, load.path, content=load.body) as response:
            for _ in response.iter_raw():
                pass
        location = response.headers.get("location")
        while location and (surface := client.get(location).json())["status"] != "ready":
            if surface["status"] == "failed":
                return str(surface["error"]["status"])
            time.sleep(0.05)
        return str(response.status_code)

    client = httpx.Client(base_url=url, timeout=200, trust_env=False)
    with client, ThreadPoolExecutor() as threads:
        return max(threads.map(once, [client] * load.copies), default="")
