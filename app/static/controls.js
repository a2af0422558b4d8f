// Form controls, each bound to a path in the state. The service's errors find them by that path.

import { html } from "./dom.js";
import { parseValue, plain } from "./format.js";
import { tell } from "./notes.js";
import { blockIn, figuresOf, unitIn } from "./paste.js";

const key = (path) => JSON.stringify(path);
const MOST_ROWS = 500;
const opened = new Set();

// Text that is no number is kept as typed, for the service to judge.
function valueOf(text, units) {
  const number = parseValue(text.trim(), units);
  return Number.isNaN(number) ? text.trim() || undefined : number;
}

export class Controls {
  // `page.edited` follows a change of value, and `page.reshaped` a change in which controls there are.
  constructor(state, page) {
    Object.assign(this, { state, page });
  }

  get(path) {
    return path.reduce((holder, step) => holder?.[step], this.state);
  }

  set(path, value) {
    const holder = this.get(path.slice(0, -1));
    if (value === undefined) delete holder[path.at(-1)];
    else holder[path.at(-1)] = value;
  }

  field(label, path, control) {
    control.dataset.focus = key(path);
    return html("div", { class: "field", "data-path": key(path) }, html("label", {}, html("span", {}, label), control));
  }

  // The box shows the value times `scale`. A `draft` changes no price until some button uses it.
  input(label, path, { scale = 1, isMoney, placeholder, draft, onpaste } = {}) {
    const value = this.get(path);
    const grouped = typeof value === "number" ? plain(value * scale) : String(value ?? "");
    const shown = typeof value === "number" && !isMoney && scale < 1000 ? grouped.replaceAll(",", "") : grouped;
    const oninput = ({ target }) => {
      this.set(path, valueOf(target.value, { scale, isMoney }));
      this.page[draft ? "save" : "edited"]();
    };
    const box = html("input", { value: shown, placeholder, "data-scale": scale, autocomplete: "off", oninput, onpaste });
    return this.field(label, path, box);
  }

  // `options` are pairs of a value and its label. With `choose`, the caller changes the state itself, and for a `draft`
  // also tells the page.
  select(label, path, options, { value = this.get(path), choose, draft } = {}) {
    const onchange = async ({ target }) => {
      const [chosen] = options[target.selectedIndex];
      if (choose) await choose(chosen);
      else this.set(path, chosen);
      if (draft) this.page.save();
      else this.page[choose ? "reshaped" : "edited"]();
    };
    if (!options.some(([option]) => option === value) && value !== undefined) options = [...options, [value, String(value)]];
    const items = options.map(([option, text]) => html("option", { selected: option === value }, text));
    return this.field(label, path, html("select", { onchange }, items));
  }

  checkboxes(label, path, options) {
    const boxes = options.map(([value, text]) => {
      const checked = this.get(path)?.includes(value) ?? true;
      return html("label", {}, html("input", { type: "checkbox", value, checked }), text);
    });
    const group = this.group(label, path, "choices", boxes);
    group.addEventListener("change", () => {
      this.set(path, [...group.querySelectorAll(":checked")].map((box) => box.value));
      this.page.edited();
    });
    return group;
  }

  button(text, label, act) {
    const onclick = () => {
      act();
      this.page.reshaped();
    };
    return html("button", { type: "button", "aria-label": label, "data-focus": label, onclick }, text);
  }

  // For work that asks the service before it changes the state.
  action(text, act) {
    return html("button", { type: "button", class: "primary", "data-focus": text, onclick: () => this.page.act(act) }, text);
  }

  group(title, path, style, ...children) {
    const legend = title && html("legend", {}, title);
    return html("fieldset", { class: style, "data-path": key(path) }, legend, html("div", { class: "fields" }, children));
  }

  // What a newcomer need not see. It stays open once it has been opened.
  more(title, name, ...children) {
    const ontoggle = ({ target }) => opened[target.open ? "add" : "delete"](name);
    return html("details", { open: opened.has(name), ontoggle }, html("summary", {}, title), html("div", { class: "fields" }, children));
  }

  // A table. Each column has a `field`, a `label` and perhaps a `scale`. `onWider` takes a pasted block that does not fit.
  rows(title, path, columns, { draft, onWider } = {}) {
    const list = this.get(path);
    const paste = (row, column) => (event) => {
      const block = blockIn(event);
      if (!block) return;
      event.preventDefault();
      const fits = figuresOf(block).every((cells) => cells.findLastIndex(Boolean) + column < columns.length);
      if (fits && figuresOf(block).length <= MOST_ROWS) this.#fill(list, columns.slice(column), row, block, row + column === 0);
      else if (onWider) onWider(event.clipboardData.getData("text/plain"));
      else tell(`This block does not fit. From here the table takes ${columns.slice(column).map(({ label }) => label).join(", ")}.`);
    };
    const rows = list.map((_, row) =>
      this.group("", [...path, row], `row of-${columns.length}`, [
        columns.map(({ field, label, scale }, column) => this.input(label, [...path, row, field], { scale, draft, onpaste: paste(row, column) })),
        list.length > 1 && this.button("×", `Remove row ${row + 1} of ${title}`, () => list.splice(row, 1)),
      ]),
    );
    return this.group("", path, "minor", rows, this.button("Add a row", `Add a row to ${title}`, () => list.push(nextRow(list.at(-1)))));
  }

  #fill(list, columns, first, block, isAtTop) {
    const rows = figuresOf(block);
    // A block of whole rows at the top is the new table. Anywhere else it overwrites only its own cells.
    if (isAtTop && rows.length > 1 && rows[0].length > 1) list.length = Math.min(list.length, rows.length);
    rows.forEach((cells, down) => {
      const row = (list[first + down] ??= list.at(-1).coupon === undefined ? {} : { coupon: list.at(-1).coupon });
      columns.slice(0, cells.length).forEach(({ field, scale }, across) => {
        const cell = cells[across];
        row[field] = valueOf(scale && /\d$/.test(cell) ? cell + unitIn(block, across) : cell, { scale });
      });
    });
    this.page.reshaped();
  }
}

function nextRow(last) {
  if ("until" in last) return { ...last, until: 2 * last.until };
  if ("detachment" in last) return { ...last, attachment: last.detachment, detachment: undefined, upfront: undefined };
  const field = "at" in last ? "at" : "maturity";
  const longer = typeof last[field] === "number" ? last[field] + 2 : `${(/y/i.test(last[field]) ? parseInt(last[field], 10) : 0) + 2}Y`;
  return { ...last, [field]: longer };
}
