"""`qhedge basket`: the quote for a request in a JSON file."""

import argparse
import json

from .._problems import ProblemError
from .._readers.files.messages import unreadable, warning, warnings_of
from .._readers.files.source import Source
from .._readers.market_data.correlation import read_correlation
from .._schemas.basket import BasketRequest
from .._schemas.parsing import validate
from .report import print_figures, run_with_bar


def basket(options: argparse.Namespace) -> int:
    if not isinstance(document := Source.of_file(options.file).document, dict):
        raise unreadable("the file must hold one request, as a JSON object")
    if options.probability or options.budget:
        document |= {"probability": options.probability, "budget": options.budget}
    if options.accuracy:
        document["accuracy"] = options.accuracy
    if options.correlation:
        try:
            document["correlation"] = read_correlation(options.correlation)
        except ProblemError as error:
            raise unreadable(f"--correlation: {error}") from None
    request = validate(BasketRequest, document)
    question = request.question()
    quote = question.answer(run_with_bar(question.call))
    quote["cached"] = False
    for doubt in warnings_of(quote):
        warning(doubt)
    if options.format == "json":
        print(json.dumps(quote, indent=2))
        return 0
    figures = {name: value for name, value in quote.items() if isinstance(value, float)}
    figures |= {f"{end}_bound": value for end, value in quote["bounds"].items()}
    for index, (asset, shares) in enumerate(
        zip(request.assets, quote["hedge"]["shares"], strict=True)
    ):
        figures[f"shares[{index}] {asset.name or ''}".strip()] = shares
    print_figures({"": figures | {"cash": quote["hedge"]["cash"]}})
    return 0
