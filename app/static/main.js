// The page has one state. An edit changes it, gives up whatever is under way, and asks again.

import { loadPresets } from "./api.js";
import { bookView, pasteTrades } from "./book-view.js";
import { contagionView } from "./contagion-view.js";
import { Controls } from "./controls.js";
import { counterpartyView } from "./counterparty-view.js";
import { byId, html } from "./dom.js";
import { forgetFiles } from "./drop.js";
import { clearErrors, showErrors } from "./errors.js";
import { firmsSection } from "./firms-form.js";
import { History } from "./history.js";
import { BadLink, linkOf, stateIn } from "./link.js";
import { linksSection } from "./links-form.js";
import { marketFileSection } from "./market-file.js";
import { copy, tell } from "./notes.js";
import { blockIn } from "./paste.js";
import { ratesSection } from "./rates-form.js";
import { spreadsSection } from "./spreads-form.js";
import { marketOf, stateOf } from "./state.js";
import { tradeView } from "./trade-view.js";
import { TYPING_PAUSE_MS, Work, isGivenUp } from "./work.js";

/** @type {Map<string, {title: string, sections: Function, outdate: Function, show: Function}>} */
const VIEWS = new Map(Object.entries({ trade: tradeView, counterparty: counterpartyView, contagion: contagionView, book: bookView }));
const [form, failure] = ["inputs", "failure"].map(byId);
const work = new Work(() => fail("Cancelled.", true));
const edits = new History((kept) => open(kept));
let presets, state, controls, timer;

const presetOf = () => presets.find(({ name }) => name === state.preset);

// A preset stops being one as soon as its market or its contract differs.
function showPreset() {
  const essence = (one) => JSON.stringify([one.route, one.contract, ...Object.values(marketOf(one))]);
  if (presetOf() && essence(stateOf(presetOf())) !== essence(state)) delete state.preset;
  byId("preset").selectedIndex = presets.indexOf(presetOf()) + 1;
}

const save = (field) => edits.record(state, field);

function fail(message, canRetry = false) {
  [failure.firstChild.textContent, failure.hidden, failure.lastChild.hidden] = [message, !message, !canRetry];
}

// Runs a task, and shows its fault at the field that it names.
async function attempt(task, headline = "Not priced") {
  try {
    await task();
    clearErrors(form);
    fail("");
  } catch (error) {
    if (isGivenUp(error)) return;
    clearErrors(form);
    fail(`${headline}. ${showErrors(form, error).replace(/^./, (letter) => letter.toUpperCase())}.`, !error.detail?.[0].loc.length);
  }
}

function outdate() {
  clearTimeout(timer);
  work.abort();
  showPreset();
  for (const view of VIEWS.values()) view.outdate();
}

const reprice = () => attempt(() => VIEWS.get(state.view).show(state, work, presetOf(), { attempt, save }));

function redraw() {
  const focusable = () => [...form.querySelectorAll("input, select, button, summary")];
  const [activeElement, { scrollTop }] = [/** @type {HTMLElement} */ (document.activeElement), form];
  const [focused, place] = [activeElement.dataset.focus, focusable().indexOf(activeElement)];
  controls = new Controls(state, page);
  const sections = [...VIEWS.get(state.view).sections(controls), ...[spreadsSection, linksSection, firmsSection, ratesSection, marketFileSection].map((section) => section(controls))];
  form.replaceChildren(...sections.filter(Boolean));
  form.scrollTop = scrollTop;
  if (place >= 0) (focusable().find((control) => focused && control.dataset.focus === focused) ?? focusable()[place])?.focus({ preventScroll: true });
  for (const name of VIEWS.keys()) {
    byId(name).hidden = name !== state.view;
    byId(`show-${name}`).ariaCurrent = name === state.view ? "page" : null;
  }
  document.body.dataset.view = state.view;
}

function refresh() {
  redraw();
  outdate();
  reprice();
}

// What the forms may ask of the page.
const page = {
  save,
  redraw,

  edited(field) {
    outdate();
    save(field);
    for (const outcome of form.querySelectorAll(".outcome")) outcome.remove();
    timer = setTimeout(reprice, TYPING_PAUSE_MS);
  },

  reshaped() {
    refresh();
    save();
  },

  // Work that changes the state once the service has answered.
  act: (task) => task(work).then(page.reshaped, (error) => attempt(() => Promise.reject(error), "Not done")),
};

async function open(kept) {
  forgetFiles();
  try {
    state = kept ?? (location.hash ? await stateIn(location.hash) : stateOf(presets[0]));
    refresh();
  } catch (error) {
    tell(`${error instanceof BadLink ? error.message : "This link does not hold a workbench."} Here is the first preset instead.`, { stays: true });
    state = stateOf(presets[0]);
    refresh();
  }
  if (!kept) edits.start(state);
}

function showView(name) {
  state.view = name;
  form.scrollTop = 0;
  page.reshaped();
}

function choosePreset(preset) {
  state = { ...stateOf(preset, state.view), book: { ...state.book, defaulter: undefined } };
  forgetFiles();
  page.reshaped();
  tell("The preset has replaced the market. Undo brings yours back.");
}

async function share() {
  const { hash, whole } = await linkOf(state);
  const holds = !state.book.trades ? "" : whole ? " It holds the book's trades too." : " The book is too long for it, and is left out.";
  await copy(new URL(hash, location.href).href, `Link copied.${holds}`);
}

function start() {
  byId("views").append(...[...VIEWS].map(([name, { title }]) => html("button", { type: "button", id: `show-${name}`, onclick: () => showView(name) }, title)));
  byId("preset").append(html("option", { hidden: true, disabled: true }, "Edited"), ...presets.map(({ summary }) => html("option", {}, summary)));
  byId("preset").onchange = ({ target }) => choosePreset(presets[target.selectedIndex - 1]);
  byId("share").onclick = share;
  failure.lastChild.onclick = refresh;
  form.onsubmit = (event) => event.preventDefault();
  // A file dropped beside its place would otherwise take the page's.
  for (const kind of ["dragover", "drop"]) addEventListener(kind, (/** @type {DragEvent} */ event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("paste", (event) => {
    if (state.view === "book" && !event.defaultPrevented && !(event.target instanceof HTMLInputElement) && blockIn(event)) pasteTrades(controls, event.clipboardData.getData("text/plain"));
  });
  return open();
}

presets = await loadPresets().catch(() => fail("The presets could not be loaded. Reload the page once the service is up."));
if (presets) await start();
