// The controls for rates, firms and links.

import { html } from "./dom.js";
import { BP, PERCENT } from "./format.js";

const MODELS = [
  ["deterministic", "Fixed curve"],
  ["vasicek", "Vasicek"],
  ["fractional_vasicek", "Fractional"],
  ["jump_vasicek", "With jumps"],
];
const OWN_FIELDS = { fractional_vasicek: { hurst: 0.7 }, jump_vasicek: { jump_intensity: 0.5, jump_size: 0.01 } };
const FIRM_KINDS = {
  base_intensity: ["Intensity", () => 0.02],
  quotes: ["CDS quotes", (dated) => ({ recovery: 0.4, cds: [{ maturity: dated ? "5Y" : 5, par_spread: 0.02 }] })],
  defaulted_at: ["Has defaulted", () => 0],
};
const LINK_KINDS = ["constant", "hyperbolic", "exponential", "interaction"];

export const firmOptions = (request) => Object.keys(request.firms).map((name) => [name, name]);

export const linkName = (link) => `${(link.sources ?? [link.source]).join(" and ")} → ${link.target}`;

export function ratesSection(controls) {
  const { rates } = controls.request;
  const input = (label, name, scale) => controls.input(label, ["rates", name], { scale });
  const choose = (model) => {
    const { curve, r0, long_term_mean, mean_reversion = 0.3, volatility = 0.01 } = controls.request.rates;
    const drift = "curve" in rates ? { curve } : { r0, long_term_mean };
    controls.request.rates =
      model === "deterministic" ? { model, curve: curve ?? r0 } : { model, mean_reversion, volatility, ...drift, ...OWN_FIELDS[model] };
  };
  const curve = () =>
    rates.curve?.ois_rates
      ? controls.rows("the OIS curve", ["rates", "curve", "ois_rates"], ["at", "Tenor"], ["value", "OIS rate (%)"], PERCENT)
      : input("Flat rate (%)", "curve", PERCENT);
  const fromCurve = "curve" in rates || rates.model === "deterministic";
  return controls.group("Rates", ["rates"], "section", [
    controls.select("Model", ["rates", "model"], MODELS, { choose }),
    controls.input("Valuation date", ["valuation_date"], { placeholder: "YYYY-MM-DD" }),
    controls.input("Currency", ["currency"]),
    rates.model !== "deterministic" && [input("Mean reversion", "mean_reversion"), input("Volatility (bp)", "volatility", BP)],
    rates.model === "fractional_vasicek" && [
      input("Hurst index", "hurst"),
      controls.select("Calculus", ["rates", "calculus"], [["exact", "Exact"], ["wick", "Wick"]]),
    ],
    rates.model === "jump_vasicek" && [input("Jumps a year", "jump_intensity"), input("Jump size (bp)", "jump_size", BP)],
    fromCurve ? curve() : [input("Short rate (%)", "r0", PERCENT), input("Long-term mean (%)", "long_term_mean", PERCENT)],
  ]);
}

// Every mention of the firm takes the new name or, with none, is dropped where it can be.
function replaceFirm(request, old, name) {
  const renamed = (one) => (one === old ? name : one);
  const firms = Object.entries(request.firms).map(([one, firm]) => [renamed(one), firm]);
  request.firms = Object.fromEntries(firms.filter(([one]) => one !== undefined));
  for (const holder of [request.contract, request.contract.loan ?? {}, ...request.contagion]) {
    for (const role of ["reference", "seller", "buyer", "borrower", "source", "target"]) {
      if (holder[role] === old) holder[role] = name;
    }
    holder.sources &&= holder.sources.map(renamed);
  }
  request.contagion = request.contagion.filter((link) => [link.target, ...(link.sources ?? [link.source])].every(Boolean));
}

function nameField(controls, name) {
  const { request } = controls;
  const onchange = ({ target }) => {
    const wanted = target.value.trim();
    const taken = wanted !== name && Object.hasOwn(request.firms, wanted);
    target.setCustomValidity(!wanted || taken ? "Give a name that no other firm has." : "");
    if (!target.reportValidity()) return;
    replaceFirm(request, name, wanted);
    // After the browser has moved the focus on, so that the new form can put it back in the same place.
    setTimeout(controls.onReshape);
  };
  return controls.field("Name", ["firms", name, "name"], html("input", { value: name, autocomplete: "off", onchange }));
}

function firmEntry(controls, name) {
  const { request } = controls;
  const [firm, path] = [request.firms[name], ["firms", name]];
  const kind = Object.keys(FIRM_KINDS).find((one) => one in firm) ?? "base_intensity";
  const choose = (chosen) => {
    delete firm[kind];
    firm[chosen] = FIRM_KINDS[chosen][1](Boolean(request.valuation_date));
  };
  const kinds = Object.entries(FIRM_KINDS).map(([value, [label]]) => [value, label]);
  const needed = name === (request.contract.loan?.borrower ?? request.contract.reference);
  const entry = controls.group("", path, "entry", [
    nameField(controls, name),
    controls.select("Given by", [...path, "kind"], kinds, { value: kind, choose }),
    kind === "base_intensity" && controls.input("Intensity (bp)", [...path, kind], { scale: BP }),
    kind === "defaulted_at"
      ? controls.input("At (years, or date)", [...path, kind])
      : controls.input("Rate sensitivity", [...path, "rate_sensitivity"], { placeholder: "0" }),
    kind === "quotes" && controls.input("Recovery (%)", [...path, kind, "recovery"], { scale: PERCENT }),
    !needed && controls.button("Remove firm", `Remove firm ${name}`, () => replaceFirm(request, name, undefined)),
    kind === "quotes" &&
      controls.rows(`the quotes of ${name}`, [...path, kind, "cds"], ["maturity", "Maturity"], ["par_spread", "Par spread (bp)"], BP),
  ]);
  entry.setAttribute("aria-label", name);
  return entry;
}

export function firmsSection(controls) {
  const { firms } = controls.request;
  const add = () => {
    let number = Object.keys(firms).length + 1;
    while (`Firm ${number}` in firms) number += 1;
    firms[`Firm ${number}`] = { base_intensity: 0.02 };
  };
  const entries = Object.keys(firms).map((name) => firmEntry(controls, name));
  return controls.group("Firms", ["firms"], "section", entries, controls.button("Add a firm", "Add a firm", add));
}

function linkEntry(controls, link, position) {
  const { request } = controls;
  const [path, firms] = [["contagion", position], firmOptions(request)];
  const choose = (model) => {
    const { target, jump, decay = 1, source = link.sources[0] } = link;
    const others = Object.keys(request.firms).filter((name) => name !== source && name !== target);
    const own = { constant: { source }, interaction: { sources: [source, others[0] ?? source] } }[model] ?? { source, decay };
    request.contagion[position] = { model, target, jump, ...own };
  };
  const kinds = LINK_KINDS.map((kind) => [kind, kind[0].toUpperCase() + kind.slice(1)]);
  const entry = controls.group("", path, "entry", [
    link.sources
      ? link.sources.map((_, at) => controls.select(at ? "and of" : "Default of", [...path, "sources", at], firms))
      : controls.select("Default of", [...path, "source"], firms),
    controls.select("Hits", [...path, "target"], firms),
    controls.input("Jump (bp)", [...path, "jump"], { scale: BP }),
    controls.select("Shape", [...path, "model"], kinds, { choose }),
    ["hyperbolic", "exponential"].includes(link.model) && controls.input("Decay (per year)", [...path, "decay"]),
    controls.button("Remove link", `Remove link ${position + 1}`, () => request.contagion.splice(position, 1)),
  ]);
  entry.setAttribute("aria-label", `Link ${position + 1}`);
  return entry;
}

export function linksSection(controls) {
  const { contagion, firms } = controls.request;
  const [source, target] = Object.keys(firms);
  const add = () => contagion.push({ model: "constant", source, target, jump: 0.05 });
  const entries = contagion.map((link, position) => linkEntry(controls, link, position));
  return controls.group("Contagion", ["contagion"], "section", entries, target && controls.button("Add a link", "Add a link", add));
}
