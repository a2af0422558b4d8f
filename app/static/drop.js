// A place to drop or choose a file, which the service reads. Where the file leaves something open, the user is asked.

import { assumptions, columnChoices } from "./columns.js";
import { html, remark } from "./dom.js";
import { explain, inTradersUnits } from "./errors.js";
import { isGivenUp } from "./work.js";

/** @type {[string, RegExp, string, string[][]][]} */
const QUESTIONS = [
  ["units", /set units to/, "What units are the figures in?", [["percent", "They are in percent"], ["bp", "In basis points"], ["decimal", "Decimals"]]],
  ["dates", /set dates to/, "Which comes first in the dates?", [["dmy", "Day first"], ["mdy", "Month first"]]],
];
// Where a message of the service goes on to say how a program would mend it.
const MEND = /[.;,] (?:(?:Give|If [^.]*, give|or give|read it with|say which with|Correct it, or pass|pass one over|add one, or give)\b).*(?:column|set)=.*$/s;
// By kind of file: what its last reading had to say. It outlives the form, which is drawn again after each.
const outcomes = new Map();

export const forgetFiles = () => outcomes.clear();

const said = (message) => inTradersUnits(message.replace(MEND, ""));

// `task` gives some lines on what it did. `onFault` may turn a fault into a question.
export function withOutcome(page, kind, name, task, onFault = async (_) => ({})) {
  return page.act(async (work) => {
    try {
      const lines = await task(work);
      outcomes.set(kind, Array.isArray(lines) ? { lines } : lines);
    } catch (error) {
      if (isGivenUp(error)) throw error;
      explain(error); // which throws again what is no fault of the file or the connection
      outcomes.set(kind, { fault: `${name} could not be used: ${error.detail ? said(error.message) : explain(error)}.`, ...(await onFault(error)) });
    }
  });
}

// `use` puts the fragment into the state, and may return a sentence on what it did. `columns` maps headers to fields.
export function readFile(page, kind, file, use, { columns = new Map(), ...options } = /** @type {{columns?: Map<string, string>, units?: string, dates?: string}} */ ({})) {
  const name = file.name ?? "The pasted cells";
  const again = (changes) => readFile(page, kind, file, use, { ...options, columns, ...changes });
  const choices = (found, isOpen) => columnChoices(kind, found, columns, isOpen, (chosen) => again({ columns: chosen }));
  const read = async (work) => {
    const query = new URLSearchParams([...Object.entries(options), ...[...columns].map((pair) => ["column", pair.join(":")])]);
    const { warnings, columns: found, assumed, ...fragment } = await work.post(`read/${kind}?${query}`, file);
    const done = await use(fragment, work, name);
    const isInDoubt = warnings.some(({ code }) => ["field_missing", "column_may_matter", "column_guessed"].includes(code));
    return { lines: [done && `${name}: ${done}`, ...warnings.map(({ message }) => said(message))], choices: [choices(found, isInDoubt), assumptions(assumed)] };
  };
  const ask = async ({ message, detail }) => {
    const [option, , question, answers] = QUESTIONS.find(([, pattern]) => pattern.test(message)) ?? [];
    if (question) {
      const choices = answers.map(([value, label]) => html("button", { type: "button", onclick: () => again({ [option]: value }) }, label));
      return { fault: undefined, question: `${name}: ${question}`, choices };
    }
    if (!detail || !/column=/.test(message)) return { choices: choices([], true) };
    const firstLine = (await file.slice(0, 4000).text()).split(/[\r\n]/)[0];
    const headers = detail[0].loc.length > 1 ? [detail[0].loc[1]] : firstLine.startsWith("PK") ? [] : firstLine.split(/[\t;,]/).map((cell) => cell.replaceAll('"', "").trim());
    return headers.length ? { fault: undefined, question: `${name}: ${said(message)}. Which column is which?`, choices: choices(headers.map((header) => ({ header })), true) } : {};
  };
  return withOutcome(page, kind, name, read, ask);
}

export function fileZone(kind, text, accept, onFile) {
  const take = (file) => file && onFile(file);
  const chooser = html("input", { type: "file", accept, "data-focus": kind, onchange: () => take(chooser.files[0]) });
  const ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  const ondrop = (event) => {
    event.preventDefault();
    take(event.dataTransfer.files[0]);
  };
  const zone = html("label", { class: "drop", ondragover, ondragleave: () => zone.classList.remove("over"), ondrop }, chooser, text);
  const { lines = [], fault, question, choices } = outcomes.get(kind) ?? {};
  return html("div", { class: "file", "data-kind": kind }, zone, [
    lines.filter(Boolean).map(remark),
    fault && html("p", { class: "fault", role: "alert" }, fault),
    question && html("p", { class: "question", role: "status" }, question),
    choices,
  ]);
}

export const dropZone = (page, kind, text, use) => fileZone(kind, text, ".csv,.tsv,.txt,.xlsx,.xls,.ods", (file) => readFile(page, kind, file, use));
