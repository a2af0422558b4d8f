// A sortable table that draws only the rows in view, so that its length costs nothing.

import { html } from "./dom.js";

const ROW_HEIGHT = 28;
const SPARE_ROWS = 20;
const collator = new Intl.Collator("en", { numeric: true });

export class LongTable {
  #columns = [];
  #rows = [];
  #sorted = [];
  #sort = {};

  constructor(holder) {
    this.element = html("table");
    this.scroller = html("div", { class: "scroll long", tabindex: 0, role: "region", "aria-label": "Results", onscroll: () => this.#drawBody() }, this.element);
    this.detail = html("p", { class: "fault", role: "status" });
    holder.append(this.scroller, this.detail);
  }

  // A column has a `title`, a `value` of a row, and if that is a number a `format` and perhaps a `total`.
  show(columns, rows) {
    [this.#columns, this.#rows, this.detail.textContent] = [columns, rows, ""];
    this.#draw();
  }

  #draw() {
    const { title: sortedBy, sign } = this.#sort;
    const column = this.#columns.find(({ title }) => title === sortedBy);
    this.#sorted = column ? sortRows(this.#rows, column.value, sign) : this.#rows;
    const heads = this.#columns.map(({ title, format }) => {
      const onclick = () => {
        this.#sort = { title, sign: title === sortedBy ? -sign : 1 };
        this.scroller.scrollTop = 0;
        this.#draw();
        [...this.element.querySelectorAll("button")].find((button) => button.textContent === title).focus();
      };
      const order = title === sortedBy && (sign > 0 ? "ascending" : "descending");
      return html("th", { "aria-sort": order, class: !format && "text" }, html("button", { type: "button", onclick }, title));
    });
    const totals = this.#columns.map(({ total, format }, at) => html("td", { class: !format && "text" }, at ? total !== undefined && format(total) : "Total"));
    const { scrollTop } = this.scroller;
    this.body = html("tbody");
    this.element.ariaRowCount = this.#rows.length + 2;
    this.element.replaceChildren(html("thead", {}, html("tr", {}, heads)), this.body, html("tfoot", {}, html("tr", {}, totals)));
    this.#drawBody(scrollTop);
    this.scroller.scrollTop = scrollTop;
  }

  #drawBody(top = this.scroller.scrollTop) {
    const count = this.#sorted.length;
    const first = Math.max(0, Math.min(Math.floor(top / ROW_HEIGHT), count) - SPARE_ROWS);
    const last = Math.min(count, first + Math.ceil(innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
    const spacer = (rows) => {
      const line = html("tr", { "aria-hidden": "true" });
      line.style.height = `${rows * ROW_HEIGHT}px`;
      return line;
    };
    const lines = this.#sorted.slice(first, last).map((row, at) => this.#line(row, first + at));
    this.body.replaceChildren(spacer(first), ...lines, spacer(count - last));
  }

  // A row with a fault shows it in place of its figures.
  #line(row, position) {
    const shown = row.fault ? this.#columns.filter(({ isResult }) => !isResult) : this.#columns;
    const cells = shown.map(({ value, format }) => {
      const cell = value(row);
      const text = cell === undefined ? "" : format && typeof cell === "number" ? format(cell) : String(cell);
      return html("td", { class: !format && "text", title: !format && text }, text);
    });
    const onclick = () => (this.detail.textContent = row.fault);
    const fault = row.fault && html("td", { class: "text fault", colspan: this.#columns.length - shown.length, title: row.fault, onclick }, row.fault);
    return html("tr", { class: "line", "aria-rowindex": position + 2 }, cells, fault);
  }
}

// Rows with no value come last either way.
function sortRows(rows, value, sign) {
  const keyed = rows.map((row) => [value(row), row]);
  const compare = (one, other) => (typeof one === "number" && typeof other === "number" ? one - other : collator.compare(one, other));
  const known = keyed.filter(([key]) => key !== undefined).sort(([one], [other]) => sign * compare(one, other));
  return [...known, ...keyed.filter(([key]) => key === undefined)].map(([, row]) => row);
}
