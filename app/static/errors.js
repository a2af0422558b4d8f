// Shows the service's faults at their fields. It speaks in decimals, and the page in percent and basis points.

import { Refusal } from "./api.js";
import { html } from "./dom.js";
import { BP, PERCENT, plain } from "./format.js";

const NUMBER = String.raw`-?\d+(?:\.\d+)?(?:e[+-]?\d+)?`;
const FIGURES = [
  [String.raw`(?:par_spread|quoted_spread|intensity|a mean) of`, BP, " bp"],
  [String.raw`upfront of|the attachment,|the mean short rate reaches|a forward rate of|a volatility of`, PERCENT, "%"],
].map(([before, scale, unit]) => ({ pattern: new RegExp(`(${before}) (${NUMBER})`, "g"), scale: Number(scale), unit }));

// What the service says to programs, and what the page says in its place.
/** @type {[RegExp, any][]} */
const WORDS = [
  [/\/v1\/cva prices that/, "The Counterparty view prices that, and so does a book whose trades name their counterparty"],
  [/only \/v1\/imply/, "only the Contagion view"],
  [/Give spreads a volatility.*/s, "Give a spread volatility, such as 60%; or 0, if this is meant."],
  [/\btarget (\d+)/, (_, number) => `quote ${Number(number) + 1}`],
  [/\bthe targets\b/g, "the quotes"],
  [/Add a target/, "Add a quote"],
  [/They are in also_solved\. /, ""],
  [/, or give a min or a max| Give each unknown a min and a max\./, ""],
  [/Check it with method\.engine auto/, "Check it by simulation"],
  [/(fewer |raise )method\.paths,? ?/, "$1"],
  [/ \((?:max_\w+|PRICER_\w+)\)/, ""],
  [/is not in firms/, "is not among the firms"],
  [/, set units or add/, ", add"],
];

export function inTradersUnits(given) {
  const message = WORDS.reduce((text, [pattern, words]) => text.replace(pattern, words), given);
  const scaled = FIGURES.reduce(
    (text, { pattern, scale, unit }) => text.replace(pattern, (_, before, number) => `${before} ${plain(number * scale)}${unit}`),
    message,
  );
  const withoutDecimals = scaled.replace(/, such as 0\.\d+|; give rates as decimals| For 100 bp, give 0\.01\./g, "");
  // A name in quotation marks is the user's, and stays as it is.
  return withoutDecimals.replace(/'[^']*'|\b[a-z]+(?:_[a-z]+)+\b/g, (word) => (word.startsWith("'") ? word : word.replaceAll("_", " ")));
}

function beside(control, { msg, type }) {
  const scale = Number(control?.dataset.scale ?? 1);
  if (type === "missing") return "fill this in";
  if (type === "not_a_number") return "give a number, such as 12.5";
  if (type !== "out_of_range" || scale === 1) return inTradersUnits(msg);
  return msg.split(";")[0].replace(new RegExp(NUMBER, "g"), (number) => plain(Number(number) * scale));
}

export function explain(error) {
  if (error instanceof Refusal) return inTradersUnits(error.message);
  if (error instanceof TypeError && /fetch|network|load failed/i.test(error.message)) return "the service cannot be reached";
  throw error;
}

export function clearErrors(form) {
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

// Puts each fault at the innermost control or group on its path, and returns the first with its place in words.
export function showErrors(form, error) {
  const places = new Map([...form.querySelectorAll("[data-path]")].map((place) => [place.dataset.path, place]));
  const shown = (error.detail ?? []).map((fault, number) => {
    const place = fault.loc.map((_, end) => places.get(JSON.stringify(fault.loc.slice(0, end + 1)))).findLast(Boolean);
    const control = place?.matches(".field") ? place.querySelector("input, select") : undefined;
    const message = beside(control, fault);
    // A row of points is too tight for a message, so it goes beneath the row.
    (place?.closest(".row") ?? place)?.append(html("p", { class: "error", id: `error-${number}` }, message));
    place?.closest("details")?.setAttribute("open", "");
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-describedby", `error-${number}`);
    const entry = fault.loc[0] === "firms" ? fault.loc[1] : place?.closest("[aria-label].entry")?.ariaLabel;
    const where = [entry, control && place.querySelector("span").textContent].filter(Boolean).join(", ");
    return where ? `${where}: ${message}` : message;
  });
  return shown[0] ?? explain(error);
}
