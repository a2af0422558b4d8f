// A place to drop or choose a file, which the service reads. Where it leaves units or dates open, the user is asked.

import { html } from "./dom.js";
import { explain } from "./errors.js";
import { isGivenUp } from "./work.js";

const QUESTIONS = [
  ["units", /set units to/, [["percent", "They are in percent"], ["bp", "In basis points"], ["decimal", "Decimals"]]],
  ["dates", /set dates to/, [["dmy", "Day first"], ["mdy", "Month first"]]],
];
// By kind of file: what its last reading had to say. It outlives the form, which is drawn again after each.
const outcomes = new Map();

export const forgetFiles = () => outcomes.clear();

// `use` puts the fragment into the state, and may return a sentence on what it did.
export function readFile(page, kind, file, use, options = {}) {
  return page.act(async (work) => {
    const name = file.name ?? "The pasted cells";
    try {
      const fragment = await work.post(`read/${kind}?${new URLSearchParams(options)}`, file);
      const done = await use(fragment, work, name);
      outcomes.set(kind, { lines: [done && `${name}: ${done}`, ...fragment.warnings.map(({ message }) => message)] });
    } catch (error) {
      if (isGivenUp(error)) throw error;
      const message = explain(error);
      const [option, pattern, answers = []] = QUESTIONS.find(([, own]) => own.test(message)) ?? [];
      const asked = pattern ? message.slice(0, message.search(pattern) - 2) : message;
      const retries = answers.map(([value, label]) => [label, () => readFile(page, kind, file, use, { ...options, [option]: value })]);
      outcomes.set(kind, { fault: `${name} could not be used: ${asked}.`, retries });
    }
  });
}

export function dropZone(page, kind, text, use) {
  const take = (file) => file && readFile(page, kind, file, use);
  const chooser = html("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", "data-focus": kind, onchange: () => take(chooser.files[0]) });
  const ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  const ondrop = (event) => {
    event.preventDefault();
    take(event.dataTransfer.files[0]);
  };
  const zone = html("label", { class: "drop", ondragover, ondragleave: () => zone.classList.remove("over"), ondrop }, chooser, text);
  const { lines = [], fault, retries = [] } = outcomes.get(kind) ?? {};
  return html("div", { class: "file", "data-kind": kind }, zone, [
    lines.filter(Boolean).map((line) => html("p", { class: "remark" }, line)),
    fault && html("p", { class: "fault", role: "alert" }, fault),
    retries.map(([label, onclick]) => html("button", { type: "button", onclick }, label)),
  ]);
}
