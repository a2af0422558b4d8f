// The data of each chart, and the check by simulation. Each is asked of the public routes.

import { post } from "./api.js";
import { BP, PERCENT, fixed, money, tidy } from "./format.js";

const range = (count, at) => Array.from({ length: count }, (_, position) => at(position));
const years = (value) => `${tidy(value)} year${value === 1 ? "" : "s"}`;

export const notionalOf = ({ contract }) => contract.loan?.principal ?? contract.notional ?? 1;

function marketOf({ contract, include, ...market }) {
  // Past three firms each point is a simulation of its own, so a chart makes do with few paths.
  return { ...market, method: { paths: 10_000 } };
}

// The contract with each set of changes, priced as one book.
async function variations(route, request, changes, signal) {
  const trades = changes.map((change, id) => ({ ...request.contract, ...change, id, type: route.replace("-", "_") }));
  return (await post("book", { ...marketOf(request), trades }, signal)).results;
}

function remarkOn(rows, otherwise = "") {
  const failed = rows.find((row) => row.error);
  if (failed) return `Some points have no price: ${failed.error[0].msg}.`;
  return rows.some((row) => row.engine === "simulation") ? "Simulated, as more than three firms bear on the contract." : otherwise;
}

const hasQuotes = (request) => Object.values(request.firms).some((firm) => firm.quotes);

export async function byMaturity(route, request, signal) {
  const { maturity, loan } = request.contract;
  const longest = Math.min(10, parseFloat(loan?.maturity ?? 10));
  const xs = range(10, (position) => tidy(((position + 1) * longest) / 10));
  const terms = xs.map((x) => ({ maturity: typeof maturity === "string" && !loan ? `${x}Y` : x }));
  const rows = await variations(route, request, [...terms, ...terms.map((term) => ({ ...term, contagion: [] }))], signal);
  const rates = rows.map((row) => row.swap_rate * BP);
  const data = {
    xs,
    series: [
      { name: "With contagion", values: rates.slice(0, xs.length) },
      { name: "Without", values: rates.slice(xs.length) },
    ],
    titleX: "Maturity (years)",
    titleY: "Swap rate (bp)",
    formatX: years,
    formatY: (value) => `${fixed(value, 2)} bp`,
    marked: 4,
  };
  return [data, remarkOn(rows, hasQuotes(request) ? "Both lines reprice the same quotes." : "")];
}

export async function survival(request, signal) {
  const xs = range(21, (position) => position / 2);
  const answer = await post("survival", { ...marketOf(request), times: xs, correlations: false }, signal);
  const series = Object.entries(answer.survival).map(([name, values]) => ({ name, values: values.map((value) => value * PERCENT) }));
  const formatY = (value) => `${fixed(value, 2)}%`;
  return [{ xs, series, titleX: "Years from today", titleY: "Survival (%)", formatX: years, formatY, marked: 10 }];
}

export async function byLink(route, request, position, swapRate, signal) {
  const link = request.contagion[position];
  if (!link) return [undefined, "Add a link to see what its size does."];
  const jumps = range(11, (step) => tidy((step / 5) * (link.jump || 0.1)));
  const coupon = request.contract.coupon ?? swapRate;
  const changes = jumps.map((jump) => ({ coupon, contagion: request.contagion.with(position, { ...link, jump }) }));
  const rows = await variations(route, request, changes, signal);
  const order = (list) => (link.jump < 0 ? list.toReversed() : list);
  const data = {
    xs: order(jumps.map((jump) => jump * BP)),
    series: [{ name: "Value", values: order(rows.map((row) => row.value)) }],
    titleX: "Jump in intensity (bp)",
    titleY: "Value",
    formatX: (value) => `${fixed(value, 0)} bp`,
    formatY: (value) => money(value, notionalOf(request)),
    marked: link.jump ? 5 : 0,
  };
  return [data, remarkOn(rows, request.contract.coupon === undefined ? "Struck at today's swap rate." : "")];
}

export const BATCHES = 10;
const PATHS_A_BATCH = 20_000;

// Yields the pooled swap rate after each batch. Batches have seeds of their own, so their errors are independent.
export async function* simulate(route, { include, ...request }, signal) {
  let [protection, annuity, variance] = [0, 0, 0];
  for (let done = 1; done <= BATCHES; done += 1) {
    const answer = await post(route, { ...request, method: { engine: "simulation", paths: PATHS_A_BATCH, seed: done } }, signal);
    protection += answer.protection_leg;
    annuity += answer.annuity;
    variance += answer.standard_errors.swap_rate ** 2;
    yield { done, paths: done * PATHS_A_BATCH, swapRate: protection / annuity, error: Math.sqrt(variance) / done };
  }
}
