// The links as a network, and what they do to spreads when a firm fails.

import { Refusal } from "./api.js";
import { firmsIn, livingNames, recoveryOf } from "./contracts.js";
import { byId, html } from "./dom.js";
import { scrolling, table } from "./figures.js";
import { basisPoints, counted } from "./format.js";
import { opinionOf, opinionSection } from "./implying.js";
import { drawNetwork } from "./network.js";
import { pricedOn } from "./state.js";
import { tranchesSection } from "./tranche-fit.js";

const MOST_ROWS = 12;
const [view, figure, spreads] = ["contagion", "network", "after-default"].map(byId);

function draw(state) {
  const [, holder, remark] = figure.children;
  const { drawing, leftOut } = drawNetwork(state, Math.max(holder.clientWidth, 300));
  holder.replaceChildren(drawing);
  const about = state.contagion.length ? "An arrow's label is what the default adds to the other firm's intensity." : "There is no link yet.";
  remark.textContent = leftOut ? `${about} Not drawn: ${counted(leftOut, "firm")}.` : about;
}

// A swap is worth protection − coupon × annuity, so its values at two coupons give the par spread after a default.
async function spreadsAfter(state, defaulter, maturity, work) {
  const targets = new Set(firmsIn(state, state.contagion.map((link) => link.target)));
  const isHit = (name) => targets.has(name) || targets.has("*");
  const living = livingNames(state, defaulter);
  const names = [...living.filter(isHit), ...living.filter((name) => !isHit(name))].slice(0, MOST_ROWS);
  const swap = (name, coupon) => ({ id: name, type: "cds", reference: name, maturity, recovery: recoveryOf(state, name), coupon });
  const trades = names.flatMap((name) => [swap(name, 0), swap(name, 0.5)]);
  const scenarios = [{ name: "fails", defaults: [defaulter] }];
  const { results } = await work.post("book", { ...pricedOn(state, { paths: 20_000 }), trades, scenarios });
  const failed = results.find((row) => row.error);
  if (failed) throw new Refusal(failed.error.map((fault) => (fault.loc[0] === "trades" ? { ...fault, loc: ["opinion", "maturity"] } : fault)));
  return names.map((name, at) => {
    const [free, dear] = results.slice(2 * at).map((row) => row.value + row.scenarios.fails);
    return [name, basisPoints(results[2 * at].swap_rate), `${results[2 * at].engine === "simulation" ? "about " : ""}${basisPoints((0.5 * free) / (free - dear))}`];
  });
}

export const contagionView = {
  title: "Contagion",
  sections: (controls) => [opinionSection(controls), tranchesSection(controls)],
  outdate: () => view.classList.add("stale"),

  async show(state, work) {
    const { defaulter, maturity } = opinionOf(state);
    draw(state);
    const rows = await spreadsAfter(state, defaulter, maturity, work);
    spreads.hidden = !rows.length;
    spreads.replaceChildren(html("h2", {}, `Par spreads at ${maturity}`), scrolling(table(["Firm", "Today", `If ${defaulter} fails now`], rows)));
    view.classList.remove("stale");
  },
};
