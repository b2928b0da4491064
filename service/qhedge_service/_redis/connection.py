"""Connections to Redis. The API, the workers and Celery all read the URL here, and so agree on it.

They are blocking sockets. Such a socket times out on silence, however long a reply is, and an
event loop that is busy cannot pass for a server that is down.
"""

import os
import ssl
from contextlib import suppress
from typing import Any

from redis import ConnectionPool, Redis, exceptions
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from .keys import Keys

FAULTS = (exceptions.RedisError, OSError)
_PIECE = 128 * 1024  # of an upload: within the default timeout on a link of 2 Mbit/s


def connection_options(url: str, timeout: float) -> dict[str, Any]:
    """The arguments of a redis.ConnectionPool. TLS is verified unless the URL says otherwise."""
    # One retry, on a new connection, gets past a server that was restarted or demoted.
    stale = exceptions.ConnectionError, exceptions.ReadOnlyError
    return {
        "db": 0,
        "socket_timeout": timeout,
        "socket_connect_timeout": timeout,
        "retry": Retry(NoBackoff(), 1, supported_errors=stale),
        **parse_url(url),  # type: ignore[no-untyped-call]
        "decode_responses": False,
    }


def connect(url: str, timeout: float) -> Redis:
    """A client, which connects when it is first used."""
    return Redis.from_pool(ConnectionPool(**connection_options(url, timeout)))


def check_url(url: str) -> None:
    """Connects nowhere. The error never quotes a value of the URL, which may be secret."""
    try:
        connect(url, 1.0).connection_pool.make_connection()
    except TypeError as error:
        option = str(error).rpartition("argument ")[2]
        raise ValueError(f"has the option {option}, which its scheme does not take") from None
    except (ValueError, exceptions.RedisError):
        raise ValueError(
            "must look like redis://[user:password@]host:6379/0, rediss://... or "
            "unix:///path?db=0, with valid values for its options"
        ) from None


def check_writable(redis: Redis, keys: Keys) -> None:
    """A replica answers PING, but refuses this. A server that is merely full takes it."""
    redis.delete(keys.probe())


def check_has_room(redis: Redis, keys: Keys) -> None:
    """A full server refuses this, and so does a replica. It sets nothing, for want of the key."""
    redis.set(keys.probe(), "", xx=True)


def upload(redis: Redis, keys: Keys, job: str, data: bytes, seconds: int) -> str:
    """Put the data under a name of its own, which is returned, and lapses after `seconds`.

    It goes in pieces, since a socket times each write as a whole.
    """
    name = keys.upload(job, os.urandom(8).hex())
    view = memoryview(data)
    redis.set(name, view[:_PIECE], ex=seconds)
    try:
        for start in range(_PIECE, len(data), _PIECE):
            length = redis.append(name, view[start : start + _PIECE])
            if length != min(start + _PIECE, len(data)):
                raise exceptions.OutOfMemoryError("the upload was evicted")
    except exceptions.OutOfMemoryError:
        with suppress(*FAULTS):
            redis.delete(name)
        raise
    return name


def store(redis: Redis, keys: Keys, job: str, data: bytes, seconds: int) -> None:
    """Set a job's result. Nobody sees a part of it."""
    if len(data) <= _PIECE:
        redis.set(keys.result(job), data, ex=seconds)
    else:
        redis.rename(upload(redis, keys, job, data, seconds), keys.result(job))


def misconfiguration(error: Exception, keys: Keys) -> str | None:
    """The cause of a failure that waiting will not mend."""
    text = str(error).lower()
    if isinstance(error, exceptions.AuthenticationError) or "without any password" in text:
        return "Redis refused the user name or the password"
    if isinstance(error, exceptions.NoPermissionError) or "noperm" in text:
        return f"Redis's ACL refused a command; allow ~{keys.prefix}:* +@all -@dangerous"
    in_cluster = exceptions.AskError, exceptions.ClusterCrossSlotError, exceptions.ClusterDownError
    if not isinstance(error, exceptions.MasterDownError) and (
        isinstance(error, in_cluster) or "cluster mode" in text
    ):
        return "Redis runs in cluster mode, which is not supported; use a single primary"
    if "db index" in text:
        return "Redis has no database of this number"
    if isinstance(error.__context__, ssl.SSLCertVerificationError):
        return (
            f"Redis's certificate cannot be verified ({error.__context__.verify_message}); "
            "name its authority in the URL, as ?ssl_ca_certs=FILE"
        )
    if isinstance(error.__context__, ssl.SSLError) and "eof" not in text:
        return f"TLS with Redis failed ({error.__context__.reason})"
    return None


def cause_of(error: Exception, keys: Keys) -> str:
    """In our own words, since the error's text may quote the URL."""
    if cause := misconfiguration(error, keys):
        return cause
    if isinstance(error, exceptions.ReadOnlyError):
        return "Redis is a read-only replica"
    if isinstance(error, exceptions.OutOfMemoryError):
        return "Redis is full"
    if isinstance(error, exceptions.ResponseError):
        return "Redis refused a command"
    return "Redis cannot be reached"
