// The pieces that every view's answer is made of.

import { html } from "./dom.js";
import { inTradersUnits } from "./errors.js";

export function tile(id, title, figure, note) {
  return html("div", {}, html("dt", {}, title), html("dd", { class: "figure", id }, figure), html("dd", { class: "note" }, note));
}

export const warningItems = (warnings) => [...new Set(warnings.filter(({ code }) => code !== "faster_engine").map(({ message }) => message))].map((message) => html("li", {}, inTradersUnits(message)));

export function showAnswer(view, tiles, warnings) {
  view.querySelector(".figures").replaceChildren(...tiles.filter(Boolean));
  view.querySelector(".warnings").replaceChildren(...warningItems(warnings));
}

// How a figure was found, with its standard error if it has one.
export const howFound = (answer, field, format) =>
  answer.engine === "simulation" ? `simulated, ± ${format(answer.standard_errors[field])}` : answer.engine === "exact" ? "exact" : "approximated";

export const scrolling = (content) => html("div", { class: "scroll" }, content);

// The first cell of each row names it.
export function table(header, rows) {
  const line = (cells, first, other) => html("tr", {}, cells.map((cell, at) => html(at ? other : first, {}, cell)));
  return html("table", {}, html("thead", {}, line(header, "th", "th")), html("tbody", {}, rows.map((cells) => line(cells, "th", "td"))));
}
