// The band of positions on the next trading date, for a hedger who has followed today's quote.

import * as api from "./api.js";
import { logSpotDeviation } from "./market.js";
import { evenly } from "./numbers.js";
import { Plot } from "./plot.js";

const REACH = 4; // standard deviations of the spot's move until that date
const SPOTS = 81;

/** `ledger` is any path's account, from a backtest of the quote. */
export async function fetchBand(request, quote, ledger) {
  const [time, held] = [ledger.times[1], quote.hedge.shares];
  const reach = REACH * logSpotDeviation(request.market, time);
  const spots = evenly(-reach, reach, SPOTS).map((move) => request.spot * Math.exp(move));

  // The ledger has booked the cost and the interest. At another spot, only the stock's value differs.
  const tradedWealth = ledger.wealths[1] - (ledger.reserves?.[1] ?? 0);
  const wealthAt = (spot) => tradedWealth + held * (spot - ledger.spots[1]);

  // A hedger at a limit trades to the band's nearer edge. It is given the cost of going from there
  // to today's position, so that it is as well off as one who holds that position.
  async function edgeFrom(limit) {
    const costAt = (spot) => (request.transaction_cost ?? 0) * spot * Math.abs(held - limit);
    const wealths = spots.map((spot) => wealthAt(spot) + costAt(spot));
    const positions = await api.hedge(quote.surface_id, { time, spots, wealths, shares_held: spots.map(() => limit) });
    return positions.shares;
  }
  const { low, high } = request.share_range ?? { low: -quote.max_shares, high: quote.max_shares };
  const [lower, upper] = await Promise.all([edgeFrom(low), edgeFrom(high)]);
  return { time, spots, held, lower, upper };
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
