// What the market's calculator shows of a trade: its settlement, its risk and its cash flows.

import { asRow, firmsIn, insuredBy, otherSide, sizeOf } from "./contracts.js";
import { remark } from "./dom.js";
import { scrolling, table } from "./figures.js";
import { basisPoints, fixed, money, percent, sum } from "./format.js";
import { pricedOn } from "./state.js";

const own = (byFirm, names) => names.filter((name) => Object.hasOwn(byFirm, name)).map((name) => byFirm[name]);

export const spreadRisk = ({ cs01, intensity01 }, names) => sum([...own(cs01, names).map(({ total }) => total), ...own(intensity01, names)]);

// The trade as it is and, if a party to it can default, the same between parties that cannot.
export async function withRisk(state, work) {
  const { seller, buyer } = state.contract;
  const trades = [asRow(state, { id: 0 }), ...(seller || buyer ? [asRow(state, { id: 1, seller: undefined, buyer: undefined })] : [])];
  return (await work.post("book", { ...pricedOn(state), trades, include: ["risk"] })).results;
}

export function calculator(state, rows) {
  const { contract } = state;
  const [names, [first]] = [firmsIn(state, insuredBy(contract)), rows];
  const amount = (value) => money(value, sizeOf(contract));
  const isQuoted = names.some((name) => state.firms[name]?.quotes);
  const largest = (values) => values.reduce((one, other) => (Math.abs(other) > Math.abs(one) ? other : one), 0);
  /** @type {any[]} */
  const columns = [
    first.standard?.accrued !== undefined && [
      ["Clean upfront", ({ standard }) => amount(standard.clean_upfront)],
      ["Accrued", ({ standard }) => amount(standard.accrued)],
      ["Cash settlement", ({ standard }) => amount(standard.cash_settlement)],
    ],
    first.standard?.quoted_spread !== undefined && [["Quoted spread", ({ standard }) => (standard.quoted_spread === undefined ? "none" : basisPoints(standard.quoted_spread))]],
    first.risk && [
      names.length && [isQuoted ? "CS01" : "Intensity +1 bp", ({ risk }) => amount(spreadRisk(risk, names))],
      ["IR01", ({ risk }) => amount(risk.ir01)],
      names.length && [names.length > 1 ? "Largest jump to default" : "Jump to default", ({ risk }) => amount(largest(own(risk.jump_to_default, names)))],
    ].filter(Boolean),
  ].filter(Boolean).flat();
  if (!columns.length) return [];
  const labels = [otherSide(contract) ? `With ${otherSide(contract)}` : "This trade", "No counterparty risk"];
  const lines = rows.map((row, at) => [labels[at], ...columns.map(([, cell]) => cell(row))]);
  const settles = first.standard?.accrued !== undefined && `The buyer pays the cash settlement on ${first.standard.settlement_date}.`;
  const moves = first.risk && `Risk is the change in our value, for ${[names.length > 1 ? "the references" : names[0], "rates"].filter(Boolean).join(" and for ")}.`;
  return [scrolling(table(["", ...columns.map(([name]) => name)], lines)), remark([settles, moves].filter(Boolean).join(" "))];
}

export function cashFlows(contract, schedule) {
  const amount = (value) => fixed(value, sizeOf(contract) < 1000 ? 6 : 2);
  const [first] = schedule;
  /** @type {any[]} */
  const known = [
    first.payment_date ? ["Paid on", "payment_date", String] : ["Paid in (years)", "payment_time", (years) => fixed(years, 3)],
    ["From", "start_date", String],
    ["To", "end_date", String],
    ["Amount", "amount", amount],
    ["Floating", "floating_amount", amount],
    ["Interest", "interest", amount],
    ["Balance", "balance", amount],
    ["Discount factor", "discount_factor", (factor) => fixed(factor, 6)],
    ["Chance it is paid", "survival", percent],
    ["Expected loss", "expected_loss", amount],
  ];
  const columns = known.filter(([, field]) => field in first);
  return table(columns.map(([name]) => name), schedule.map((period) => columns.map(([, field, format]) => format(period[field]))));
}
