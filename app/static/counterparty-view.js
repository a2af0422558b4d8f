// What a counterparty's default costs under a master agreement, and the exposure behind it.

import { Refusal, refusal } from "./api.js";
import { Chart } from "./chart.js";
import { contractSection } from "./contract-form.js";
import { asRow, describe, otherSide, sizeOf } from "./contracts.js";
import { byId, html } from "./dom.js";
import { howFound, scrolling, showAnswer, table, tile } from "./figures.js";
import { firmOptions } from "./firms-form.js";
import { PERCENT, counted, money, plain } from "./format.js";
import { missedFit } from "./implying.js";
import { pricedOn } from "./state.js";
import { years } from "./studies.js";

const NETTED = ["cds", "basket", "index", "rate_swap"];
const POSTED_BY = [["both", "Both"], ["counterparty", "The counterparty"], ["own", "Ourselves"]];
const [view, parts] = ["counterparty", "cva-parts"].map(byId);
const chart = new Chart(byId("exposure"), 340);

// It is the other party to the trade, if that names one. Nothing else is guessed.
const counterpartyOf = ({ counterparty, contract }) => otherSide(contract) ?? counterparty.firm;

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
    controls.select("Counterparty", ["counterparty", "firm"], firm ? firms : [[undefined, "Choose one"], ...firms], { value: firm, choose: (name) => chooseCounterparty(state, name) }),
    controls.input("Its recovery (%)", ["counterparty", "recovery"], { scale: PERCENT }),
    controls.input("Collateral threshold", ["collateral", "threshold"], { isMoney: true, placeholder: "no collateral" }),
    controls.select("Ourselves", ["own", "firm"], [[undefined, "Cannot default"], ...firms], { choose: (name) => (state.own.firm = name) }),
    state.own.firm && controls.input("Our recovery (%)", ["own", "recovery"], { scale: PERCENT }),
    controls.more("More collateral terms", "collateral", [
      controls.input("Our threshold", ["collateral", "own_threshold"], { isMoney: true, placeholder: "the same" }),
      controls.select("Posted by", ["collateral", "posted_by"], POSTED_BY),
      controls.input("Initial margin", ["collateral", "initial_margin"], { isMoney: true, placeholder: "0" }),
      controls.input("Margin period", ["collateral", "margin_period"], { placeholder: "such as 14D" }),
    ]),
    state.book.trades && controls.select("Netting set", ["book", "isNetted"], sets, { choose: (isNetted) => (state.book.isNetted = isNetted) }),
  ]);
}

async function nettingSet(state, firm, work) {
  const riskless = { seller: undefined, buyer: undefined };
  if (usesBook(state)) {
    const trades = state.book.trades.filter((trade) => NETTED.includes(trade.type) && (trade.counterparty ?? otherSide(trade)) === firm);
    if (!trades.length) throw refusal(["book", "isNetted"], `the book has no swap with ${firm} on the other side`);
    return trades.map((trade) => ({ ...trade, ...riskless }));
  }
  if (!NETTED.includes(asRow(state).type)) throw refusal(["route"], "a netting set takes a CDS, a basket, a tranche or a rate swap");
  if (state.route === "rate-swap") return [asRow(state, { id: 1 })];
  const contract = { ...state.contract, ...riskless };
  contract.coupon ??= (await work.post(state.route, { ...pricedOn(state), contract })).swap_rate;
  return [asRow({ route: state.route, contract }, { id: 1 })];
}

// A fault in a trade is the contract's on this page, or else is given the trade's id.
function placed(error, state, trades) {
  if (error.detail?.[0].loc[0] !== "trades") return error;
  const { loc: [, row, ...field], msg } = error.detail[0];
  if (usesBook(state)) return refusal(["book", "isNetted"], `in the trade ${trades[row]?.id}, ${field.join(".")}: ${msg}`);
  return new Refusal([{ ...error.detail[0], loc: ["contract", ...field] }]);
}

function plotExposure({ exposure, standard_errors, engine }, firm, amount) {
  const names = { expected: "Expected", at_default: `If ${firm} defaults just then`, potential: "Potential (95%)" };
  const series = Object.entries(names).map(([field, name]) => ({ name, values: exposure[field], errors: standard_errors?.exposure[field] }));
  const isSimulated = engine === "simulation";
  const data = { xs: exposure.times, series, gap: isSimulated ? undefined : [0, 1], titleX: "Years from today", titleY: "Exposure, discounted", formatX: years, formatY: amount, marked: 3 };
  const gap = `gap between the first two lines is wrong-way risk, or right-way where the line for ${firm}'s default is the lower.`;
  chart.show(data, isSimulated ? `Simulated: each band is two standard errors on either side. The ${gap}` : `The shaded ${gap}`);
}

// The CVA again on simpler markets, each of which has one thing more than the last. The order is a choice, as they interact.
async function showParts(request, answer, work, amount) {
  const { spreads, contagion, firms } = request;
  const still = Object.fromEntries(Object.entries(firms).map(([name, firm]) => [name, { ...firm, spread_volatility: undefined }]));
  /** @type {any[]} */
  const possible = [
    ["Still spreads and no links", { firms: still, spreads: { volatility: 0 }, contagion: [] }],
    (spreads?.volatility || Object.values(firms).some((firm) => firm.spread_volatility)) && ["Spreads that move", { spreads: spreads && { ...spreads, correlation: 0 }, contagion: [] }],
    spreads?.volatility && spreads.correlation && ["Their correlation", { contagion: [] }],
    contagion.length && ["Links", {}],
  ];
  const steps = possible.filter(Boolean);
  const rows = [];
  let before = 0;
  for (const [name, changes] of steps.length > 1 ? steps : []) {
    const found = rows.length === steps.length - 1 ? answer : await work.post("cva", { ...request, ...changes, times: [0] });
    rows.push([name, amount(found.cva - before), amount(found.cva), howFound(found, "cva", amount)]);
    before = found.cva;
  }
  parts.replaceChildren(html("h2", {}, "What the CVA is made of"), scrolling(table(["", "Adds", "CVA so far", ""], rows)));
  parts.hidden = !rows.length;
}

function collateralOf({ collateral }) {
  const { threshold, own_threshold, initial_margin, margin_period } = collateral;
  if (threshold !== undefined) return collateral;
  if ([own_threshold, initial_margin, margin_period].some((term) => term !== undefined)) throw refusal(["collateral", "threshold"], "the other collateral terms need one; give 0 for full collateral");
  return undefined;
}

export const counterpartyView = {
  title: "Counterparty",
  sections: (controls) => [agreementSection(controls), !usesBook(controls.state) && contractSection(controls, { withParties: false })],

  outdate() {
    view.classList.add("stale");
    parts.hidden = true;
  },

  async show(state, work) {
    const [firm, { threshold }] = [counterpartyOf(state), state.collateral];
    if (!firm) {
      view.querySelector(".about").textContent = "Choose the counterparty, under Master agreement, to see what its default would cost.";
      chart.show(undefined);
      view.classList.remove("stale");
      return showAnswer(view, [], []);
    }
    const trades = await nettingSet(state, firm, work);
    const parties = { counterparty: { ...state.counterparty, firm }, own: state.own.firm && state.own };
    const request = { ...pricedOn(state), ...parties, trades, collateral: collateralOf(state) };
    const answer = await work.post("cva", request).catch((error) => Promise.reject(placed(error, state, trades)));
    const amount = (value) => money(value, Math.max(...trades.map(sizeOf)));
    const subject = usesBook(state) ? `${counted(trades.length, "swap")} of the book.` : describe({ route: state.route, contract: trades[0] });
    const collateral = threshold === undefined ? "no collateral" : threshold ? `collateral beyond ${plain(threshold)}` : "full collateral";
    view.querySelector(".about").textContent = `${subject} Closed out against ${firm} on a default, with ${collateral}.`;
    const error = (field) => (answer.standard_errors?.[field] ? `; ± ${amount(answer.standard_errors[field])}` : "");
    const tiles = [
      tile("cva", "CVA", amount(answer.cva), `the cost of its default; ${howFound(answer, "cva", amount)}`),
      tile("dva", "DVA", amount(answer.dva), state.own.firm ? `the gain from ours; ${howFound(answer, "dva", amount)}` : "we cannot default"),
      tile("riskless-value", "Riskless value", amount(answer.riskless_value), `neither party can default${error("riskless_value")}`),
      tile("net-value", "Value to us", amount(answer.value), `riskless, less CVA, plus DVA${error("value")}`),
    ];
    showAnswer(view, tiles, [...answer.warnings, ...missedFit(state)]);
    plotExposure(answer, firm, amount);
    view.classList.remove("stale");
    // Not awaited, and a fault only leaves it out: the figures above stand without it.
    showParts(request, answer, work, amount).catch(() => undefined);
  },
};
