"""A request for one quote: the work that it needs, and its answer."""

from typing import Any, cast

from .._contract import Contract
from .._engines.choice import choose
from .._engines.interface import slice_at
from .._errors import check_budget, check_price, check_probability
from .._options import Options
from .._quote import Quote
from .._result import Surface
from .calls import Call, surface_call


class Question:
    """Making one raises every error that the request can have, before anything is solved."""

    def __init__(
        self,
        contract: Contract,
        spot: float,
        probability: float | None,
        budget: float | None,
        **options: Any,
    ) -> None:
        check_price("spot", spot)
        if budget is not None:
            check_budget("budget", given := budget)
        else:
            check_probability("probability", given := cast(float, probability))
        self._contract, self._point, self._is_budget = contract, (spot, given), budget is not None
        self._engine = engine = choose(contract, settled := Options(**options))
        self.method = engine.name if contract.maturity else "closed_form"
        self.surface: Call | None = None
        """The surface that the answer is read from, if it needs one."""
        if contract.maturity and not engine.is_exact:
            spot_range = engine.range_around(contract, settled, spot)
            self.surface = surface_call(contract, settled, spot_range, ())

    def answer(self, surface: Surface | None) -> Quote[float]:
        source = surface or slice_at(self._engine, self._contract, 0.0)
        return (source.probability if self._is_budget else source.price)(*self._point)
