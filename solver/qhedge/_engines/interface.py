"""What every engine offers. Callers ask these questions, and never an engine's name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from .._contract import Contract
from .._errors import InvalidInputError
from .._options import Options
from .._payoff import natural_scales
from .._surface.expiry import ExpirySlice
from .._surface.slices import Slice, Table, TiledSlice
from .._types import Progress
from .tiling import tile_around


class Scope(NamedTuple):
    """The surface that is wanted, checked. The first of its times is 0."""

    contract: Contract
    options: Options
    spot_range: tuple[float, float] | None
    times: tuple[float, ...]


class Solved(NamedTuple):
    tables: tuple[Table | None, ...]  # for each time; None where `Engine.exact` answers
    diagnostics: dict[str, float]
    driver: str | None = None


class Plan(NamedTuple):
    """A solve that has been checked against the limits, and not yet run."""

    spot_range: tuple[float, float]
    is_long: bool  # whether it may take many seconds
    run: Callable[[Progress], Solved]


class Engine(ABC):
    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]] = ()
    """Of the options that only some engines take."""
    is_exact: ClassVar[bool] = False
    """Whether `exact` answers at once, so that a quote needs no solve."""

    def refusal(self, contract: Contract) -> str | None:
        """Why it cannot price this contract, and what would do."""
        return None

    def marches(self, contract: Contract) -> bool:
        """Whether one solve passes through all later times, so that they come cheap."""
        return False

    def range_around(
        self, contract: Contract, options: Options, spot: float
    ) -> tuple[float, float]:
        """The spots of the surface that a quote is read from. Neighbouring spots get the same."""
        return tile_around(contract, spot)

    @abstractmethod
    def plan(self, scope: Scope) -> Plan:
        """For a maturity above 0."""

    def exact(self, contract: Contract, time: float) -> Slice:
        """The quotes at a time before expiry for which it stores no table."""
        raise InvalidInputError(None, f"not a qhedge surface: {self.name} has no table at {time:g}")


def slice_at(engine: Engine, contract: Contract, time: float, table: Table | None = None) -> Slice:
    if table:
        return TiledSlice(table, natural_scales(contract.payoff))
    return (
        ExpirySlice(contract.payoff) if time == contract.maturity else engine.exact(contract, time)
    )
