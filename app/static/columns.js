// Shows what each column of a file became and what was assumed, and lets the user say otherwise.

import { html, remark } from "./dom.js";
import { counted } from "./format.js";

const named = (...fields) => fields.map((field) => [field, field[0].toUpperCase() + field.slice(1).replaceAll("_", " ")]);
const FIELDS = {
  trades: [
    ...named("id", "type", "reference", "counterparty", "side"),
    ["protection", "Long or short protection"],
    ["risk", "Long or short risk"],
    ...named("notional", "coupon", "fixed_rate", "maturity", "recovery", "currency", "issuer", "borrower", "seller", "buyer"),
    ...named("start_date", "trade_date", "frequency", "day_count", "margin", "factor", "status"),
  ],
  quotes: named("name", "tenor", "spread", "upfront", "price", "coupon", "recovery"),
  curve: named("tenor", "rate", "discount_factor", "zero_rate"),
  series: named("date", "rate"),
  agreements: named("counterparty", "recovery", "threshold", "own_threshold", "initial_margin", "margin_period"),
};

const MOST_SHOWN = 200;

// `columns` are as the service lists them. `chosen` maps headers to fields, and `onChoice` is given it with one more.
export function columnChoices(kind, columns, chosen, isOpen, onChoice) {
  const choice = ([header, read]) => {
    const asRead = chosen.has(header) || read === undefined ? "As the page reads it" : read ? `Read as ${read.replaceAll("_", " ")}` : "Not read";
    const fields = [[undefined, asRead], ["ignore", "Pass it over"], ...FIELDS[kind]];
    const onchange = ({ target }) => onChoice(new Map([...new Map(chosen).set(header, fields[target.selectedIndex][0])].filter(([, field]) => field)));
    const items = fields.map(([field, text]) => html("option", { selected: field === chosen.get(header) }, text));
    return html("div", { class: "field" }, html("label", {}, html("span", {}, header), html("select", { onchange }, items)));
  };
  const byHeader = new Map([...[...chosen.keys()].map((header) => ({ header })), ...columns].map(({ header, field }) => [header, field]));
  const boxes = [...byHeader].filter(([header]) => header).slice(0, MOST_SHOWN).map(choice);
  return boxes.length > 0 && html("details", { open: isOpen || chosen.size > 0 }, html("summary", {}, "Which column is which"), html("div", { class: "fields" }, boxes));
}

export function assumptions(assumed) {
  const words = (name) => name.replaceAll(/[_.]/g, " ");
  const items = assumed.map(({ type, field, value, rows }) => remark(`${counted(rows, words(type) + " row")}, ${words(field)}: ${value}`));
  return items.length > 0 && html("details", { class: "assumed" }, html("summary", {}, "What was assumed"), items);
}
