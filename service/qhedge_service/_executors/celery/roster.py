"""Which workers are alive: for each lane, a set of entries that lapse on Redis's own clock."""

from typing import NamedTuple

from redis import Redis

from ..._redis.keys import Keys
from ..jobs import Lane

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

    def __str__(self) -> str:
        return ":".join(map(str, self))


def sign_in(redis: Redis, keys: Keys, lane: Lane, node: Node) -> None:
    redis.eval(_SIGN, 1, keys.roster(lane), str(node), ENTRY_SECONDS)


def sign_out(redis: Redis, keys: Keys, lane: Lane, node: Node) -> None:
    redis.zrem(keys.roster(lane), str(node))


def alive(redis: Redis, keys: Keys, lane: Lane) -> list[Node]:
    entries = (entry.decode().split(":", 3) for entry in redis.eval(_READ, 1, keys.roster(lane)))
    return [Node(int(version), int(size), int(pid), host) for version, size, pid, host in entries]
