// Lets the user say which column of a file is which field.

import { html } from "./dom.js";

const named = (...fields) => fields.map((field) => [field, field[0].toUpperCase() + field.slice(1).replaceAll("_", " ")]);
const FIELDS = {
  trades: [
    ...named("id", "type", "reference", "counterparty", "side"),
    ["protection", "Long or short protection"],
    ["risk", "Long or short risk"],
    ...named("notional", "coupon", "fixed_rate", "maturity", "recovery", "currency", "issuer", "borrower", "seller", "buyer"),
  ],
  quotes: named("name", "tenor", "spread", "upfront", "price", "coupon", "recovery"),
  curve: named("tenor", "rate"),
  series: named("date", "rate"),
  agreements: named("counterparty", "recovery", "threshold", "own_threshold", "initial_margin", "margin_period"),
};

// The headers that a message of the service lists, which it writes in one or the other kind of quotation marks.
export const headersIn = (message) => [...message.matchAll(/'([^']+)'|"([^"]+)"/g)].map(([, one, other]) => one ?? other);

// `chosen` maps headers to fields, and `onChoice` is given it with one more.
export function columnChoices(kind, headers, chosen, isOpen, onChoice) {
  const fields = [[undefined, "As the page reads it"], ["ignore", "Pass it over"], ...FIELDS[kind]];
  const choice = (header) => {
    const onchange = ({ target }) => onChoice(new Map([...new Map(chosen).set(header, fields[target.selectedIndex][0])].filter(([, field]) => field)));
    const items = fields.map(([field, text]) => html("option", { selected: field === chosen.get(header) }, text));
    return html("div", { class: "field" }, html("label", {}, html("span", {}, header), html("select", { onchange }, items)));
  };
  const boxes = [...new Set(headers)].filter(Boolean).map(choice);
  return boxes.length > 0 && html("details", { open: isOpen || chosen.size > 0 }, html("summary", {}, "Say which column is which"), html("div", { class: "fields" }, boxes));
}
