// A trade's risk in detail: by tenor, and for a basket or tranche by name.

import { spreadRisk } from "./calculator.js";
import { firmsIn, insuredBy, sizeOf } from "./contracts.js";
import { byId, remark } from "./dom.js";
import { scrolling, table } from "./figures.js";
import { money, percent } from "./format.js";
import { pricedOn } from "./state.js";

const holder = byId("risk");

function across(title, pairs, amount) {
  return pairs.length > 0 && scrolling(table(["", ...pairs.map(([tenor]) => String(tenor))], [[title, ...pairs.map(([, change]) => amount(change))]]));
}

function cs01ByTenor(state, { cs01 }, names) {
  const byTenor = new Map();
  for (const name of names.filter((one) => Object.hasOwn(cs01, one))) {
    state.firms[name].quotes.cds.forEach(({ maturity }, at) => byTenor.set(maturity, (byTenor.get(maturity) ?? 0) + cs01[name].buckets[at]));
  }
  return [...byTenor];
}

// A name's delta is the notional of its own CDS that has the same CS01. The quotes fix that CDS, so it needs no links.
async function deltas(state, risk, names, work, amount) {
  const { maturity, coupon = 0.01 } = state.contract;
  const trades = names.map((name) => ({ id: name, type: "cds", reference: name, maturity, coupon, recovery: state.firms[name].quotes ? undefined : 0.4 }));
  const { results } = await work.post("book", { ...pricedOn(state), contagion: [], trades, include: ["risk"] });
  const rows = results.filter((row) => row.risk).map(({ id, risk: own }) => ({ id, cs01: spreadRisk(risk, [id]), hedge: spreadRisk(risk, [id]) / spreadRisk(own, [id]) }));
  rows.sort((one, other) => Math.abs(other.hedge) - Math.abs(one.hedge));
  const cells = rows.map(({ id, cs01, hedge }) => [id, amount(cs01), amount(hedge), percent(hedge / sizeOf(state.contract)), amount(risk.jump_to_default[id])]);
  const list = scrolling(table(["Name", "CS01", "Delta", "Of our notional", "Jump to default"], cells));
  list.id = "deltas";
  return [list, remark("Selling a name's delta of protection on it hedges its spread.")];
}

export function hideRisk() {
  holder.hidden = true;
}

export async function showRisk(state, risk, work) {
  const names = firmsIn(state, insuredBy(state.contract)).filter((name) => Object.hasOwn(risk.jump_to_default, name));
  const amount = (value) => money(value, sizeOf(state.contract));
  const points = state.rates.curve?.ois_rates ?? state.rates.curve?.zero_rates ?? state.rates.curve?.discount_factors;
  const parts = [
    across("CS01", cs01ByTenor(state, risk, names), amount),
    across("IR01", (risk.ir01_buckets ?? []).map((change, at) => [points[at].at, change]), amount),
    names.length > 0 && remark(`Recovery risk: ${amount(risk.recovery01)} for one point more, on the trade and in the quotes.`),
    ...(state.contract.references ? await deltas(state, risk, names, work, amount) : []),
  ].filter(Boolean);
  holder.lastElementChild.replaceChildren(...parts);
  holder.hidden = !parts.length;
}
