// What a counterparty's default costs under a master agreement, and the exposure behind it.

import { Refusal, refusal } from "./api.js";
import { Chart } from "./chart.js";
import { contractSection } from "./contract-form.js";
import { asRow, describe, insuredBy, otherSide, sizeOf } from "./contracts.js";
import { byId } from "./dom.js";
import { howFound, showAnswer, tile } from "./figures.js";
import { firmOptions } from "./firms-form.js";
import { PERCENT, counted, money, plain } from "./format.js";
import { marketOf } from "./state.js";
import { years } from "./studies.js";

const NETTED = ["cds", "basket", "index"];
const view = byId("counterparty");
const chart = new Chart(byId("exposure"), 340);

// Until one is chosen, it is the other party to the trade.
function counterpartyOf({ counterparty, contract, firms }) {
  const outsiders = Object.keys(firms).filter((name) => !insuredBy(contract).includes(name));
  return otherSide(contract) ?? counterparty.firm ?? outsiders[0];
}

function chooseCounterparty(state, name) {
  state.counterparty.firm = name;
  if (otherSide(state.contract)) state.contract[state.contract.side === "sell" ? "buyer" : "seller"] = name;
}

const usesBook = (state) => state.book.isNetted && state.book.trades;

function agreementSection(controls) {
  const { state } = controls;
  const [firms, firm] = [firmOptions(state), counterpartyOf(state)];
  const sets = [[undefined, "The contract"], [true, "From the book"]];
  return controls.group("Master agreement", ["counterparty"], "section", [
    controls.select("Counterparty", ["counterparty", "firm"], firm ? firms : [[undefined, "None"], ...firms], { value: firm, choose: (name) => chooseCounterparty(state, name) }),
    controls.input("Its recovery (%)", ["counterparty", "recovery"], { scale: PERCENT }),
    controls.input("Collateral threshold", ["collateral", "threshold"], { isMoney: true, placeholder: "no collateral" }),
    controls.select("Ourselves", ["own", "firm"], [[undefined, "Cannot default"], ...firms], { choose: (name) => (state.own.firm = name) }),
    state.own.firm && controls.input("Our recovery (%)", ["own", "recovery"], { scale: PERCENT }),
    state.book.trades && controls.select("Netting set", ["book", "isNetted"], sets, { choose: (isNetted) => (state.book.isNetted = isNetted) }),
  ]);
}

async function nettingSet(state, firm, work) {
  const riskless = { seller: undefined, buyer: undefined };
  if (usesBook(state)) {
    const trades = state.book.trades.filter((trade) => NETTED.includes(trade.type) && otherSide(trade) === firm);
    if (!trades.length) throw refusal(["book", "isNetted"], `the book has no CDS, basket or tranche with ${firm} on the other side`);
    return trades.map((trade) => ({ ...trade, ...riskless }));
  }
  if (!NETTED.includes(state.route)) throw refusal(["route"], "a netting set takes a CDS, a basket or a tranche");
  const contract = { ...state.contract, ...riskless };
  contract.coupon ??= (await work.post(state.route, { ...marketOf(state), contract })).swap_rate;
  return [asRow({ route: state.route, contract }, { id: 1 })];
}

// A fault in a trade is the contract's on this page, or else is given the trade's id.
function placed(error, state, trades) {
  if (error.detail?.[0].loc[0] !== "trades") return error;
  const { loc: [, row, ...field], msg } = error.detail[0];
  if (usesBook(state)) return refusal(["book", "isNetted"], `in the trade ${trades[row]?.id}, ${field.join(".")}: ${msg}`);
  return new Refusal([{ ...error.detail[0], loc: ["contract", ...field] }]);
}

function plotExposure({ times, expected, potential, at_default }, firm, amount) {
  const series = [
    { name: "Expected", values: expected },
    { name: `If ${firm} defaults just then`, values: at_default },
    { name: "Potential (95%)", values: potential },
  ];
  const data = { xs: times, series, gap: [0, 1], titleX: "Years from today", titleY: "Exposure, discounted", formatX: years, formatY: amount, marked: 3 };
  chart.show(data, `The shaded gap is wrong-way risk, or right-way where the line for a default is the lower: the value jumps just when ${firm} fails.`);
}

export const counterpartyView = {
  title: "Counterparty",
  sections: (controls) => [agreementSection(controls), !usesBook(controls.state) && contractSection(controls, { withParties: false })],
  outdate: () => view.classList.add("stale"),

  async show(state, work) {
    const [firm, { threshold }] = [counterpartyOf(state), state.collateral];
    if (!firm) throw refusal(["counterparty", "firm"], "add a firm to be the counterparty");
    const trades = await nettingSet(state, firm, work);
    const parties = { counterparty: { ...state.counterparty, firm }, own: state.own.firm && state.own };
    const request = { ...marketOf(state), ...parties, trades, collateral: threshold === undefined ? undefined : { threshold } };
    const answer = await work.post("cva", request).catch((error) => Promise.reject(placed(error, state, trades)));
    const amount = (value) => money(value, Math.max(...trades.map(sizeOf)));
    const subject = usesBook(state) ? `${counted(trades.length, "swap")} of the book.` : describe({ route: state.route, contract: trades[0] });
    const collateral = threshold === undefined ? "no collateral" : threshold ? `collateral beyond ${plain(threshold)}` : "full collateral";
    view.querySelector(".about").textContent = `${subject} Closed out against ${firm} on a default, with ${collateral}.`;
    const tiles = [
      tile("cva", "CVA", amount(answer.cva), `the cost of its default; ${howFound(answer, "cva", amount)}`),
      tile("dva", "DVA", amount(answer.dva), state.own.firm ? `the gain from ours; ${howFound(answer, "dva", amount)}` : "we cannot default"),
      tile("riskless-value", "Riskless value", amount(answer.riskless_value), "neither party can default"),
      tile("net-value", "Value to us", amount(answer.value), "riskless, less CVA, plus DVA"),
    ];
    showAnswer(view, tiles, answer.warnings);
    plotExposure(answer.exposure, firm, amount);
    view.classList.remove("stale");
  },
};
