// The data of each chart on a trade, and the check by simulation. Each is asked of the public routes.

import { asRow, firmsIn, insuredBy, measureOf, sizeOf, worthOf } from "./contracts.js";
import { inTradersUnits } from "./errors.js";
import { PERCENT, fixed, money, sum, tidy } from "./format.js";
import { jumpUnit, sourcesOf } from "./links-form.js";
import { pricedOn } from "./state.js";

// Where a market must be simulated, each point is a simulation of its own, so a chart makes do with few paths.
const FEW_PATHS = { paths: 10_000 };
const MOST_LINES = 5;
const range = (count, at) => Array.from({ length: count }, (_, position) => at(position));

export const years = (value) => `${Number(value.toFixed(2))} year${value === 1 ? "" : "s"}`;

// The contract with each set of changes, priced as one book.
async function variations(state, changes, work) {
  const trades = changes.map((change, id) => asRow(state, { ...change, id }));
  return (await work.post("book", { ...pricedOn(state, FEW_PATHS), trades })).results;
}

function remarkOn(rows, otherwise = "") {
  const failed = rows.find((row) => row.error);
  if (failed) return `Some points have no price: ${inTradersUnits(failed.error[0].msg)}.`;
  return rows.some((row) => row.engine === "simulation") ? "Simulated on few paths, so the line has some noise." : otherwise;
}

export async function byMaturity(state, answer, work) {
  const { maturity, loan } = state.contract;
  const { field, name, scale, unit, format } = measureOf(state);
  const longest = loan ? Math.min(10, answer.schedule.at(-1).end) : 10;
  const xs = range(10, (position) => tidy(((position + 1) * longest) / 10));
  const terms = xs.map((x) => ({ maturity: typeof maturity === "string" && !loan ? `${x}Y` : x, first_coupon_date: undefined, last_coupon_date: undefined }));
  const unlinked = state.contagion.length && state.route !== "rate-swap" ? terms.map((term) => ({ ...term, contagion: [] })) : [];
  const rows = await variations(state, [...terms, ...unlinked], work);
  const values = rows.map((row) => row[field] * scale);
  const both = [{ name: "With contagion", values: values.slice(0, xs.length) }, { name: "No contagion", values: values.slice(xs.length) }];
  const data = {
    xs,
    series: unlinked.length ? both : [{ name, values }],
    titleX: "Maturity (years)",
    titleY: unit ? `${name} (${unit})` : name,
    formatX: years,
    formatY: (value) => format(value / scale),
    marked: 4,
  };
  return [data, remarkOn(rows, unlinked.length && Object.values(state.firms).some((firm) => firm.quotes) ? "Both lines reprice the same quotes." : "")];
}

// Of the trade's own firms first. The market is cut down to those that can bear on them.
export async function survival(state, work) {
  const { contract, contagion, firms } = state;
  const linked = contagion.flatMap((link) => [link.target, ...sourcesOf(link)]);
  const names = new Set(firmsIn(state, [...insuredBy(contract), contract.seller, contract.buyer, ...linked]).filter((name) => Object.hasOwn(firms, name)));
  const kept = contagion.some((link) => link.source === "*") ? firms : Object.fromEntries([...names].map((name) => [name, firms[name]]));
  const groups = Object.fromEntries(Object.entries(state.groups ?? {}).filter(([name]) => linked.includes(name)));
  const xs = range(21, (position) => position / 2);
  const answer = await work.post("survival", { ...pricedOn(state, FEW_PATHS), firms: kept, groups, times: xs, correlations: false });
  const shown = [...names].filter((name) => Object.hasOwn(answer.survival, name)).slice(0, MOST_LINES);
  const series = shown.map((name) => ({ name, values: answer.survival[name].map((value) => value * PERCENT) }));
  const formatY = (value) => `${fixed(value, 2)}%`;
  return [{ xs, series, titleX: "Years from today", titleY: "Survival (%)", formatX: years, formatY, marked: 10 }];
}

export async function byLink(state, position, answer, work) {
  const { contract, contagion } = state;
  const link = contagion[position];
  if (!link) return [undefined, "Add a link to see what its size does."];
  const [shares, jump] = [range(11, (step) => step / 5), link.jump || 0.1];
  const scaled = (share) => (link.bands ? { bands: link.bands.map((band) => ({ ...band, jump: band.jump * share })) } : { jump: tidy(jump * share) });
  const strike = "swap_rate" in answer && contract.coupon === undefined && { coupon: answer.swap_rate };
  const rows = await variations(state, shares.map((share) => ({ ...strike, contagion: contagion.with(position, { ...link, ...scaled(share) }) })), work);
  const { scale, unit } = jumpUnit(link);
  const order = (list) => (jump < 0 ? list.toReversed() : list);
  const data = {
    xs: order(shares.map((share) => (link.bands ? share * PERCENT : tidy(share * jump) * scale))),
    series: [{ name: "Value", values: order(rows.map((row) => worthOf(contract, row))) }],
    titleX: link.bands ? "Jumps (% of those given)" : `Jump in intensity (${unit})`,
    titleY: "Value",
    formatX: (value) => `${fixed(value, link.proportional && !link.bands ? 1 : 0)}${link.bands ? "%" : ` ${unit}`}`,
    formatY: (value) => money(value, sizeOf(contract)),
    marked: link.jump === 0 ? 0 : 5,
  };
  return [data, remarkOn(rows, strike ? "Struck at today's swap rate." : "")];
}

const SLICES = 30;

// A thin tranche's expected loss, as a share of itself, is the chance that the portfolio's loss gets that far.
export async function lossLaw(state, work) {
  const { references, weights, maturity, recovery, detachment = 1 } = state.contract;
  const width = Math.min(Math.max(2 * detachment, 0.15), 0.6) / SLICES;
  const slice = (id) => ({ id, type: "index", references, weights, maturity, recovery, attachment: tidy(id * width), detachment: tidy((id + 1) * width) });
  const { results } = await work.post("book", { ...pricedOn(state, FEW_PATHS), trades: range(SLICES, slice), include: ["schedule"] });
  const inPercent = (row) => PERCENT * row?.schedule?.at(-1).expected_loss;
  const series = [{ name: "Chance", values: results.map(inPercent), errors: results.map((row) => inPercent(row.standard_errors) || 0) }];
  const [xs, format] = [range(SLICES, (at) => tidy((at + 0.5) * width * PERCENT)), (value) => `${fixed(value, 2)}%`];
  const data = { xs, series, titleX: "Loss by the maturity (% of the portfolio)", titleY: "Chance of more (%)", formatX: format, formatY: format, marked: 5 };
  return [data, remarkOn(results)];
}

const BATCHES = 10;
const PATHS_A_BATCH = 20_000;

// Yields the mean of the trade's measure after each batch. Batches have seeds of their own, so their errors are independent.
export async function* simulate(state, work) {
  const [{ field }, answers] = [measureOf(state), []];
  for (let done = 1; done <= BATCHES; done += 1) {
    work.progress("Simulating", done - 1, BATCHES);
    const method = { engine: "simulation", paths: PATHS_A_BATCH, seed: done };
    answers.push(await work.post(state.route, { ...pricedOn(state), contract: state.contract, method }));
    const error = Math.hypot(...answers.map((answer) => answer.standard_errors[field])) / done;
    yield { isLast: done === BATCHES, paths: done * PATHS_A_BATCH, value: sum(answers.map((answer) => answer[field])) / done, error };
  }
}
