// Worked examples, as states of the form.

const lines = (object) =>
  `{${Object.entries(object).map(([name, value]) => `"${name}": ${JSON.stringify(value)}`).join(",\n ")}}`;
const SMILE = { 0.25: [0.31, 0.25, 0.2, 0.17, 0.16], 1: [0.27, 0.235, 0.205, 0.182, 0.168] };

export const EXAMPLES = {
  put: {},
  capped: { max_shortfall: "10", accuracy: "fast" },
  dates: { trading: "discrete", transaction_cost: "0.002", low: "-1", high: "0" },
  cohort: { lives: "1000", survival: "0.9", maturity: "5", short_fee: "0", borrowing_rate: "0.02" },
  curves: {
    maturity: "2",
    shapes: lines({
      curves: {
        lending_rate: { times: [0.5, 2], values: [0.04, 0.035] },
        borrowing_rate: { times: [0.5, 2], values: [0.046, 0.043] },
      },
      dividends: [{ time: 0.25, amount: 2 }, { time: 1.25, fraction: 0.02 }],
    }),
    short_fee: "0",
  },
  smile: {
    quotes: Object.entries(SMILE)
      .flatMap(([years, row]) => row.map((volatility, k) => `${years} ${80 + 10 * k} ${volatility}`))
      .join("\n"),
    borrowing_rate: "0.03",
    short_fee: "0",
  },
  worst: {
    basket: lines({
      underlying: "worst",
      assets: [
        { name: "A", spot: 100, volatility: 0.25, drift: 0.07 },
        { name: "B", spot: 100, volatility: 0.3, drift: 0.08 },
      ],
      correlation: [[1, 0.5], [0.5, 1]],
    }),
    lending_rate: "0.03",
    borrowing_rate: "0.03",
  },
};
