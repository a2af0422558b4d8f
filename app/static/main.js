// The page's state is one request. An edit changes it, gives up whatever is under way, and asks again.

import { Refusal, asCurl, loadPresets, post } from "./api.js";
import { Chart } from "./chart.js";
import { contractSection } from "./contract-form.js";
import { Controls, clearErrors, showErrors } from "./controls.js";
import { byId, html } from "./dom.js";
import { showFigures } from "./figures.js";
import { basisPoints, fixed } from "./format.js";
import { firmsSection, linkName, linksSection, ratesSection } from "./market-form.js";
import { BATCHES, byLink, byMaturity, simulate, survival } from "./studies.js";

const TYPING_PAUSE_MS = 200;
const form = byId("inputs");
const charts = Object.fromEntries(["by-maturity", "survival", "by-link"].map((id) => [id, new Chart(byId(id))]));
let route, request, answer, timer;
let underWay = new AbortController();
let linkUnderWay = new AbortController();

const explain = (error) => (error instanceof Refusal ? error.message : "the service cannot be reached");

function giveUp() {
  clearTimeout(timer);
  underWay.abort();
  underWay = new AbortController();
  answer = undefined;
  for (const id of ["answer", ...Object.keys(charts)]) byId(id).classList.add("stale");
  byId("simulate").disabled = byId("progress").hidden = byId("curl").hidden = true;
  byId("status").textContent = "";
}

function edited() {
  giveUp();
  timer = setTimeout(reprice, TYPING_PAUSE_MS);
}

function reshaped() {
  const focusable = () => [...form.querySelectorAll("input, select, button")];
  const [focused, place] = [document.activeElement.dataset.focus, focusable().indexOf(document.activeElement)];
  const controls = new Controls(request, edited, reshaped);
  form.replaceChildren(...[contractSection, linksSection, firmsSection, ratesSection].map((section) => section(controls)));
  (focusable().find((control) => focused && control.dataset.focus === focused) ?? focusable()[place])?.focus();
  giveUp();
  reprice();
}

async function reprice() {
  const { signal } = underWay;
  try {
    answer = await post(route, request, signal);
  } catch (error) {
    if (signal.aborted) return;
    clearErrors(form);
    showErrors(form, error.detail ?? []);
    const atField = form.querySelector(".error");
    fail(atField ? `Not priced: ${error.detail[0].loc.join(" › ")}: ${atField.textContent}.` : `Not priced: ${explain(error)}.`);
    return;
  }
  clearErrors(form);
  fail("");
  showFigures(request, answer);
  byId("answer").classList.remove("stale");
  byId("simulate").disabled = false;
  listLinks();
  plot("by-maturity", byMaturity(route, request, signal), signal);
  plot("survival", survival(request, signal), signal);
  plotLink();
}

function fail(message) {
  byId("failure").textContent = message;
  byId("failure").hidden = !message;
  byId("warnings").replaceChildren();
}

async function plot(id, study, signal) {
  const outcome = await study.catch((error) => [undefined, `No chart: ${explain(error)}.`]);
  if (signal.aborted) return;
  charts[id].show(...outcome);
  byId(id).classList.remove("stale");
}

// At first, the link from the reference to the seller, which is the one that makes a trade wrong-way.
function listLinks() {
  const { reference, loan, seller } = request.contract;
  const wrongWay = request.contagion.findIndex((link) => link.source === (loan?.borrower ?? reference) && link.target === seller);
  const chosen = byId("link").selectedIndex;
  byId("link").replaceChildren(...request.contagion.map((link) => html("option", {}, linkName(link))));
  byId("link").selectedIndex = chosen in request.contagion ? chosen : Math.max(wrongWay, 0);
}

function plotLink() {
  linkUnderWay.abort();
  linkUnderWay = new AbortController();
  const signal = AbortSignal.any([underWay.signal, linkUnderWay.signal]);
  if (answer) plot("by-link", byLink(route, request, byId("link").selectedIndex, answer.swap_rate, signal), signal);
}

async function checkBySimulation() {
  const { signal } = underWay;
  if (!byId("progress").hidden) return;
  Object.assign(byId("progress"), { hidden: false, max: BATCHES, value: 0 });
  try {
    for await (const { done, paths, swapRate, error } of simulate(route, request, signal)) {
      const gap = Math.abs(swapRate - answer.swap_rate) / Math.hypot(error, answer.standard_errors?.swap_rate ?? 0);
      const verdict = done === BATCHES && Number.isFinite(gap) ? `, ${fixed(gap, 1)} standard errors from the swap rate above` : "";
      byId("progress").value = done;
      byId("status").textContent = `${fixed(paths, 0)} paths: ${basisPoints(swapRate)} ± ${basisPoints(error)}${verdict}`;
    }
  } catch (error) {
    if (signal.aborted) return;
    byId("status").textContent = `No simulation: ${explain(error)}.`;
  }
  byId("progress").hidden = true;
}

async function copyAsCurl() {
  const box = Object.assign(byId("curl"), { value: asCurl(route, request) });
  try {
    await navigator.clipboard.writeText(box.value);
    byId("status").textContent = "Copied.";
  } catch {
    // Browsers keep the clipboard from pages that are served without TLS.
    box.hidden = false;
    box.select();
    byId("status").textContent = "Copy the command below.";
  }
}

function choosePreset(preset) {
  route = preset.route;
  request = { ...structuredClone(preset.value), include: ["counterparty"] };
  byId("about").textContent = preset.description;
  byId("link").replaceChildren();
  reshaped();
}

form.addEventListener("submit", (event) => event.preventDefault());
byId("link").addEventListener("change", plotLink);
byId("simulate").addEventListener("click", checkBySimulation);
byId("copy").addEventListener("click", copyAsCurl);
try {
  const presets = await loadPresets();
  byId("preset").append(...presets.map(({ summary }) => html("option", {}, summary)));
  byId("preset").addEventListener("change", ({ target }) => choosePreset(presets[target.selectedIndex]));
  choosePreset(presets[0]);
} catch {
  fail("The presets could not be loaded. Reload the page once the service is up.");
}
