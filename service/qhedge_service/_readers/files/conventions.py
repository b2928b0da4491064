"""What a file's cells say about its conventions, such as its decimal mark."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple


class Evidence(NamedTuple):
    witnesses: dict[str, str]  # for each convention, a cell that can be read under it alone
    doubtful: list[tuple[str, str]]  # the cells whose value depends on it, each after its place


def evidence_of(
    cells: Iterable[tuple[str, object]], readings_of: Callable[[str], Mapping[str, object]]
) -> Evidence:
    """`readings_of` gives a text's value under each convention that it can be read with."""
    evidence = Evidence(witnesses={}, doubtful=[])
    for place, text in cells:
        if not isinstance(text, str):
            continue
        readings = readings_of(text)
        if len(readings) == 1:
            (convention,) = readings
            evidence.witnesses[convention] = text
        elif len(set(readings.values())) > 1:
            evidence.doubtful.append((place, text))
    return evidence
