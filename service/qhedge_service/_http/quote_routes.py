"""Routes that answer in one go: all but those of surfaces."""

import asyncio
from itertools import chain

from fastapi import APIRouter
from starlette.responses import Response

from .._pricing.pricer import Pricer
from .._schemas.backtest import BacktestRequest, BacktestResponse
from .._schemas.basket import BasketQuote, BasketRequest
from .._schemas.batch import BatchRequest
from .._schemas.calibration import CalibrateRequest, Calibration
from .._schemas.requests import PriceRequest, ProbabilityRequest
from .._schemas.responses import BatchResponse, Quote
from .json_route import ends_with_client
from .long_replies import json_array, reply_in_pieces
from .replies import BODY_PROBLEMS, json_reply


def add_quote_routes(router: APIRouter, pricer: Pricer) -> None:
    @router.post("/v1/price", response_model=Quote, responses=BODY_PROBLEMS, tags=["quotes"])
    async def price(body: PriceRequest) -> Response:
        """The least capital that covers the payoff with the given probability, and its hedge."""
        return json_reply(await pricer.quote(body))

    @router.post("/v1/probability", response_model=Quote, responses=BODY_PROBLEMS, tags=["quotes"])
    async def probability(body: ProbabilityRequest) -> Response:
        """The quote with the highest probability that the budget buys."""
        return json_reply(await pricer.quote(body))

    @router.post(
        "/v1/price/batch", response_model=BatchResponse, responses=BODY_PROBLEMS, tags=["quotes"]
    )
    @ends_with_client
    async def price_batch(body: BatchRequest) -> Response:
        """Price a book. Each distinct surface is solved once, and a bad item fails alone."""
        results = await pricer.batch(body)
        return reply_in_pieces(chain([b'{"results":'], json_array(results), [b"}"]))

    @router.post(
        "/v1/backtest", response_model=BacktestResponse, responses=BODY_PROBLEMS, tags=["quotes"]
    )
    async def backtest(body: BacktestRequest) -> Response:
        """Simulate the hedge, re-read from current wealth on each date."""
        found = await pricer.result(await asyncio.to_thread(body.call))
        return json_reply(found.entry.value)

    @router.post(
        "/v1/basket/price", response_model=BasketQuote, responses=BODY_PROBLEMS, tags=["quotes"]
    )
    async def price_basket(body: BasketRequest) -> Response:
        """A quantile hedge on the sum, the best or the worst of several assets."""
        question = await asyncio.to_thread(body.question)
        entry, cached = await pricer.result(question.call)
        quote = await asyncio.to_thread(question.answer, entry.value)
        return json_reply(quote | {"cached": cached})

    @router.post(
        "/v1/calibrate", response_model=Calibration, responses=BODY_PROBLEMS, tags=["markets"]
    )
    async def calibrate(body: CalibrateRequest) -> Response:
        """Fit a table of local volatilities to an option chain."""
        found = await pricer.result(await asyncio.to_thread(body.call))
        return json_reply(body.answer(found.entry.value))
