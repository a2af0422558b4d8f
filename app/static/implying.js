// Sets jumps from a view on a default, or from tranche quotes.

import { Refusal, refusal } from "./api.js";
import { addPool, insuredBy, otherSide, poolsOf, recoveryOf, usualTerm } from "./contracts.js";
import { html } from "./dom.js";
import { warningItems } from "./figures.js";
import { firmOptions } from "./firms-form.js";
import { BP, PERCENT, basisPoints, percent } from "./format.js";
import { marketOf } from "./state.js";

const TRANCHES = [
  { field: "attachment", label: "From (%)", scale: PERCENT },
  { field: "detachment", label: "To (%)", scale: PERCENT },
  { field: "upfront", label: "Upfront (%)", scale: PERCENT },
  { field: "coupon", label: "Coupon (bp)", scale: BP },
];
const SOME_QUOTES = [[0, 0.03, 0.55], [0.03, 0.07, 0.102], [0.07, 0.15, -0.01]];
// By section: what the last search found, with the market that it holds for.
const outcomes = {};

// The view in the form, which at first is on the trade's own firms.
export function opinionOf(state) {
  const names = Object.keys(state.firms);
  const opinion = (state.opinion ??= { value: 0.06, maturity: usualTerm(state) });
  opinion.firm ??= insuredBy(state.contract)[0];
  opinion.defaulter ??= otherSide(state.contract) ?? names.find((name) => name !== opinion.firm) ?? opinion.firm;
  return opinion;
}

// `pathOf` says where in the form a fault in a target belongs.
async function solve(state, work, section, contagion, targets, pathOf, report) {
  const answer = await work.post("imply", { ...marketOf(state), contagion, targets }).catch((error) => {
    const [fault] = error.detail ?? [];
    throw fault?.loc[0] === "targets" ? new Refusal([{ ...fault, loc: pathOf(...fault.loc.slice(1)) }]) : error;
  });
  const rounded = (holder) => ({ ...holder, jump: Number(holder.jump.toPrecision(6)) });
  state.contagion = answer.contagion.map((link) => (link.bands ? { ...link, bands: link.bands.map(rounded) } : rounded(link)));
  outcomes[section] = { market: JSON.stringify(marketOf(state)), text: report(answer), warnings: answer.warnings };
}

function outcome(state, section) {
  const { market, text, warnings } = outcomes[section] ?? {};
  if (market !== JSON.stringify(marketOf(state))) return undefined;
  return html("div", { class: "file outcome", role: "status" }, html("p", { class: "remark" }, text), html("ul", { class: "warnings" }, warningItems(warnings)));
}

function setFromOpinion(state, work) {
  const { firm, defaulter, value, maturity } = state.opinion;
  const position = state.contagion.findIndex((link) => link.source === defaulter && link.target === firm && !link.bands);
  const link = { model: "constant", source: defaulter, target: firm, ...state.contagion[position], jump: { solve: "jump", min: -1 } };
  if (firm === defaulter && !(state.firms[firm]?.count > 1)) throw refusal(["opinion", "firm"], "choose two different firms");
  const contagion = position < 0 ? [...state.contagion, link] : state.contagion.with(position, link);
  const targets = [{ type: "spread_after_default", firm, defaulter, value, maturity, recovery: recoveryOf(state, firm) }];
  const report = ({ solved, targets: [met] }) => `The jump is now ${basisPoints(solved.jump)}, which takes ${firm} to ${basisPoints(met.model)}.`;
  return solve(state, work, "opinion", contagion, targets, (_, field) => ["opinion", field], report);
}

export function opinionSection(controls) {
  const { state } = controls;
  const [firms, opinion] = [firmOptions(state), opinionOf(state)];
  return controls.group("Set a jump from a view", ["opinion"], "section", [
    controls.select("If this firm fails", ["opinion", "defaulter"], firms, { choose: (name) => (opinion.defaulter = name) }),
    controls.select("then this one", ["opinion", "firm"], firms, { draft: true }),
    controls.input("goes to (bp)", ["opinion", "value"], { scale: BP, draft: true }),
    controls.input("at the maturity", ["opinion", "maturity"], { draft: true }),
    controls.action("Set the jump", (work) => setFromOpinion(state, work)),
    outcome(state, "opinion"),
  ]);
}

// Each tranche gets the band of defaults that eats it, and the last band runs to the end of the pool.
function setFromTranches(state, work) {
  const { firm, maturity, quotes } = state.tranches;
  const [{ count }, recovery] = [state.firms[firm], recoveryOf(state, firm)];
  const ends = quotes.map(({ detachment = 1 }) => Math.min(count, Math.round((Number(detachment) * count) / (1 - recovery))) || 1);
  const untils = [...new Set(ends)].sort((one, other) => one - other).with(-1, count);
  const bands = untils.map((until, band) => ({ until, jump: { solve: `band ${band + 1}` } }));
  const others = state.contagion.filter((link) => link.source !== firm || link.target !== firm);
  const targets = quotes.map(({ upfront = "", ...terms }) => ({ type: "price", upfront, trade: { type: "index", references: [firm], maturity, recovery, ...terms } }));
  const pathOf = (row, ...fields) => (fields.at(-1) === "maturity" ? ["tranches", "maturity"] : ["tranches", "quotes", row, fields.at(-1)]);
  const report = (answer) => `The model's upfronts are now ${answer.targets.map(({ model }) => percent(model)).join(", ")}.`;
  return solve(state, work, "tranches", [...others, { model: "banded", source: firm, target: firm, bands }], targets, pathOf, report);
}

export function tranchesSection(controls) {
  const { state } = controls;
  const [pools, title] = [poolsOf(state), "Set jumps from tranche quotes"];
  if (!pools.length) return controls.group(title, ["tranches"], "section", controls.button("Add a pool", "Add a pool", () => addPool(state)));
  const quotes = SOME_QUOTES.map(([attachment, detachment, upfront]) => ({ attachment, detachment, upfront, coupon: 0.01 }));
  state.tranches ??= { maturity: usualTerm(state), quotes };
  if (!pools.includes(state.tranches.firm)) [state.tranches.firm] = pools;
  return controls.group(title, ["tranches"], "section", [
    controls.select("Pool", ["tranches", "firm"], pools.map((name) => [name, name]), { draft: true }),
    controls.input("Tranches' maturity", ["tranches", "maturity"], { draft: true }),
    controls.rows("the tranche quotes", ["tranches", "quotes"], TRANCHES, { draft: true }),
    controls.action("Fit the bands", (work) => setFromTranches(state, work)),
    outcome(state, "tranches"),
  ]);
}
