"""The Prometheus metrics of one API process."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.02, 0.05, 0.2, 0.5, 2, 5, 20, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Histogram(
            "qhedge_request_seconds",
            "Time to answer a request.",
            ["route", "status"],
            buckets=_SECONDS,
            registry=registry,
        )
        lookups = Counter(
            "qhedge_cache_lookups",
            "Surfaces asked for, by who had them.",
            ["tier"],
            registry=registry,
        )
        self.memory_hits, self.redis_hits, self.misses = map(
            lookups.labels, ("memory", "redis", "miss")
        )
        self.cache_bytes = Gauge(
            "qhedge_cache_bytes", "Size of the surfaces in this process.", registry=registry
        )
        self.solves = Counter(
            "qhedge_solves", "Jobs that this process started.", ["lane"], registry=registry
        )
        self.queue_depth = Gauge(
            "qhedge_queue_depth",
            "Jobs, queued or running, that this process waits for.",
            ["lane"],
            registry=registry,
        )
        self.failures = Counter(
            "qhedge_failures", "Failed jobs and faults, by cause.", ["cause"], registry=registry
        )
        self.workers = Gauge(
            "qhedge_workers",
            "Worker processes that can take this process's jobs.",
            ["lane"],
            registry=registry,
        )
        for lane in ("quick", "long"):
            self.solves.labels(lane)
            self.queue_depth.labels(lane)
