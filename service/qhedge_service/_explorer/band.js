// The band of positions on the next trading date, for a hedger who has followed today's quote.

import * as api from "./api.js";
import { logSpotDeviation, spotsAround } from "./market.js";
import { clamp } from "./numbers.js";
import { Plot } from "./plot.js";

const REACH = 3; // standard deviations of the spot's move until that date
const SPOTS = 81;
const ROUNDING = 1e-6; // of the range of positions

/** `ledger` is any path's account, from a backtest of the quote. */
export async function fetchBand(request, quote, ledger) {
  const [time, held] = [ledger.times[1], quote.hedge.shares];
  const reach = REACH * logSpotDeviation(request.market, time);
  const spots = spotsAround(request.spot, reach, SPOTS);

  // The ledger has booked the cost and the interest. At another spot, only the stock's value differs.
  const tradedWealth = ledger.wealths[1] - (ledger.reserves?.[1] ?? 0);
  const wealthAt = (spot) => tradedWealth + held * (spot - ledger.spots[1]);

  // One who starts from another position is paid back the cost of going from there to today's, and
  // so is as well off as one who holds today's.
  async function tradedFrom(start) {
    const costAt = (spot) => (request.transaction_cost ?? 0) * spot * Math.abs(held - start);
    const wealths = spots.map((spot) => wealthAt(spot) + costAt(spot));
    const positions = await api.hedge(quote.surface_id, { time, spots, wealths, shares_held: spots.map(() => start) });
    return positions.shares;
  }
  // From either limit, the policy trades to the nearer edge of its band.
  const { low, high } = request.share_range ?? { low: -quote.max_shares, high: quote.max_shares };
  const [lower, upper, traded] = await Promise.all([low, high, held].map(tradedFrom));

  // A hedge with almost no wealth left is cut back whatever it holds, so there it has no band.
  const keepsBand = (k) => Math.abs(clamp(held, [lower[k], upper[k]]) - traded[k]) < ROUNDING * (high - low);
  const edge = (shares) => shares.map((position, k) => (keepsBand(k) ? position : traded[k]));
  return { time, spots, held, lower: edge(lower), upper: edge(upper) };
}

export function drawBand(holder, { spots, held, lower, upper }) {
  const ends = [spots[0], spots.at(-1)];
  const shares = [0, held, ...lower, ...upper];
  const margin = (Math.max(...shares) - Math.min(...shares)) / 20;
  const plot = new Plot(
    holder,
    "The band of positions against the spot",
    { label: "Spot on the next date", range: ends },
    { label: "Shares held", range: [Math.min(...shares) - margin, Math.max(...shares) + margin] },
  );
  plot.legend([["No-trade band", "band", "area"], ["Today's position", "other"]]);
  plot.area(spots, lower, upper, "band");
  plot.record("Buy up to", spots, lower);
  plot.record("Sell down to", spots, upper);
  plot.line(ends, [held, held], "other");
}
