// The controls for how spreads move. Only exposure needs them, so the other views show them only once they are set.

import { PERCENT } from "./format.js";

export function spreadsSection(controls) {
  const { view, spreads, book } = controls.state;
  if (spreads.volatility === undefined && view !== "counterparty" && !(view === "book" && book.withCva)) return undefined;
  return controls.group("How spreads move", ["spreads"], "section", [
    controls.input("Spread volatility (%)", ["spreads", "volatility"], { scale: PERCENT, placeholder: "such as 60" }),
    controls.input("Correlation (%)", ["spreads", "correlation"], { scale: PERCENT, placeholder: "0" }),
    controls.input("Their mean reversion", ["spreads", "mean_reversion"], { placeholder: "0" }),
  ]);
}
