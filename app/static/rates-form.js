// The controls for the rate model, which a series of short rates can fill in.

import { html } from "./dom.js";
import { dropZone } from "./drop.js";
import { warningItems } from "./figures.js";
import { BP, PERCENT, counted, fixed } from "./format.js";

const MODELS = [["deterministic", "Fixed curve"], ["vasicek", "Vasicek"], ["fractional_vasicek", "Fractional"], ["jump_vasicek", "With jumps"]];
const OWN_FIELDS = { fractional_vasicek: { hurst: 0.7 }, jump_vasicek: { jump_intensity: 0.5, jump_size: 0.01 } };
// By kind of curve: its list in a request, its name, and the column of its figures.
const POINTS = {
  ois: { list: "ois_rates", name: "OIS rates", label: "OIS rate (%)", scale: PERCENT },
  zero: { list: "zero_rates", name: "Zero rates", label: "Zero rate (%)", scale: PERCENT },
  discount: { list: "discount_factors", name: "Discount factors", label: "Discount factor", scale: 1 },
};
const STEPS = [[1, "Every point"], [5, "Every 5th"], [21, "Every 21st"]];
// The series last dropped. It is too long for a link, which keeps only what was estimated from it.
let series;

const driftOf = (rates) => Object.keys(POINTS).find((kind) => rates.curve?.[POINTS[kind].list]) ?? ("r0" in rates || "long_term_mean" in rates ? "own" : "flat");

function setDrift(rates, drift) {
  for (const name of ["curve", "r0", "long_term_mean"]) delete rates[name];
  Object.assign(rates, drift);
}

function changeDrift(state, kind) {
  const { rates } = state;
  const level = rates.r0 ?? (rates.curve?.ois_rates ?? rates.curve?.zero_rates)?.[0].value ?? (typeof rates.curve === "number" ? rates.curve : 0.04);
  const ois_rates = ["1Y", "5Y", "10Y"].map((at) => ({ at, value: level }));
  setDrift(rates, { flat: { curve: level }, ois: { curve: { ois_rates } }, own: { r0: level, long_term_mean: level } }[kind]);
}

function changeModel(state, model) {
  const { curve, r0, long_term_mean, mean_reversion = 0.3, volatility = 0.01 } = state.rates;
  const drift = driftOf(state.rates) === "own" ? { r0, long_term_mean } : { curve };
  state.rates = model === "deterministic" ? { model, curve: curve ?? r0 } : { model, mean_reversion, volatility, ...drift, ...OWN_FIELDS[model] };
}

// A market curve stays, as it says more of the drift than the past does.
async function estimate(state, work, model, every) {
  const { rates, standard_errors: { rates: errors }, warnings, points } = await work.post("estimate", { model, series, every });
  const keepsCurve = driftOf(state.rates) in POINTS;
  /** @type {[string, string, number, number, string][]} */
  const figures = [["mean reversion", "mean_reversion", 1, 2, ""], ["volatility", "volatility", BP, 0, " bp"], ["Hurst index", "hurst", 1, 3, ""]];
  const found = figures.filter(([, name]) => name in rates).map(([label, name, scale, digits, unit]) => `${label} ${fixed(rates[name] * scale, digits)} ± ${fixed(errors[name] * scale, digits)}${unit}`);
  const rounded = Object.fromEntries(Object.entries(rates).map(([name, value]) => [name, name === "model" ? value : Number(value.toPrecision(6))]));
  if (keepsCurve) setDrift(rounded, { curve: state.rates.curve });
  state.rates = rounded;
  state.estimate = { model, every, warnings, text: `Estimated from ${counted(points, "point")}: ${found.join(", ")}.${keepsCurve ? " The curve is kept." : ""}` };
}

function seriesFields(controls) {
  const { state, page } = controls;
  const { model, every, text, warnings } = state.estimate ?? {};
  const use = (fragment, work) => {
    ({ series } = fragment);
    return estimate(state, work, state.rates.model === "fractional_vasicek" ? "fractional_vasicek" : "vasicek", 1);
  };
  const again = (...choice) => page.act((work) => estimate(state, work, ...choice));
  return [
    dropZone(page, "series", "Drop a rate series to estimate the model, or choose one", use),
    text && html("div", { id: "estimate", class: "file" }, html("p", { class: "remark" }, text), html("ul", { class: "warnings" }, warningItems(warnings))),
    text && series && [
      controls.select("Estimate as", ["estimate", "model"], MODELS.slice(1, 3), { choose: (other) => again(other, every), draft: true }),
      controls.select("From", ["estimate", "every"], STEPS, { choose: (other) => again(model, other), draft: true }),
    ],
  ];
}

export function ratesSection(controls) {
  const { state, page } = controls;
  const { rates } = state;
  const [drift, isRandom] = [driftOf(rates), rates.model !== "deterministic"];
  const input = (label, name, scale) => controls.input(label, ["rates", name], { scale });
  const drifts = [["flat", "Flat"], ...[...new Set(["ois", drift])].filter((kind) => kind in POINTS).map((kind) => [kind, POINTS[kind].name]), ...(isRandom ? [["own", "The model's own"]] : [])];
  const { list, label, scale } = POINTS[drift] ?? {};
  const useCurve = (curve) => {
    setDrift(state.rates, { curve });
    return `${counted(Object.values(curve)[0].length, curve.discount_factors ? "discount factor" : curve.zero_rates ? "zero rate" : "rate")}.`;
  };
  return controls.group("Rates", ["rates"], "section", [
    controls.select("Model", ["rates", "model"], MODELS, { choose: (model) => changeModel(state, model) }),
    controls.input("Valuation date", ["valuation_date"], { placeholder: "YYYY-MM-DD" }),
    controls.input("Currency", ["currency"]),
    isRandom && [input("Mean reversion", "mean_reversion"), input("Volatility (bp)", "volatility", BP)],
    rates.model === "fractional_vasicek" && [input("Hurst index", "hurst"), controls.select("Calculus", ["rates", "calculus"], [["exact", "Exact"], ["wick", "Wick"]])],
    rates.model === "jump_vasicek" && [input("Jumps a year", "jump_intensity"), input("Jump size (bp)", "jump_size", BP)],
    controls.select("Curve", ["rates", "kind of curve"], drifts, { value: drift, choose: (kind) => changeDrift(state, kind) }),
    drift === "flat" && input("Flat rate (%)", "curve", PERCENT),
    drift === "own" && [input("Short rate (%)", "r0", PERCENT), input("Long-term mean (%)", "long_term_mean", PERCENT)],
    list && controls.rows(drift === "ois" ? "the OIS curve" : "the curve", ["rates", "curve", list], [{ field: "at", label: "Tenor" }, { field: "value", label, scale }]),
    dropZone(page, "curve", "Drop OIS rates, zero rates or discount factors, or choose a file", useCurve),
    seriesFields(controls),
  ]);
}
