"""Where surfaces of each stored format live, so that several releases can share a Redis.

Releases up to 0.2 look under a surface's plain key, and delete what they cannot read there. So only
their formats ever go under it. A later format goes under the key with `:format-N` at its end.

The format in a surface's own header is still what counts. Should a newer one lie under the plain
key, this release leaves it there, and keeps its own under `:format-3`.
"""

from qhedge._api.internal import FORMAT_VERSION, TILES_FORMAT

FIRST_RELEASE_FORMAT = 2
_LAST_PLAIN_FORMAT = 3
_SUFFIX = ":format-"


def storage_keys(key: str, written_in: int = TILES_FORMAT) -> list[str]:
    """The keys under which a result that this release reads may lie.

    A new one, which is written in this format, goes under the first; or under the next if a newer
    format holds that one.
    """
    if not key.startswith("surface:"):
        return [key]
    others = [v for v in range(_LAST_PLAIN_FORMAT, FORMAT_VERSION + 1) if v != written_in]
    named = [f"{key}{_SUFFIX}{version}" for version in (written_in, *others)]
    return [key, *named] if written_in <= _LAST_PLAIN_FORMAT else [*named, key]


def format_under(storage_key: str) -> int:
    """The format to write there. An older replica that orders a surface gets one that it reads."""
    _, is_named, version = storage_key.rpartition(_SUFFIX)
    return int(version) if is_named else _LAST_PLAIN_FORMAT
