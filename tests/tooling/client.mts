// Live calls through a generated TypeScript client. Takes the service's URL.
import createClient from "openapi-fetch";
import type { components, paths } from "./qhedge.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });
const body: components["schemas"]["PriceRequest"] = {
  payoff: { type: "put", strike: 30 },
  market: { volatility: 0.25, drift: 0.05, lending_rate: 0, borrowing_rate: 0.05 },
  maturity: 1,
  spot: 30,
  probability: 0.8,
};
const quote = (await client.POST("/v1/price", { body })).data!;
const columns = await client.POST("/v1/surfaces/{id}/query", {
  params: { path: { id: quote.surface_id! } },
  body: { spots: [30], probabilities: [0.8] },
});
const batch = await client.POST("/v1/price/batch", { body: { items: [{ ...body, id: "a" }] } });
const { error } = await client.POST("/v1/price", { body: { ...body, probability: 80 } });

function near(found: number, expected: number) {
  if (!(Math.abs(found - expected) < 0.02)) throw new Error(`${found} is not ${expected}`);
}
const quotes = [27, 33].map((strike) => ({ maturity: 1, strike, implied_volatility: 0.25 }));
const fit = await client.POST("/v1/calibrate", { body: { spot: 30, market: { lending_rate: 0 }, quotes } });
const market = { ...body.market, volatility: null, local_volatility: fit.data!.local_volatility };
near((await client.POST("/v1/price", { body: { ...body, market } })).data!.price, quote.price);
const basket = await client.POST("/v1/basket/price", {
  body: {
    assets: [{ spot: 30, volatility: 0.25, drift: 0.05 }],
    correlation: [[1]],
    underlying: "sum",
    payoff: body.payoff,
    maturity: 1,
    lending_rate: 0,
    borrowing_rate: 0.05,
    probability: 0.8,
  },
});
near(basket.data!.price, quote.price);
const trial = await client.POST("/v1/backtest", { body: { ...body, method: "discrete", rebalances: 2 } });
near(trial.data!.risk!.hedge.success_rate, 0.8);
console.log(quote.price, columns.data!.prices[0], batch.data!.results[0].quote!.price, error!.errors![0].field);
