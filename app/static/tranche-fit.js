// Scales an index's names to its own quote, and fits bands of jumps to its tranches.

import { Refusal } from "./api.js";
import { addPool, firmsIn, isGroup, portfoliosOf, recoveryOf, usualTerm } from "./contracts.js";
import { remark } from "./dom.js";
import { scrolling, table } from "./figures.js";
import { BP, PERCENT, basisPoints, fixed, percent, plain, sum, tidy } from "./format.js";
import { outcome, solve } from "./implying.js";
import { tell } from "./notes.js";
import { marketOf } from "./state.js";

const TRANCHES = [
  { field: "attachment", label: "From (%)", scale: PERCENT },
  { field: "detachment", label: "To (%)", scale: PERCENT },
  { field: "upfront", label: "Upfront (%)", scale: PERCENT },
  { field: "coupon", label: "Coupon (bp)", scale: BP },
];
// Made-up quotes to start from, which suit the pool that the page adds and the names in examples/.
const ON_A_POOL = [[0, 0.03, 0.55], [0.03, 0.07, 0.102], [0.07, 0.15, -0.01]];
const ON_NAMES = [[0, 0.03, 0.315], [0.03, 0.07, 0.082], [0.07, 0.1, 0.0165], [0.1, 0.15, -0.0165]];
const KINDS = [[true, "Multiples"], [false, "Basis points"]];
// Proportional bands fit best if each ends about halfway to its tranche's own edge, and the last, an avalanche, starts
// near the highest edge that is quoted.
const [SHARE_OF_THE_WAY, AVALANCHE_AT] = [0.55, 0.77];

async function scaleNames(state, work) {
  const { firm, maturity, spread = "", coupon = 0.01 } = state.tranches;
  const quotes = { recovery: 0.4, cds: [{ maturity, quoted_spread: spread, coupon }] };
  const answer = await work.post("index-basis", { ...marketOf(state), references: [firm], quotes }).catch((error) => {
    const [fault] = error.detail ?? [];
    throw fault?.loc[0] === "quotes" ? new Refusal([{ ...fault, loc: ["tranches", "spread"] }]) : error;
  });
  const rounded = (_, value) => (typeof value === "number" ? Number(value.toPrecision(8)) : value);
  for (const name of state.groups[firm].filter((one) => state.firms[one].quotes)) state.firms[name].quotes = JSON.parse(JSON.stringify(answer.firms[name].quotes, rounded));
  const doubts = answer.warnings.filter(({ code }) => code === "wide_basis").map(({ message }) => ` ${message}`);
  tell(`The names were worth ${basisPoints(answer.intrinsic[0])}, and have been scaled by ${fixed(answer.scales[0], 4)}.${doubts}`, { stays: true });
}

// Each tranche gets one band, and the last band runs to the end of the portfolio.
function bandsFor(state) {
  const { firm, quotes, proportional } = state.tranches;
  const names = firmsIn(state, [firm]);
  const count = sum(names.map((name) => state.firms[name].count ?? 1));
  const edges = quotes.map(({ detachment = 1 }) => Number(detachment)).sort((one, other) => one - other);
  const losses = edges.map((edge) => (proportional ? SHARE_OF_THE_WAY * edge : edge));
  if (proportional && edges.length > 1) losses[edges.length - 2] = AVALANCHE_AT * edges.findLast((edge) => edge < 1);
  const ends = losses.map((loss) => Math.min(count, Math.round((loss * count) / (1 - recoveryOf(state, names[0])))) || 1);
  return [...new Set(ends.with(-1, count))].map((until, band) => ({ until, jump: { solve: `band ${band + 1}` } }));
}

function fitBands(state, work) {
  const { firm, maturity, quotes, proportional } = state.tranches;
  const recovery = firmsIn(state, [firm]).every((name) => state.firms[name].quotes) ? undefined : 0.4;
  const others = state.contagion.filter((link) => link.source !== firm || link.target !== firm);
  const targets = quotes.map(({ upfront = "", ...terms }) => ({ type: "price", upfront, trade: { type: "index", references: [firm], maturity, recovery, ...terms } }));
  const pathOf = (row, ...fields) => (fields.at(-1) === "maturity" ? ["tranches", "maturity"] : ["tranches", "quotes", row, fields.at(-1)]);
  const points = ({ attachment = 0, detachment = 1 }) => `${plain(tidy(attachment * PERCENT))} to ${plain(tidy(detachment * PERCENT))}%`;
  const report = (answer) => scrolling(table(["Tranche", "Quoted", "Model"], answer.targets.map(({ given, model }, row) => [points(quotes[row]), percent(given), percent(model)])));
  const link = { model: "banded", source: firm, target: firm, bands: bandsFor(state), proportional };
  return solve(state, work, "tranches", [...others, link], targets, pathOf, report);
}

export function tranchesSection(controls) {
  const { state } = controls;
  const [portfolios, title] = [portfoliosOf(state), "Set jumps from tranche quotes"];
  if (!portfolios.length) {
    const hint = remark("Drop a file of an index's names under Firms, or start from a pool of 125 alike ones.");
    return controls.group(title, ["tranches"], "section", hint, controls.button("Add a pool", "Add a pool", () => addPool(state)));
  }
  const quotes = (isGroup(state, portfolios[0]) ? ON_NAMES : ON_A_POOL).map(([attachment, detachment, upfront]) => ({ attachment, detachment, upfront, coupon: 0.01 }));
  const tranches = (state.tranches ??= { maturity: usualTerm(state), quotes, proportional: isGroup(state, portfolios[0]) });
  if (!portfolios.includes(tranches.firm)) [tranches.firm] = portfolios;
  return controls.group(title, ["tranches"], "section", [
    controls.select("Portfolio", ["tranches", "firm"], portfolios.map((name) => [name, name])),
    controls.input("Tranches' maturity", ["tranches", "maturity"], { draft: true }),
    controls.select("Fit jumps as", ["tranches", "proportional"], KINDS, { draft: true }),
    isGroup(state, tranches.firm) && [
      controls.input("Index spread (bp)", ["tranches", "spread"], { scale: BP, draft: true }),
      controls.input("Index coupon (bp)", ["tranches", "coupon"], { scale: BP, draft: true, placeholder: "100" }),
      controls.action("Scale the names", (work) => scaleNames(state, work)),
    ],
    controls.rows("the tranche quotes", ["tranches", "quotes"], TRANCHES, { draft: true }),
    controls.action("Fit the bands", (work) => fitBands(state, work)),
    outcome(controls, "tranches"),
  ]);
}
