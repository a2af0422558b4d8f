// Form controls, each bound to a path in the state. The service's errors find them by that path.

import { html } from "./dom.js";
import { parseValue, plain } from "./format.js";
import { tell } from "./notes.js";
import { blockIn, figuresOf, unitIn } from "./paste.js";

/** @typedef {{scale?: number, isMoney?: boolean, placeholder?: string, draft?: boolean, onpaste?: Function, also?: any[], isBlank?: boolean}} InputOptions */
/** @typedef {{value?: any, choose?: Function, draft?: boolean}} SelectOptions */
/** @typedef {{draft?: boolean, onWider?: Function}} RowsOptions */

const key = (path) => JSON.stringify(path);
const MOST_ROWS = 500;
const LONGEST_LIST = 20; // a longer one is searched by typing
let lists = 0;
const opened = new Set();

// Text that is no number is kept as typed, for the service to judge.
function valueOf(text, units) {
  const number = parseValue(text.trim(), units);
  return Number.isNaN(number) ? text.trim() || undefined : number;
}

export class Controls {
  // `page.edited` follows a change of value, and `page.reshaped` a change in which controls there are.
  constructor(state, page) {
    this.state = state;
    this.page = page;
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

  // The box shows the value times `scale`, and writes to the paths in `also` too. A `draft` changes no price until some
  // button uses it.
  input(label, path, { scale = 1, isMoney, placeholder, draft, onpaste, also = [], isBlank } = /** @type {InputOptions} */ ({})) {
    const value = isBlank ? undefined : this.get(path);
    // An opened market may have steps or points where the page has one box. They are priced as they are.
    if (typeof value === "object") return this.field(label, path, html("input", { value: "as in the file", disabled: true }));
    const grouped = typeof value === "number" ? plain(value * scale) : String(value ?? "");
    const shown = typeof value === "number" && !isMoney && scale < 1000 ? grouped.replaceAll(",", "") : grouped;
    const oninput = ({ target }) => {
      for (const one of [path, ...also]) this.set(one, valueOf(target.value, { scale, isMoney }));
      const keys = [path, ...also].map(key);
      for (const twin of target.form.querySelectorAll("input")) if (twin !== target && keys.includes(twin.dataset.focus)) twin.value = target.value;
      this.page[draft ? "save" : "edited"](key(path));
    };
    const box = html("input", { value: shown, placeholder, "data-scale": scale, autocomplete: "off", oninput, onpaste });
    return this.field(label, path, box);
  }

  // `options` are pairs of a value and its label. With `choose`, the caller changes the state itself, and for a `draft`
  // also tells the page.
  select(label, path, options, { value = this.get(path), choose, draft } = /** @type {SelectOptions} */ ({})) {
    const take = async ([chosen]) => {
      if (choose) await choose(chosen);
      else this.set(path, chosen);
      if (!draft) this.page.reshaped();
      else if (!choose) this.page.save();
    };
    if (!options.some(([option]) => option === value) && value !== undefined) options = [...options, [value, String(value)]];
    if (options.length > LONGEST_LIST) return this.#search(label, path, options, value, take);
    const items = options.map(([option, text]) => html("option", { selected: option === value }, text));
    return this.field(label, path, html("select", { onchange: ({ target }) => take(options[target.selectedIndex]) }, items));
  }

  // The box starts empty, with the choice as its placeholder, so that the browser offers every name.
  #search(label, path, options, value, take) {
    const id = `list-${(lists += 1)}`;
    const onchange = ({ target }) => {
      const typed = target.value.trim().toLowerCase();
      const alike = options.filter(([, text]) => text.toLowerCase().includes(typed));
      const found = alike.find(([, text]) => text.toLowerCase() === typed) ?? (alike.length === 1 && alike[0]);
      target.setCustomValidity(found || !typed ? "" : alike.length ? `${alike.length} names have this in them. Type more.` : "No name has this in it.");
      // After the browser has moved the focus on, as the form is drawn again.
      if (target.reportValidity() && found) setTimeout(take, 0, found);
    };
    const [, placeholder] = options.find(([option]) => option === value) ?? options[0];
    const field = this.field(label, path, html("input", { class: "search", list: id, placeholder, autocomplete: "off", onchange }));
    field.append(html("datalist", { id }, options.map(([, text]) => html("option", { value: text }))));
    return field;
  }

  checkboxes(label, path, options) {
    const boxes = options.map(([value, text]) => {
      const checked = this.get(path)?.includes(value) ?? true;
      return html("label", {}, html("input", { type: "checkbox", value, checked }), text);
    });
    const oninput = ({ target }) => boxes.forEach((box) => (box.hidden = !box.textContent.toLowerCase().includes(target.value.toLowerCase())));
    const finder = options.length > LONGEST_LIST && html("input", { type: "search", "aria-label": "Find a name", placeholder: "Find a name", oninput });
    const group = this.group(label, path, "choices", finder, boxes);
    group.addEventListener("change", ({ target }) => {
      if (target === finder) return;
      this.set(path, [...group.querySelectorAll(":checked")].map((box) => box.value));
      this.page.reshaped();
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
  rows(title, path, columns, { draft, onWider } = /** @type {RowsOptions} */ ({})) {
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
