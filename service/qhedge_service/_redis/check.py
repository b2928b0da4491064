"""What is asked of Redis when a process starts."""

from .._settings import Settings, SettingsError
from .connection import FAULTS, connect, misconfiguration

_PROBES = 8  # keys in this many hash slots: no node of a sharded cluster holds them all


def check_redis(settings: Settings, *, as_broker: bool) -> bool:
    """Whether it can be written to now. Raises if it is set up so that it never can be."""
    keys = settings.redis_keys
    probes = [keys.probe(number) for number in range(_PROBES)]
    try:
        with connect(settings.redis_address, settings.redis_timeout) as redis:
            if as_broker:
                redis.eval("return 1", len(probes), *probes)
            for probe in probes:
                redis.get(probe)
                redis.delete(probe)
    except FAULTS as error:
        if cause := misconfiguration(error, keys):
            raise SettingsError(f"QHEDGE_REDIS_URL: {cause}") from None
        return False
    return True
