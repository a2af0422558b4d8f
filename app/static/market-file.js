// Opens and saves the market as the JSON that the command takes.

import { refusal } from "./api.js";
import { convert, firmsIn, insuredBy } from "./contracts.js";
import { download, html } from "./dom.js";
import { fileZone, withOutcome } from "./drop.js";
import { counted } from "./format.js";
import { marketOf } from "./state.js";

function parsed(text) {
  try {
    return Object.assign({}, JSON.parse(text, (_, value) => value ?? undefined));
  } catch {
    throw refusal([], "it is not JSON");
  }
}

// The service judges it first, so that the form is only ever drawn on a sound market.
async function open(state, file, work) {
  const { agreements, own, ...given } = parsed(await file.text());
  const market = marketOf({ firms: {}, contagion: [], ...given });
  // The command's markets often leave their firms to a file of quotes, so those on the page stay.
  const firms = Object.keys(market.firms).length ? market.firms : state.firms;
  await work.post("rates", { ...market, firms, times: [1] });
  Object.assign(state, market, { firms, spreads: market.spreads ?? {}, own: own ?? { recovery: 0.4 } });
  state.book.agreements = agreements;
  for (const name of ["opinion", "tranches", "estimate"]) delete state[name];
  if (!Object.hasOwn(firms, state.counterparty.firm)) delete state.counterparty.firm;
  const { seller, buyer } = state.contract;
  const named = [...firmsIn(state, insuredBy(state.contract)), seller, buyer].filter(Boolean);
  if (!named.every((name) => Object.hasOwn(firms, name))) convert(state, state.route);
  const unused = Object.keys(given).filter((name) => !(name in market));
  return [`${file.name}: a market of ${counted(Object.keys(firms).length, "firm")}.`, unused.length && `Not taken from it: ${unused.join(", ")}.`];
}

function save(state) {
  const market = { ...marketOf(state), agreements: state.book.agreements, own: state.own.firm && state.own };
  download("market.json", new Blob([JSON.stringify(market, undefined, 2)], { type: "application/json" }));
}

export function marketFileSection(controls) {
  const { state, page } = controls;
  const take = (file) => withOutcome(page, "market", file.name, (work) => open(state, file, work));
  return controls.group("The market as a file", ["market file"], "section", [
    fileZone("market", "Drop a market's JSON, or choose one", ".json", take),
    html("button", { type: "button", onclick: () => save(state) }, "Save the market"),
  ]);
}
