"""A backtest's result, as an answer carries it."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

from qhedge import Backtest


def backtest_body(result: Backtest) -> dict[str, Any]:
    """What was not asked for is left out."""
    figures = asdict(replace(result, outcomes=None, ledger=None))
    body = {name: value for name, value in figures.items() if value is not None}
    body["shortfall_quantiles"] = [
        {"level": level, "shortfall": value} for level, value in result.shortfall_quantiles.items()
    ]
    bins = zip(pairwise(body.pop("histogram_edges")), body.pop("histogram_shares"), strict=True)
    body["shortfall_histogram"] = [
        {"low": low, "high": high, "share": share} for (low, high), share in bins
    ]
    for outcome in body.get("risk", {}).values():
        if isinstance(outcome, dict) and outcome["tail"] is None:
            del outcome["tail"]
    for name, table in (("outcomes", result.outcomes), ("ledger", result.ledger)):
        if table:
            body[name] = {column: values.tolist() for column, values in table.to_dict().items()}
    return body
