// Sets jumps from a view on a default. A fit that misses changes nothing until that is asked for.

import { Refusal, refusal } from "./api.js";
import { firmsIn, insuredBy, otherSide, recoveryOf, usualTerm } from "./contracts.js";
import { html, remark } from "./dom.js";
import { warningItems } from "./figures.js";
import { firmOptions } from "./firms-form.js";
import { BP, basisPoints } from "./format.js";
import { marketOf, pricedOn } from "./state.js";

// By section: what the last search found, with the market that it holds for.
const outcomes = {};

// The view in the form, which at first is on the trade's own firms.
export function opinionOf(state) {
  const names = Object.keys(state.firms);
  const opinion = (state.opinion ??= { value: 0.06, maturity: usualTerm(state) });
  opinion.firm ??= firmsIn(state, insuredBy(state.contract))[0] ?? names[0];
  opinion.defaulter ??= otherSide(state.contract) ?? names.find((name) => name !== opinion.firm) ?? opinion.firm;
  return opinion;
}

// A warning, for as long as the links are those of a fit that was used although it missed.
export function missedFit(state) {
  const message = "These links come from a fit that missed its quotes, so a price is right only for them, and not for the market.";
  return state.missedFit === JSON.stringify(state.contagion) ? [{ message }] : [];
}

// `pathOf` says where in the form a fault in a target belongs. `report` shows the quotes against the model.
export async function solve(state, work, section, contagion, targets, pathOf, report) {
  const answer = await work.post("imply", { ...pricedOn(state), contagion, targets }).catch((error) => {
    const [fault] = error.detail ?? [];
    throw fault?.loc[0] === "targets" ? new Refusal([{ ...fault, loc: pathOf(...fault.loc.slice(1)) }]) : error;
  });
  const rounded = (holder) => ({ ...holder, jump: Number(holder.jump.toPrecision(6)) });
  const links = answer.contagion.map((link) => (link.bands ? { ...link, bands: link.bands.map(rounded) } : rounded(link)));
  const isPoor = answer.warnings.some(({ code }) => code === "targets_missed");
  if (!isPoor) state.contagion = links;
  outcomes[section] = { market: JSON.stringify(marketOf(state)), shown: report(answer), warnings: answer.warnings, offered: isPoor && links };
}

export function outcome(controls, section) {
  const { state } = controls;
  const { market, shown, warnings, offered } = outcomes[section] ?? {};
  if (market !== JSON.stringify(marketOf(state))) return undefined;
  const use = () => Object.assign(state, { contagion: offered, missedFit: JSON.stringify(offered) });
  return html("div", { class: "file outcome", role: "status" }, shown, html("ul", { class: "warnings" }, warningItems(warnings)), [
    remark(offered ? "The links are as they were." : "The links have been set."),
    offered && controls.button("Use this fit anyway", "Use this fit anyway", use),
  ]);
}

function setFromOpinion(state, work) {
  const { firm, defaulter, value, maturity } = state.opinion;
  const position = state.contagion.findIndex((link) => link.source === defaulter && link.target === firm && !link.bands && !link.proportional);
  const link = { model: "constant", source: defaulter, target: firm, ...state.contagion[position], jump: { solve: "jump", min: -1 } };
  if (firm === defaulter && !(state.firms[firm]?.count > 1)) throw refusal(["opinion", "firm"], "choose two different firms");
  const contagion = position < 0 ? [...state.contagion, link] : state.contagion.with(position, link);
  const targets = [{ type: "spread_after_default", firm, defaulter, value, maturity, recovery: recoveryOf(state, firm) }];
  const report = ({ solved, targets: [met] }) => remark(`A jump of ${basisPoints(solved.jump)} takes ${firm} to ${basisPoints(met.model)}, against the view of ${basisPoints(met.given)}.`);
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
    outcome(controls, "opinion"),
  ]);
}

