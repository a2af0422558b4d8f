// Form controls, each bound to a path in the request. The service's errors find them by that path.

import { html } from "./dom.js";
import { parseNumber, tidy } from "./format.js";

const key = (path) => JSON.stringify(path);

export class Controls {
  // `onEdit` follows a change of value, and `onReshape` a change in which controls there are.
  constructor(request, onEdit, onReshape) {
    Object.assign(this, { request, onEdit, onReshape });
  }

  get(path) {
    return path.reduce((holder, step) => holder?.[step], this.request);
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

  // The box shows the value times `scale`. Text that is no number is sent as typed, for the service to judge.
  input(label, path, { scale = 1, placeholder } = {}) {
    const value = this.get(path);
    const shown = typeof value === "number" ? tidy(value * scale).toLocaleString("en-US", { maximumFractionDigits: 12 }) : value;
    const oninput = ({ target }) => {
      const text = target.value.trim();
      const number = parseNumber(text);
      this.set(path, text === "" ? undefined : Number.isNaN(number) ? text : tidy(number / scale));
      this.onEdit();
    };
    return this.field(label, path, html("input", { value: shown ?? "", placeholder, "data-scale": scale, autocomplete: "off", oninput }));
  }

  // `options` are pairs of a value and its label. With `choose`, the caller changes the request itself.
  select(label, path, options, { value = this.get(path), choose } = {}) {
    const onchange = ({ target }) => {
      const [chosen] = options[target.selectedIndex];
      if (choose) choose(chosen);
      else this.set(path, chosen);
      (choose ? this.onReshape : this.onEdit)();
    };
    const known = value === undefined || options.some(([option]) => option === value);
    if (!known) options = [...options, [value, value]];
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
      this.onEdit();
    });
    return group;
  }

  button(text, label, act) {
    const onclick = () => {
      act();
      this.onReshape();
    };
    return html("button", { type: "button", "aria-label": label, "data-focus": label, onclick }, text);
  }

  group(title, path, style, ...children) {
    const legend = title && html("legend", {}, title);
    return html("fieldset", { class: style, "data-path": key(path) }, legend, html("div", { class: "fields" }, children));
  }

  // A list of points, each a time and a value.
  rows(title, path, [timeField, timeLabel], [valueField, valueLabel], scale) {
    const list = this.get(path);
    const rows = list.map((_, row) =>
      this.group("", [...path, row], "row", [
        this.input(timeLabel, [...path, row, timeField]),
        this.input(valueLabel, [...path, row, valueField], { scale }),
        list.length > 1 && this.button("×", `Remove row ${row + 1} of ${title}`, () => list.splice(row, 1)),
      ]),
    );
    const longer = (time) => (typeof time === "number" ? time + 2 : `${(parseInt(time, 10) || 0) + 2}Y`);
    const add = () => list.push({ ...list.at(-1), [timeField]: longer(list.at(-1)[timeField]) });
    return this.group("", path, "minor", rows, this.button("Add a row", `Add a row to ${title}`, add));
  }
}

export function clearErrors(form) {
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const control of form.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}

// Shows each fault at the innermost control or group on its path.
export function showErrors(form, detail) {
  const places = new Map([...form.querySelectorAll("[data-path]")].map((place) => [place.dataset.path, place]));
  detail.forEach((fault, number) => {
    const place = fault.loc.map((_, end) => places.get(key(fault.loc.slice(0, end + 1)))).findLast(Boolean);
    const control = place?.matches(".field") ? place.querySelector("input, select") : undefined;
    // A row of points is too tight for a message, so it goes beneath the row.
    (place?.closest(".row") ?? place)?.append(html("p", { class: "error", id: `error-${number}` }, inUnitsOf(control, fault)));
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-describedby", `error-${number}`);
  });
}

// The service speaks in decimals, and the box in percent or basis points.
function inUnitsOf(control, { msg, type }) {
  const scale = Number(control?.dataset.scale ?? 1);
  if (type === "not_a_number") return "give a plain number, with a point for decimals";
  if (type !== "out_of_range" || scale === 1) return msg;
  return msg.split(";")[0].replace(/-?\d[\d.]*(e[+-]?\d+)?/g, (number) => tidy(number * scale));
}
