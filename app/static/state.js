// The page's state, and the parts of it that go into requests.

import { followQuotes } from "./recovery.js";

const hasVolatility = (spreads) => spreads?.volatility !== undefined;

export const marketOf = ({ valuation_date, currency, rates, firms, groups, contagion, spreads }) =>
  ({ valuation_date, currency, rates, firms, groups, contagion, spreads: hasVolatility(spreads) ? spreads : undefined });

// The market with its method, which is what every pricing request begins with.
export const pricedOn = (state, method = {}) => ({ ...marketOf(state), method: { engine: state.engine ?? "fast", ...method } });

function today() {
  const now = new Date();
  return new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate())).toISOString().slice(0, 10);
}

export function stateOf({ route, name, value }, view = "trade") {
  const own = structuredClone(value);
  const market = { ...marketOf(own), valuation_date: own.valuation_date && today(), spreads: own.spreads ?? {} };
  const parties = { counterparty: { recovery: 0.4 }, own: { recovery: 0.4 }, collateral: {} };
  return followQuotes({ view, preset: name, route, ...market, contract: own.contract, ...parties, book: {} });
}
