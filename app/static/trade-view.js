// One trade: its price, the calculator's figures, and three charts.

import { asCurl } from "./api.js";
import { calculator, cashFlows, withRisk } from "./calculator.js";
import { Chart } from "./chart.js";
import { contractSection } from "./contract-form.js";
import { describe, insuredBy, measureOf, sizeOf } from "./contracts.js";
import { byId, html, remark } from "./dom.js";
import { explain, inTradersUnits } from "./errors.js";
import { howFound, showAnswer, tile, warningItems } from "./figures.js";
import { BP, basisPoints, fixed, money, percent } from "./format.js";
import { missedFit } from "./implying.js";
import { linkName } from "./links-form.js";
import { copy } from "./notes.js";
import { hideRisk, showRisk } from "./risk-tables.js";
import { pricedOn } from "./state.js";
import { byLink, byMaturity, lossLaw, simulate, survival } from "./studies.js";
import { showTicket } from "./ticket.js";
import { isGivenUp } from "./work.js";

const view = byId("trade");
const charts = Object.fromEntries(["by-maturity", "survival", "by-link", "loss-law"].map((id) => [id, new Chart(byId(id))]));

function swapTiles(contract, answer, amount) {
  const { standard, without_counterparty_risk: riskless } = answer;
  const [side, hasParties] = [contract.side === "sell" ? "seller" : "buyer", contract.seller || contract.buyer];
  return [
    tile("swap-rate", "Swap rate", basisPoints(answer.swap_rate), howFound(answer, "swap_rate", basisPoints)),
    hasParties && tile("riskless-rate", "No counterparty risk", basisPoints(riskless.swap_rate), "neither party can default"),
    "value" in answer
      ? tile("value", `Value to the ${side}`, amount(answer.value), standard ? `clean price ${fixed(standard.clean_price, 3)}` : "at the coupon")
      : tile("protection", "Protection leg", amount(answer.protection_leg), "give a coupon for a value"),
    hasParties && tile("adjustment", "Counterparty adjustment", amount(answer.counterparty_adjustment), "negative is a cost to us"),
    answer.factor < 1 && tile("factor", "Outstanding", percent(answer.factor), "of the notional"),
  ];
}

function tiles({ route, contract }, answer) {
  const amount = (value) => money(value, sizeOf(contract));
  const perHundred = (value) => fixed((100 * value) / sizeOf(contract), 3);
  if (route === "bond") {
    return [
      tile("clean-price", "Clean price", perHundred(answer.clean_price), `accrued ${perHundred(answer.accrued)}`),
      tile("value", "Dirty value", amount(answer.price), howFound(answer, "price", amount)),
      "street_yield" in answer && tile("yield", "Street yield", percent(answer.street_yield, 3), "at the coupon frequency"),
      tile("credit-spread", "Credit spread", basisPoints(answer.credit_spread), "over the default-free yield"),
      answer.market && tile("z-spread", "Z-spread", basisPoints(answer.market.z_spread), `at the market price; basis ${basisPoints(answer.market.basis)}`),
    ];
  }
  if (route === "rate-swap") {
    return [
      tile("par-rate", "Par rate", percent(answer.par_rate, 4), "at which it is worth nothing"),
      tile("value", "Value to us", amount(answer.value), howFound(answer, "value", amount)),
      tile("pv01", "Fixed rate +1 bp", amount(answer.annuity / BP), "the value of a basis point a year"),
    ];
  }
  if (route !== "loan") return swapTiles(contract, answer, amount);
  return [
    tile("value", "Value to the lender", amount(answer.value), howFound(answer, "value", amount)),
    tile("price", "Per 100 of principal", perHundred(answer.value), "with accrued interest"),
    tile("payment", "Instalment", amount(answer.payment), contract.payment_frequency === "continuous" ? "a year's worth" : "the next"),
    tile("recovered", "From recovery", amount(answer.recovery_value), `and ${amount(answer.prepayment_value)} from prepayment`),
  ];
}

async function plot(id, study, isWanted = () => true) {
  const outcome = await study.catch((error) => !isGivenUp(error) && [undefined, `No chart: ${explain(error)}.`]);
  if (!outcome || !isWanted()) return;
  charts[id].show(...outcome);
  byId(id).classList.remove("stale");
}

// At first, a link from the reference to the seller, which is one that makes a trade wrong-way.
function listLinks({ contract, contagion }) {
  const wrongWay = contagion.findIndex((link) => link.source === insuredBy(contract)[0] && link.target === contract.seller);
  const [list, chosen] = [byId("link"), byId("link").value];
  const names = contagion.map(linkName);
  list.replaceChildren(...names.map((name) => html("option", {}, name)));
  list.selectedIndex = names.includes(chosen) ? names.indexOf(chosen) : Math.max(wrongWay, 0);
  list.hidden = !names.length;
}

async function addRisk(state, answer, work) {
  const rows = await withRisk(state, work).catch((error) => !isGivenUp(error) && [{ error: [{ msg: explain(error) }] }]);
  if (!rows) return;
  const failed = rows.find((row) => row.error);
  const why = failed ? [remark(`No risk: ${inTradersUnits(failed.error[0].msg)}.`)] : [];
  byId("calculator").replaceChildren(...calculator(state, failed ? [answer] : rows), ...why);
  byId("calculator").classList.remove("stale");
  view.querySelector(".warnings").replaceChildren(...warningItems([...answer.warnings, ...(rows[0].warnings ?? [])]));
  if (!failed) await showRisk(state, rows[0].risk, work).catch((error) => isGivenUp(error) || byId("calculator").append(remark(`No deltas: ${explain(error)}.`)));
}

async function checkBySimulation(state, answer, work) {
  const { field, name, format } = measureOf(state);
  byId("simulate").disabled = true;
  try {
    for await (const { isLast, paths, value, error } of simulate(state, work)) {
      const gap = Math.abs(value - answer[field]) / Math.hypot(error, answer.standard_errors?.[field] ?? 0);
      const verdict = isLast && Number.isFinite(gap) ? `, ${fixed(gap, 1)} standard errors from the ${name.toLowerCase()} above` : "";
      byId("status").textContent = `${fixed(paths, 0)} paths: ${format(value)} ± ${format(error)}${verdict}`;
    }
  } catch (error) {
    if (!isGivenUp(error)) byId("status").textContent = `No simulation: ${explain(error)}.`;
  }
  byId("simulate").disabled = byId("answer").classList.contains("stale");
}

function addStudies(state, answer, work) {
  const plotLink = () => {
    const position = byId("link").selectedIndex;
    return plot("by-link", byLink(state, position, answer, work), () => position === byId("link").selectedIndex);
  };
  byId("link").onchange = plotLink;
  addRisk(state, answer, work);
  plot("by-maturity", byMaturity(state, answer, work));
  if (state.route === "rate-swap") return;
  plot("survival", survival(state, work));
  plotLink();
}

export const tradeView = {
  title: "Trade",
  sections: (controls) => [contractSection(controls)],

  outdate() {
    for (const id of ["answer", "calculator", ...Object.keys(charts)]) byId(id).classList.add("stale");
    hideRisk();
    byId("simulate").disabled = true;
    byId("status").textContent = byId("link").onchange = null;
  },

  async show(state, work, preset, { save }) {
    const request = { ...pricedOn(state), contract: state.contract, include: ["counterparty", "schedule"] };
    byId("copy").onclick = () => copy(asCurl(state.route, request), "Copied.");
    const answer = await work.post(state.route, request);
    answer.warnings.push(...missedFit(state));
    byId("about").textContent = preset?.description ?? describe(state);
    showAnswer(view, tiles(state, answer), answer.warnings);
    byId("cash-flows").lastChild.replaceChildren(cashFlows(state.contract, answer.schedule));
    byId("by-maturity").querySelector("figcaption").textContent = `${measureOf(state).name} by maturity`;
    byId("answer").classList.remove("stale");
    Object.assign(byId("simulate"), { disabled: false, onclick: () => checkBySimulation(state, answer, work) });
    listLinks(state);
    showTicket(state, answer, work, save);
    byId("survival").hidden = byId("by-link").hidden = state.route === "rate-swap";
    byId("loss-law").hidden = state.route !== "index";
    if (state.route === "index") plot("loss-law", lossLaw(state, work));
    if (answer.engine === "exact") return addStudies(state, answer, work);
    // Each bump and each point of a chart takes a run of its own, so they wait to be asked for.
    const onclick = ({ target }) => {
      target.disabled = true;
      addStudies(state, answer, work);
    };
    byId("calculator").replaceChildren(...calculator(state, [answer]), html("button", { type: "button", onclick }, "Work out the risk and charts too"));
    byId("calculator").classList.remove("stale");
    for (const id of ["by-maturity", "survival", "by-link"]) charts[id].show(undefined, "Not worked out yet.");
  },
};
