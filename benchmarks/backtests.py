"""What the hedges of two reference contracts deliver, by how often they are rebalanced."""

from itertools import product
from unittest.mock import patch

from tqdm import tqdm

import qhedge as q
from qhedge._api.backtest.from_surfaces import FromSurfaces
from qhedge._engines.options import Options
from tests.contracts import COLLAR
from tests.references import CASES, contract_of

from .report import table


def row(name: str, probability: float, rebalances: int) -> list[object]:
    case = CASES[name]
    result = q.backtest(
        contract_of(case),
        spot=case["request"]["spot"],
        probability=probability,
        paths=20_000,
        rebalances=rebalances,
    )
    measures = result.success_ratio, result.success_rate_within_tolerance, result.success_rate
    return [name, probability, rebalances, *(f"{measure:.3f}" for measure in measures)]


def collar_row(accuracy: str) -> list[object]:
    """Every hedge is read from surfaces of this accuracy, on the same paths."""
    with patch.object(FromSurfaces, "later", Options(method="dual", accuracy=accuracy)):
        result = q.backtest(
            COLLAR, spot=110, probability=0.9, paths=20_000, rebalances=6, accuracy=accuracy
        )
    return [
        accuracy,
        *(f"{v:.4f}" for v in (result.price, result.success_ratio, result.expected_shortfall)),
    ]


def main() -> None:
    runs = list(product(("paper-put", "call"), (0.8, 0.95), (12, 252, 2000)))
    header = ["contract", "p", "rebalances", "success ratio", "within tolerance", "no shortfall"]
    table("Backtests", header, [row(*run) for run in tqdm(runs)])
    header = ["accuracy", "price", "success ratio", "expected shortfall"]
    table("The collar", header, [collar_row(accuracy) for accuracy in ("fast", "standard", "high")])


if __name__ == "__main__":
    main()
