// Calls to the service. A refusal is thrown as a Refusal that holds the problem's body.

export class Refusal extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export const access = { key: "" }; // kept in memory only

export async function call(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (access.key) headers.Authorization = `Bearer ${access.key}`;
  const options = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
  const response = await fetch(`v1/${path}`, options);
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer);
  return answer;
}

export const price = (request) => call("price", request);
export const basket = (request) => call("basket/price", request);
export const calibrate = (request) => call("calibrate", request);
export const backtest = (request) => call("backtest", request);
export const hedge = (id, request) => call(`surfaces/${id}/hedge`, request);
/** This route alone is private to the page. */
export const readChain = (request) => call("_explorer/chain", request);
/** The route that answers a request with a probability, or one with a budget. */
export const routeFor = (request) => ("budget" in request ? "probability" : "price");

/** Prices and shares as tables by spot and then probability. `onProgress` gets 0 to 1. */
export async function table(contract, spots, probabilities, onProgress) {
  const spot_range = { low: spots[0], high: spots.at(-1) };
  let surface = await call("surfaces", { ...contract, spot_range });
  while (surface.status !== "ready") {
    if (surface.error) throw new Refusal(surface.error);
    onProgress(surface.progress);
    await new Promise((resume) => setTimeout(resume, 50));
    surface = await call(`surfaces/${surface.id}`);
  }
  const columns = await call(`surfaces/${surface.id}/query`, {
    spots: spots.flatMap((spot) => probabilities.map(() => spot)),
    probabilities: spots.flatMap(() => probabilities),
  });
  const width = probabilities.length;
  const rows = (column) => spots.map((_, i) => column.slice(i * width, (i + 1) * width));
  return { prices: rows(columns.prices), shares: rows(columns.shares) };
}

export function curlLine(route, request) {
  const key = access.key ? ' -H "Authorization: Bearer $QHEDGE_KEY"' : "";
  const body = JSON.stringify(request).replaceAll("'", "'\\''");
  return `curl -s ${new URL(`v1/${route}`, location.href)}${key} -d '${body}'`;
}
