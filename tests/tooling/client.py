"""Live calls through a generated Python client. Takes the service's URL."""

import sys

from qhedge_client import Client, models
from qhedge_client.api.markets import calibrate
from qhedge_client.api.quotes import backtest, price, price_basket, price_batch
from qhedge_client.api.surfaces import query_surface

client = Client(sys.argv[1])
trade = {
    "payoff": models.Payoff(type_=models.PayoffType.PUT, strike=30),
    "market": models.Market(volatility=0.25, drift=0.05, lending_rate=0, borrowing_rate=0.05),
    "maturity": 1,
    "spot": 30,
}
quote = price.sync(client=client, body=models.PriceRequest(**trade, probability=0.8))
query = models.QueryRequest(spots=[30], probabilities=[0.8])
columns = query_surface.sync(quote.surface_id, client=client, body=query)
defaults = models.BatchItem(**trade)
batch = models.BatchRequest([models.BatchItem(probability=0.8, id="a")], defaults=defaults)
results = price_batch.sync(client=client, body=batch).results
problem = price.sync(client=client, body=models.PriceRequest(**trade, probability=80))

chain = [
    models.ImpliedQuote(maturity=1, strike=strike, implied_volatility=0.25) for strike in (27, 33)
]
fit = calibrate.sync(
    client=client,
    body=models.CalibrateRequest(spot=30, market=models.Rates(lending_rate=0), quotes=chain),
)
table = models.LocalTable.from_dict(fit.local_volatility.to_dict())
smile = trade | {
    "market": models.Market(local_volatility=table, drift=0.05, lending_rate=0, borrowing_rate=0.05)
}
fitted = price.sync(client=client, body=models.PriceRequest(**smile, probability=0.8))
assert abs(fitted.price - quote.price) < 0.01
basket = models.BasketRequest(
    assets=[models.Asset(spot=30, volatility=0.25, drift=0.05)],
    correlation=[[1]],
    underlying=models.BasketRequestUnderlying.SUM,
    payoff=trade["payoff"],
    maturity=1,
    lending_rate=0,
    borrowing_rate=0.05,
    probability=0.8,
)
assert abs(price_basket.sync(client=client, body=basket).price - quote.price) < 0.02
trial = models.BacktestRequest(
    **trade, probability=0.8, method=models.BacktestRequestMethod.DISCRETE, rebalances=2
)
assert abs(backtest.sync(client=client, body=trial).risk.hedge.success_rate - 0.8) < 0.02
print(quote.price, columns.prices[0], results[0].quote.price, problem.errors[0].field)
