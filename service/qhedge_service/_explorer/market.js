// What the page needs to know of a request's market. Prices never depend on these.

const USUAL_VOLATILITY = 0.2; // for a market that has no single one

/** About how far the log spot moves in this time, to give a chart its range of spots. */
export const logSpotDeviation = (market, years) => (market.volatility ?? USUAL_VOLATILITY) * Math.sqrt(years) || 0;

export const isFlat = (market) => !["curves", "dividends", "local_volatility", "local_drift"].some((name) => market[name]);
