// A file of trades on the page's market: a table with totals, and what a firm's default would do.

import { spreadRisk } from "./calculator.js";
import { insuredBy, sizeOf, worthOf } from "./contracts.js";
import { byId, html } from "./dom.js";
import { dropZone, readFile } from "./drop.js";
import { inTradersUnits } from "./errors.js";
import { showAnswer, tile } from "./figures.js";
import { firmOptions, quotesZone } from "./firms-form.js";
import { BP, counted, fixed, money, plain, sum } from "./format.js";
import { LongTable } from "./long-table.js";
import { marketOf } from "./state.js";

// A long book goes in parts, which is what lets the page show how far it is.
const TRADES_A_PART = 2500;
const view = byId("book");
const table = new LongTable(byId("results"));

const useTrades = (state) => ({ trades }, _, name) => {
  Object.assign(state.book, { name, trades });
  return `${counted(trades.length, "trade")}.`;
};

export const pasteTrades = ({ state, page }, text) => readFile(page, "trades", new Blob([text]), useTrades(state));

function bookSection(controls) {
  const { state, page } = controls;
  const { book } = state;
  const text = book.trades ? "Drop another file of trades, or choose one" : "Drop a CSV or xlsx of trades here, choose one, or paste the cells";
  const columns = !book.trades && html("p", { class: "remark" }, "A row a trade, under headers such as Id, Reference, Side, Notional, Coupon (bp), Maturity and Recovery.");
  byId("book-files").replaceChildren(html("div", {}, dropZone(page, "trades", text, useTrades(state)), columns), quotesZone(controls));
  return controls.group("Book", ["book"], "section", [
    controls.select("What if this firm fails", ["book", "defaulter"], [[undefined, "None does"], ...firmOptions(state)]),
    controls.select("Risk", ["book", "withRisk"], [[undefined, "Left out"], [true, "CS01 and IR01"]]),
    book.trades && controls.button("Clear the book", "Clear the book", () => (state.book = {})),
  ]);
}

function requestOf(state, trades) {
  const { defaulter, withRisk } = state.book;
  const scenarios = defaulter && [{ name: `${defaulter} fails`.slice(-500), defaults: [defaulter] }];
  return { ...marketOf(state), trades, scenarios, include: withRisk ? ["risk"] : [] };
}

async function priced(state, work) {
  const [{ trades }, results] = [state.book, []];
  while (results.length < trades.length) {
    if (trades.length > TRADES_A_PART) work.progress(`Priced ${fixed(results.length, 0)} of ${counted(trades.length, "trade")}`, results.length, trades.length);
    results.push(...(await work.post("book", requestOf(state, trades.slice(results.length, results.length + TRADES_A_PART)))).results);
  }
  return trades.map((trade, row) => {
    const { loc, msg } = results[row].error?.[0] ?? {};
    const field = loc?.[0] === "trades" && loc.slice(2).join(".");
    return { trade, result: results[row], fault: msg && (field ? `${field}: ${msg}` : inTradersUnits(msg)) };
  });
}

function columnsOf({ defaulter, withRisk }, rows, amount) {
  const good = rows.filter(({ fault }) => !fault);
  const figure = (title, format, read) => ({ title, format, isResult: true, value: (row) => (row.fault ? undefined : read(row)) });
  const added = (title, read) => ({ ...figure(title, amount, read), total: sum(good.map((row) => read(row) ?? 0)) });
  return [
    { title: "Id", value: ({ trade }) => trade.id },
    { title: "Type", value: ({ trade }) => trade.type },
    { title: "Name", value: ({ trade }) => insuredBy(trade).join(", ") },
    { title: "Side", value: ({ trade }) => trade.side ?? "buy" },
    { title: "Size", format: plain, value: ({ trade }) => sizeOf(trade) },
    { title: "Maturity", value: ({ trade, result }) => result.standard?.maturity ?? trade.maturity },
    figure("Spread (bp)", (rate) => fixed(rate * BP, 2), ({ result }) => result.swap_rate ?? result.credit_spread),
    added("Value", ({ trade, result }) => worthOf(trade, result)),
    withRisk && added("CS01", ({ trade, result }) => spreadRisk(result.risk, insuredBy(trade))),
    withRisk && added("IR01", ({ result }) => result.risk.ir01),
    defaulter && added(`If ${defaulter} fails`, ({ result }) => Object.values(result.scenarios)[0]),
  ].filter(Boolean);
}

// One line for each kind of warning, however many rows have it.
function warningsOf(rows) {
  const byCode = new Map();
  for (const { code, message } of rows.flatMap(({ result }) => result.warnings ?? [])) {
    byCode.set(code, { message, count: (byCode.get(code)?.count ?? 0) + 1 });
  }
  // In a book it is usual that links reach only some trades.
  if (byCode.get("contagion_has_no_effect")?.count < rows.filter(({ fault }) => !fault).length) byCode.delete("contagion_has_no_effect");
  return [...byCode.values()].map(({ message, count }) => ({ message: `On ${counted(count, "trade")}: ${message}` }));
}

async function download(state, work) {
  const file = await work.post("book", requestOf(state, state.book.trades), "text/csv");
  // With a byte-order mark, so that Excel reads accents rightly.
  const href = URL.createObjectURL(new Blob(["\ufeff", file], { type: "text/csv" }));
  html("a", { href, download: "results.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const bookView = {
  title: "Book",
  sections: (controls) => [bookSection(controls)],

  outdate() {
    view.classList.add("stale");
    byId("download").disabled = true;
  },

  async show(state, work, _, attempt) {
    const { book } = state;
    byId("results").hidden = byId("book-actions").hidden = !book.trades;
    if (!book.trades) return showAnswer(view, [], []);
    const rows = await priced(state, work);
    const failed = rows.filter(({ fault }) => fault);
    const largest = rows.reduce((most, { trade }) => Math.max(most, Number(sizeOf(trade)) || 0), 0);
    const amount = (value) => money(value, largest);
    const columns = columnsOf(book, rows, amount);
    const totalOf = (wanted) => amount(columns.find(({ title }) => title === wanted).total);
    const isSimulated = rows.some(({ result }) => result.engine === "simulation");
    const tiles = [
      tile("book-value", "Value", totalOf("Value"), isSimulated ? "partly simulated" : "exact"),
      tile("priced", "Priced", `${fixed(rows.length - failed.length, 0)} of ${fixed(rows.length, 0)}`, failed.length ? "totals leave out the rest" : book.name),
      book.withRisk && tile("book-cs01", "CS01", totalOf("CS01"), "the names insured or held"),
      book.defaulter && tile("what-if", `If ${book.defaulter} fails`, totalOf(`If ${book.defaulter} fails`), "the change in value"),
    ];
    showAnswer(view, tiles, warningsOf(rows));
    byId("only-errors").onchange = () => table.show(columns, byId("only-errors").checked ? failed : rows);
    byId("only-errors").onchange();
    Object.assign(byId("download"), { disabled: false, onclick: () => attempt(() => download(state, work), "Not downloaded") });
    view.classList.remove("stale");
  },
};
