// The price, and what the counterparty costs.

import { byId, html } from "./dom.js";
import { basisPoints, fixed, money } from "./format.js";
import { notionalOf } from "./studies.js";

function tile(id, title, figure, note) {
  return html("div", {}, html("dt", {}, title), html("dd", { class: "figure", id }, figure), html("dd", { class: "note" }, note));
}

export function showFigures(request, answer) {
  const amount = (value) => money(value, notionalOf(request));
  const { standard, standard_errors: errors } = answer;
  const how = errors ? `simulated, ± ${basisPoints(errors.swap_rate)}` : "exact";
  const side = request.contract.side === "sell" ? "seller" : "buyer";
  const tiles = [
    tile("swap-rate", "Swap rate", basisPoints(answer.swap_rate), how),
    tile("riskless-rate", "Without counterparty risk", basisPoints(answer.without_counterparty_risk.swap_rate), "seller and buyer cannot default"),
    "value" in answer
      ? tile("value", `Value to the ${side}`, amount(answer.value), standard ? `clean price ${fixed(standard.clean_price, 3)}` : "at the coupon")
      : tile("protection", "Protection leg", amount(answer.protection_leg), "give a coupon for a value"),
    tile("adjustment", "Counterparty adjustment", amount(answer.counterparty_adjustment), `to the ${side}; negative is a cost`),
  ];
  byId("figures").replaceChildren(...tiles);
  byId("warnings").replaceChildren(...answer.warnings.map(({ message }) => html("li", {}, message)));
}
