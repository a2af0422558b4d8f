// The controls for firms and their quotes.

import { FEWEST_IN_AN_INDEX, firmsIn, freeName, insuredBy, quotedAt } from "./contracts.js";
import { html } from "./dom.js";
import { dropZone, readFile } from "./drop.js";
import { BP, PERCENT, counted, tidy } from "./format.js";
import { pricedOn } from "./state.js";

const MOST_SHOWN = 5;
const KINDS = [["par_spread", "Par spreads"], ["quoted_spread", "Quoted spreads"], ["upfront", "Upfronts"], ["price", "Prices"], ["base_intensity", "Intensity"], ["defaulted_at", "Has defaulted"]];
const COUPON = { field: "coupon", label: "Coupon (bp)", scale: BP };
const COLUMNS = {
  par_spread: [{ field: "par_spread", label: "Par spread (bp)", scale: BP }],
  quoted_spread: [{ field: "quoted_spread", label: "Quoted spread (bp)", scale: BP }, COUPON],
  upfront: [{ field: "upfront", label: "Upfront (%)", scale: PERCENT }, COUPON],
  price: [{ field: "price", label: "Price" }, COUPON],
};
// The firm whose curve is shown, and the references on which that was chosen.
let chosen, chosenFor;

export const firmOptions = (state) => Object.keys(state.firms).map((name) => [name, name]);

export const groupOptions = (state) => Object.entries(state.groups ?? {}).map(([name, firms]) => [name, `${name} (${counted(firms.length, "name")})`]);

const kindOf = (firm) => KINDS.map(([kind]) => kind).find((kind) => kind in firm || firm.quotes?.cds.some((quote) => kind in quote)) ?? (firm.quotes ? "par_spread" : "base_intensity");

// Every mention of the firm takes the new name or, with none, is dropped where it can be.
function replaceFirm(state, old, name) {
  const renamed = (one) => (one === old ? name : one);
  const firms = Object.entries(state.firms).map(([one, firm]) => [renamed(one), firm]);
  state.firms = Object.fromEntries(firms.filter(([one]) => one !== undefined));
  const inBook = name === undefined ? [] : (state.book.trades ?? []).flatMap((trade) => [trade, trade.loan]);
  const holders = [state.contract, state.contract.loan, state.counterparty, state.own, state.book, state.opinion, state.tranches, ...state.contagion, ...inBook];
  for (const holder of holders.filter(Boolean)) {
    for (const role of ["reference", "issuer", "borrower", "seller", "buyer", "source", "target", "firm", "defaulter", "counterparty"]) {
      if (old !== undefined && holder[role] === old) holder[role] = name;
    }
    holder.sources &&= holder.sources.map(renamed);
    holder.references &&= holder.references.map(renamed).filter(Boolean);
  }
  const renameKeys = (byName) => byName && Object.fromEntries(Object.entries(byName).map(([one, part]) => [renamed(one), part]).filter(([one]) => one));
  state.book.agreements = renameKeys(state.book.agreements);
  state.groups &&= Object.fromEntries(Object.entries(state.groups).map(([group, names]) => [group, names.map(renamed).filter(Boolean)]));
  state.contagion = state.contagion.filter((link) => [link.target, ...(link.sources ?? [link.source])].every(Boolean));
  chosen = name;
}

function nameField({ state, page }, name) {
  const onchange = ({ target }) => {
    const wanted = target.value.trim();
    const taken = wanted !== name && Object.hasOwn(state.firms, wanted);
    target.setCustomValidity(!wanted || taken ? "Give a name that no other firm has." : "");
    if (!target.reportValidity()) return;
    replaceFirm(state, name, wanted);
    // After the browser has moved the focus on, so that the new form can put it back in the same place.
    setTimeout(page.reshaped);
  };
  return html("input", { value: name, autocomplete: "off", onchange });
}

// The same curve in other terms, as the service prices it. If it cannot, a spread is kept and an upfront left blank.
async function restated(state, name, kind, work) {
  const { cds, recovery } = state.firms[name].quotes;
  const trades = cds.map(({ maturity, coupon = 0.01 }, id) => ({ id, type: "cds", reference: name, maturity, recovery, coupon }));
  const { results = [] } = await work.post("book", { ...pricedOn(state), trades }).catch((error) => (error.detail ? {} : Promise.reject(error)));
  return trades.map(({ maturity, coupon }, row) => {
    const { swap_rate = cds[row].par_spread ?? cds[row].quoted_spread, value, standard } = results[row] ?? {};
    const upfront = standard?.clean_upfront ?? value;
    const figure = { par_spread: swap_rate, quoted_spread: standard?.quoted_spread ?? swap_rate, upfront, price: 100 - 100 * upfront || undefined }[kind];
    return { maturity, [kind]: figure && tidy(Math.round(figure * 1e8) / 1e8), ...(kind !== "par_spread" && { coupon }) };
  });
}

async function changeKind(state, name, kind, work) {
  const { base_intensity, defaulted_at, quotes = quotedAt(state, 0.02), ...kept } = state.firms[name];
  const firm = kind in COLUMNS ? { ...kept, quotes: { ...quotes } } : { ...kept, [kind]: kind === "base_intensity" ? 0.02 : 0 };
  if (kindOf(firm) !== kind) firm.quotes.cds = await restated({ ...state, firms: { ...state.firms, [name]: firm } }, name, kind, work);
  state.firms[name] = firm;
}

const useQuotes = (state) => ({ firms }) => {
  for (const [name, { quotes }] of Object.entries(firms)) {
    const { base_intensity, ...kept } = Object.hasOwn(state.firms, name) ? state.firms[name] : {};
    Object.defineProperty(state.firms, name, { value: { ...kept, quotes }, enumerable: true, writable: true, configurable: true });
  }
  const names = Object.keys(firms);
  if (names.length < FEWEST_IN_AN_INDEX) return `quotes on ${counted(names.length, "firm")}.`;
  const known = Object.keys(state.groups ?? {}).find((group) => String(state.groups[group]) === String(names));
  const group = known ?? freeName({ ...state.firms, ...state.groups }, "Index");
  state.groups = { [group]: names, ...state.groups };
  return `quotes on ${counted(names.length, "firm")}, which are the group ${group}.`;
};

export const quotesZone = ({ state, page }) => dropZone(page, "quotes", "Drop a file of CDS quotes, or choose one", useQuotes(state));

function firmEntry(controls, name) {
  const { state, page } = controls;
  const [firm, path] = [state.firms[name], ["firms", name]];
  const kind = kindOf(firm);
  const onWider = (text) => readFile(page, "quotes", new Blob([text]), useQuotes(state), { units: "bp" });
  const choose = (wanted) => page.act((work) => changeKind(state, name, wanted, work));
  const isNeeded = String(insuredBy(state.contract)) === name;
  const entry = controls.group("", path, "entry", [
    controls.field("Name", [...path, "name"], nameField(controls, name)),
    controls.select("Given by", [...path, "kind"], KINDS, { value: kind, choose, draft: true }),
    kind === "base_intensity" && controls.input("Intensity (bp)", [...path, kind], { scale: BP }),
    kind === "defaulted_at" && controls.input("At (years, or date)", [...path, kind]),
    firm.quotes && [
      controls.input("Recovery (%)", [...path, "quotes", "recovery"], { scale: PERCENT }),
      controls.rows(`the quotes of ${name}`, [...path, "quotes", "cds"], [{ field: "maturity", label: "Maturity" }, ...(COLUMNS[kind] ?? COLUMNS.par_spread)], { onWider }),
    ],
    controls.more(firm.count > 1 ? `A pool of ${firm.count}, and more` : "More", `firm ${name}`, [
      controls.input("Rate sensitivity", [...path, "rate_sensitivity"], { placeholder: "0" }),
      controls.input("Contagion sensitivity", [...path, "contagion_sensitivity"], { placeholder: "1" }),
      controls.input("Spread volatility (%)", [...path, "spread_volatility"], { scale: PERCENT, placeholder: "the market's" }),
      controls.input("Members", [...path, "count"], { placeholder: "1" }),
      !isNeeded && controls.button("Remove firm", `Remove firm ${name}`, () => replaceFirm(state, name, undefined)),
    ]),
  ]);
  entry.ariaLabel = name;
  return entry;
}

export function firmsSection(controls) {
  const { state } = controls;
  const names = Object.keys(state.firms);
  const add = () => (state.firms[(chosen = freeName(state.firms, "Firm"))] = { base_intensity: 0.02 });
  const isMany = names.length > MOST_SHOWN;
  const insured = firmsIn(state, insuredBy(state.contract));
  if (chosenFor !== String(insured)) [chosen, chosenFor] = [undefined, String(insured)];
  const shown = isMany ? [[chosen, ...insured, ...names].find((name) => Object.hasOwn(state.firms, name))] : names;
  const choose = (name) => {
    chosen = name;
    controls.page.redraw();
  };
  return controls.group("Firms", ["firms"], "section", [
    isMany && controls.select(`One of ${counted(names.length, "firm")}`, ["shown firm"], firmOptions(state), { value: shown[0], choose, draft: true }),
    shown.map((name) => firmEntry(controls, name)),
    controls.button("Add a firm", "Add a firm", add),
    state.view !== "book" && quotesZone(controls),
  ]);
}
