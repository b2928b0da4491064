"""What the hedges of two reference contracts deliver, by how often they are rebalanced."""

from itertools import product

from tqdm import tqdm

import qhedge as q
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


def main() -> None:
    runs = list(product(("paper-put", "call"), (0.8, 0.95), (12, 252, 2000)))
    header = ["contract", "p", "rebalances", "success ratio", "within tolerance", "no shortfall"]
    table("Backtests", header, [row(*run) for run in tqdm(runs)])


if __name__ == "__main__":
    main()
