// What the page needs to know of a request's market. Prices never depend on these.

import { evenly } from "./numbers.js";

const USUAL_VOLATILITY = 0.2; // for a market that has no single one

/** About how far the log spot moves in this time, to give a chart its range of spots. */
export const logSpotDeviation = (market, years) => (market.volatility ?? USUAL_VOLATILITY) * Math.sqrt(years) || 0;

/** `count` spots, evenly spaced in the log, up to `reach` on either side of this one's. */
export const spotsAround = (spot, reach, count) => evenly(-reach, reach, count).map((move) => spot * Math.exp(move));

export const isFlat = (market) => !["curves", "dividends", "local_volatility", "local_drift"].some((name) => market[name]);
