// A file of trades on the page's market: its totals, its dealers, and what defaults and moves would do.

import { spreadRisk } from "./calculator.js";
import { firmsIn, insuredBy, sizeOf, worthOf } from "./contracts.js";
import { byId, download, html, remark } from "./dom.js";
import { dropZone, readFile } from "./drop.js";
import { inTradersUnits } from "./errors.js";
import { howFound, scrolling, showAnswer, table, tile } from "./figures.js";
import { firmOptions, quotesZone } from "./firms-form.js";
import { BP, counted, fixed, money, plain, sum } from "./format.js";
import { missedFit } from "./implying.js";
import { LongTable } from "./long-table.js";
import { pricedOn } from "./state.js";

const FILES = {
  download: { name: "results.csv", type: "text/csv", start: "\ufeff" }, // the mark makes Excel read accents rightly
  "download-xlsx": { name: "results.xlsx", type: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", start: "" },
};
// A book's CVA is many simulations, so each takes fewer paths than one alone would. The table shows their errors.
const FOR_CVA = { paths: 20_000 };
const view = byId("book");
const results = new LongTable(byId("results"));

const useTrades = (state) => ({ trades }, _, name) => {
  Object.assign(state.book, { name, trades });
  return `${counted(trades.length, "trade")}.`;
};

export const pasteTrades = ({ state, page }, text) => readFile(page, "trades", new Blob([text]), useTrades(state));

const useAgreements = (state) => ({ agreements }) => {
  state.book.agreements = agreements;
  return `terms with ${counted(Object.keys(agreements).length, "dealer")}.`;
};

const hasDealers = ({ trades }) => Boolean(trades?.some((trade) => trade.counterparty));

function bookSection(controls) {
  const { state, page } = controls;
  const { book } = state;
  const text = book.trades ? "Drop another file of trades, or choose one" : "Drop a CSV or a workbook of trades here, choose one, or paste the cells";
  const columns = !book.trades && remark("A row a trade, under headers such as Id, Reference, Counterparty, Side, Notional, Coupon (bp) and Maturity.");
  const agreements = hasDealers(book) && dropZone(page, "agreements", "Drop each dealer's collateral terms, or choose a file", useAgreements(state));
  byId("book-files").replaceChildren(...[html("div", {}, dropZone(page, "trades", text, useTrades(state)), columns), quotesZone(controls), agreements].filter(Boolean));
  return controls.group("Book", ["book"], "section", [
    controls.select("What if this firm fails", ["book", "defaulter"], [[undefined, "None does"], ...firmOptions(state)]),
    controls.select("Risk", ["book", "withRisk"], [[undefined, "Left out"], [true, "CS01 and IR01"]]),
    controls.input("If spreads move (bp)", ["book", "spreadShift"], { scale: BP, placeholder: "such as 50" }),
    controls.input("If rates move (bp)", ["book", "rateShift"], { scale: BP, placeholder: "such as −25" }),
    hasDealers(book) && controls.select("CVA", ["book", "withCva"], [[undefined, "Left out"], [true, "By counterparty"]]),
    book.withCva && controls.select("Ourselves", ["own", "firm"], [[undefined, "Cannot default"], ...firmOptions(state)]),
    book.trades && controls.button("Clear the book", "Clear the book", () => (state.book = {})),
  ]);
}

// Each has the `id` of its tile, and its `terms` as the service takes them.
function scenariosOf({ defaulter, spreadShift, rateShift }) {
  const moved = (what, shift) => `${what} ${shift > 0 ? "+" : ""}${fixed(shift * BP, 0)} bp`;
  return [
    defaulter && { id: "what-if", name: `If ${defaulter} fails`.slice(-500), terms: { defaults: [defaulter] } },
    spreadShift && { id: "spreads-move", name: moved("Spreads", spreadShift), terms: { spread_shift: spreadShift } },
    rateShift && { id: "rates-move", name: moved("Rates", rateShift), terms: { rate_shift: rateShift } },
  ].filter(Boolean);
}

function requestOf(state) {
  const { trades, agreements, withRisk } = state.book;
  const withCva = state.book.withCva && hasDealers(state.book);
  return {
    ...pricedOn(state, withCva ? FOR_CVA : {}),
    trades,
    agreements,
    own: withCva && state.own.firm ? state.own : undefined,
    scenarios: scenariosOf(state.book).map(({ name, terms }) => ({ name, ...terms })),
    include: [withRisk && "risk", withCva && "cva"].filter(Boolean),
    group_by: hasDealers(state.book) ? ["counterparty"] : [],
  };
}

function faultOf(error) {
  const { loc, msg } = error?.[0] ?? {};
  const field = loc?.[0] === "trades" && loc.slice(2).join(".");
  return msg && (field ? `${field}: ${msg.replace("is not in firms", "is not among the firms")}` : inTradersUnits(msg));
}

function columnsOf(state, rows, amount) {
  const { book } = state;
  const good = rows.filter(({ fault }) => !fault);
  const figure = (title, format, read) => ({ title, format, isResult: true, value: (row) => (row.fault ? undefined : read(row)) });
  const added = (title, read) => ({ ...figure(title, amount, read), total: sum(good.map((row) => read(row) ?? 0)) });
  return [
    { title: "Id", value: ({ trade }) => trade.id },
    { title: "Type", value: ({ trade }) => trade.type.replace("_", " ") },
    { title: "Name", value: ({ trade }) => insuredBy(trade).join(", ") },
    hasDealers(book) && { title: "Counterparty", value: ({ trade }) => trade.counterparty },
    { title: "Side", value: ({ trade }) => trade.side ?? (trade.type === "rate_swap" ? "pay" : "buy") },
    { title: "Size", format: plain, value: ({ trade }) => sizeOf(trade) },
    { title: "Maturity", value: ({ trade, result }) => result.standard?.maturity ?? trade.maturity },
    figure("Spread (bp)", (rate) => fixed(rate * BP, 2), ({ result }) => result.swap_rate ?? result.credit_spread),
    added("Value", ({ trade, result }) => worthOf(trade, result)),
    book.withRisk && added("CS01", ({ trade, result }) => spreadRisk(result.risk, firmsIn(state, insuredBy(trade)))),
    book.withRisk && added("IR01", ({ result }) => result.risk.ir01),
    ...scenariosOf(book).map(({ name }) => added(name, ({ result }) => result.scenarios[name])),
  ].filter(Boolean);
}

function dealersTable({ book }, { groups, netting_sets: sets = {}, totals }, amount) {
  const names = scenariosOf(book).map(({ name }) => name);
  const setOf = (dealer) => (Object.hasOwn(sets, dealer) ? sets[dealer] : {});
  const cvaOf = ({ cva, engine, standard_errors }) => (cva === undefined ? "" : `${amount(cva)}${engine === "simulation" ? ` ± ${amount(standard_errors.cva)}` : ""}`);
  const rows = Object.entries(groups.counterparty).map(([dealer, sums]) => [
    dealer,
    fixed(sums.priced, 0),
    amount(sums.value),
    ...("cva" in totals ? [cvaOf(setOf(dealer)), amount(sums.dva)] : []),
    ...names.map((name) => amount(sums.scenarios[name])),
  ]);
  const faults = Object.entries(sets).filter(([, { error }]) => error).map(([dealer, { error }]) => html("p", { class: "fault" }, `${dealer}: ${faultOf(error)}.`));
  return [scrolling(table(["Counterparty", "Trades", "Value", ...("cva" in totals ? ["CVA", "DVA"] : []), ...names], rows)), ...faults];
}

// In a book it is usual that links reach only some trades, and the tiles say how many were left out.
function warningsOf({ warnings, results: rows }) {
  const isIdle = ({ code }) => code === "contagion_has_no_effect";
  const linksMatter = rows.some((row) => row.warnings && !row.warnings.some(isIdle));
  return warnings.filter((warning) => warning.code !== "trades_left_out" && !(isIdle(warning) && linksMatter));
}

function tilesOf({ book }, answer, columns, amount) {
  const { totals, standard_errors: errors, engine } = answer;
  const how = (field) => howFound({ engine: engine === "simulation" && !errors.totals[field] ? "exact" : engine, standard_errors: errors?.totals }, field, amount);
  const closeOut = (name) => sum(Object.values(answer.netting_sets ?? {}).map((set) => set.scenarios?.[name] ?? 0));
  return [
    tile("book-value", "Value", amount(totals.value), how("value")),
    tile("priced", "Priced", `${fixed(totals.priced, 0)} of ${fixed(book.trades.length, 0)}`, totals.left_out ? "totals leave out the rest" : book.name),
    "cva" in totals && tile("book-cva", "CVA", amount(totals.cva), how("cva")),
    book.withRisk && tile("book-cs01", "CS01", amount(columns.find(({ title }) => title === "CS01").total), "the names insured or held"),
    ...scenariosOf(book).map(({ id, name }) => tile(id, name, amount(totals.scenarios[name]), closeOut(name) ? `with ${amount(closeOut(name))} on closing out` : "the change in value")),
  ];
}

export const bookView = {
  title: "Book",
  sections: (controls) => [bookSection(controls)],

  outdate() {
    view.classList.add("stale");
    for (const id of Object.keys(FILES)) byId(id).disabled = true;
  },

  async show(state, work, _, { attempt }) {
    const { book } = state;
    byId("results").hidden = byId("book-actions").hidden = byId("dealers").hidden = !book.trades;
    if (!book.trades) return showAnswer(view, [], []);
    const answer = await work.post("book", requestOf(state));
    const rows = book.trades.map((trade, row) => ({ trade, result: answer.results[row], fault: faultOf(answer.results[row].error) }));
    const largest = rows.reduce((most, { trade }) => Math.max(most, Number(sizeOf(trade)) || 0), 0);
    const amount = (value) => money(value, largest);
    const columns = columnsOf(state, rows, amount);
    showAnswer(view, tilesOf(state, answer, columns, amount), [...warningsOf(answer), ...missedFit(state)]);
    byId("dealers").replaceChildren(...(answer.groups ? dealersTable(state, answer, amount) : []));
    byId("only-errors").onchange = () => results.show(columns, byId("only-errors").checked ? rows.filter(({ fault }) => fault) : rows);
    byId("only-errors").onchange();
    for (const [id, { name, type, start }] of Object.entries(FILES)) {
      const fetchFile = async () => download(name, new Blob([start, await work.post("book", requestOf(state), type)], { type }));
      Object.assign(byId(id), { disabled: false, onclick: () => attempt(fetchFile, "Not downloaded") });
    }
    view.classList.remove("stale");
  },
};
