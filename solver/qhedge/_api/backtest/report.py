"""What a backtest is asked to report, checked; and that report, from how the paths ended."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.checks import check_probability, check_range
from ..._core.errors import InvalidInputError
from ..._core.inputs import checked_number, limited_list, number, whole_number
from ..._core.points import is_single
from ..._core.types import Array
from ..._core.warnings import QHedgeWarning
from ..._instruments.cohort import Survivors
from ..._instruments.contract import Contract
from ..._instruments.payoff_scales import natural_scales
from ..._numerics.floating import ROUNDING
from ..._results.backtest import Backtest, Risk
from ..._results.paths import Outcomes
from ..._results.quote import Quote
from ..._simulation.statistics import Settlement, frequency, shortfall_rounding
from .scenarios import Scenarios
from .trading import Traded

MAX_LEVELS = 100
_MAX_TOLERANCE = 1e150  # beyond any payoff, and still finite when it is doubled
_DEFAULT_TOLERANCE = 0.01  # of the payoff's natural size
_COUNTS_STREAM = 1  # of random numbers, apart from the spots': a cohort leaves those as they were


class Report:
    """The arguments are those of `backtest`, but for `risk_by_default`.

    Attributes:
        has_risk: whether the hedge is set beside others.
        ledger: the index of the path to write down, if any.
    """

    def __init__(
        self,
        contract: Contract,
        scenarios: Scenarios,
        *,
        seed: int,
        shortfall_tolerance: object,
        risk: bool | None,
        risk_by_default: bool,
        levels: object,
        per_path: bool,
        ledger: object,
    ) -> None:
        self._contract = contract
        self._scenarios = scenarios
        self._seed = seed
        self._lives = max(Survivors(contract.cohort).mean, 1.0) if contract.cohort else 1.0
        self._tolerance = _DEFAULT_TOLERANCE * natural_scales(contract.payoff).value * self._lives
        if shortfall_tolerance is not None:
            self._tolerance = number("shortfall_tolerance", shortfall_tolerance)
            check_range("shortfall_tolerance", self._tolerance, 0.0, _MAX_TOLERANCE)
        self._levels = _checked_levels(levels)
        self.has_risk = (risk_by_default or bool(self._levels)) if risk is None else bool(risk)
        if self._levels and not self.has_risk:
            raise InvalidInputError("levels", "are reported under risk, which is false; omit that")
        self._per_path = bool(per_path)
        self.ledger = None if ledger is None else _checked_path(ledger, scenarios.paths)

    def warnings(self) -> Iterator[QHedgeWarning]:
        paths = self._scenarios.paths
        for index, level in enumerate(self._levels):
            if (1 - level) * paths < 1 - ROUNDING:
                message = (
                    f"leaves less than one of the {paths} paths in the tail, so its var and cte "
                    "are the worst loss, and their standard errors say nothing"
                )
                yield QHedgeWarning("dubious_input", f"levels[{index}]", message)

    def of(self, first: Quote[float], traded: Traded) -> Backtest:
        """`first` is today's quote."""
        payoff = self._contract.payoff
        survivors = self._drawn_survivors()
        payoffs = payoff(traded.final_spots) * (1.0 if survivors is None else survivors)
        hedge = Settlement(payoffs, traded.hedge, self._lives * shortfall_rounding(payoff))
        outcomes = Outcomes(
            final_spots=traded.final_spots,
            payoffs=payoffs,
            wealths=traded.hedge,
            costs=traded.costs,
            survivors=survivors,
        )
        return replace(
            hedge.summary(first.price, self._tolerance, self._scenarios.independent_paths),
            risk=self._risk(first, hedge, traded) if self.has_risk else None,
            outcomes=outcomes if self._per_path else None,
            ledger=traded.ledger,
        )

    def _drawn_survivors(self) -> Array | None:
        if not self._contract.cohort:
            return None
        random = np.random.default_rng([self._seed, _COUNTS_STREAM])
        return Survivors(self._contract.cohort).draw(self._scenarios.paths, random)

    def _risk(self, first: Quote[float], hedge: Settlement, traded: Traded) -> Risk:
        independent_paths = self._scenarios.independent_paths
        tails = self._levels, independent_paths
        cap = self._contract.max_shortfall
        cap_breach_rate = (
            None if cap is None else frequency(~hedge.is_within(cap + self._tolerance))
        )
        return Risk(
            hedge=hedge.outcome(first.price, *tails),
            delta_hedge=hedge.against(traded.delta_hedge).outcome(first.full_hedge_price, *tails),
            unhedged=hedge.against(traded.unhedged).outcome(first.price, *tails),
            cap_breach_rate=cap_breach_rate,
            paths=self._scenarios.paths,
            independent_paths=independent_paths,
        )


def _checked_levels(given: object) -> list[float]:
    """A single one will do for a list."""
    if given is None:
        return []
    listed = [given] if is_single(given) else limited_list("levels", given, MAX_LEVELS)
    return [checked_number(f"levels[{at}]", one, _check_level) for at, one in enumerate(listed)]


def _check_level(field: str, level: float) -> None:
    check_probability(field, level)
    if level == 1:
        raise InvalidInputError(field, "must be below 1, which leaves no tail; see worst_shortfall")


def _checked_path(given: object, paths: int) -> int:
    if isinstance(given, bool):
        raise InvalidInputError("ledger", f"must be a path's index, such as 0, got {given}")
    path = whole_number("ledger", given)
    if not 0 <= path < paths:
        raise InvalidInputError("ledger", f"must be a path's index, 0 to {paths - 1}, got {path}")
    return path
