"""Live calls through a generated Python client. Takes the service's URL."""

import sys

from qhedge_client import Client, models
from qhedge_client.api.quotes import price, price_batch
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
batch = models.BatchRequest([models.BatchItem(**trade, probability=0.8, id="a")])
results = price_batch.sync(client=client, body=batch).results
problem = price.sync(client=client, body=models.PriceRequest(**trade, probability=80))
print(quote.price, columns.prices[0], results[0].quote.price, problem.errors[0].field)
