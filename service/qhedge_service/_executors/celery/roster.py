"""Which workers are alive: for each lane, a set of entries that lapse on Redis's own clock."""

import math
from typing import NamedTuple

from redis import Redis

from ..._redis.keys import Keys
from ..lanes import Lane

ENTRY_SECONDS = 5

_SIGN = """
local now = redis.call('time')[1]
redis.call('zadd', KEYS[1], now + ARGV[2], ARGV[1])
redis.call('zremrangebyscore', KEYS[1], '-inf', now)
"""
_READ = "return redis.call('zrangebyscore', KEYS[1], '(' .. redis.call('time')[1], '+inf')"


class Node(NamedTuple):
    """One lane's worker, with its pool of processes."""

    solver_version: int
    processes: int
    pid: int
    host: str
    time_limit: float  # of a solve, in seconds

    def __str__(self) -> str:
        return ":".join(map(str, self))


def sign_in(redis: Redis, keys: Keys, lane: Lane, node: Node) -> None:
    redis.eval(_SIGN, 1, keys.roster(lane), str(node), ENTRY_SECONDS)


def sign_out(redis: Redis, keys: Keys, lane: Lane, node: Node) -> None:
    redis.zrem(keys.roster(lane), str(node))


def alive(redis: Redis, keys: Keys, lane: Lane) -> list[Node]:
    return [_node(entry.decode()) for entry in redis.eval(_READ, 1, keys.roster(lane))]


def processes(redis: Redis, keys: Keys, lane: Lane, solver_version: int) -> int:
    """Those that can run the jobs of this version."""
    nodes = alive(redis, keys, lane)
    return sum(node.processes for node in nodes if node.solver_version >= solver_version)


def _node(entry: str) -> Node:
    """Releases up to 0.2 do not state their time limit."""
    version, size, pid, host, *stated = entry.split(":")
    return Node(
        solver_version=int(version),
        processes=int(size),
        pid=int(pid),
        host=host,
        time_limit=float(stated[0]) if stated else math.inf,
    )
