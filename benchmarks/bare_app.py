"""The yardstick for HTTP: a FastAPI route that parses a price request, and does no more."""

from fastapi import FastAPI
from pydantic import BaseModel


class Payoff(BaseModel):
    type: str
    strike: float
    quantity: float = 1.0


class Market(BaseModel):
    volatility: float
    drift: float
    lending_rate: float
    borrowing_rate: float | None = None
    dividend_yield: float = 0.0
    short_fee: float = 0.0


class PriceRequest(BaseModel):
    payoff: Payoff
    maturity: float
    market: Market
    spot: float
    probability: float


app = FastAPI()


@app.post("/v1/price")
async def price(body: PriceRequest) -> dict[str, float]:
    return {"spot": body.spot}


@app.get("/healthz")
async def health() -> None:
    return None
