"""What a quote from a sweep is expected to take, and which markets no sweep resolves."""

from collections.abc import Collection

from ...._core.cost import Cost
from ...._core.types import Accuracy
from ...._instruments.contract import Contract


def check_limits(contract: Contract) -> None:
    pass


def swept_cost(
    contract: Contract, accuracy: Accuracy, measures: Collection[str], *, is_budget: bool
) -> Cost:
    return Cost()
