// A line chart whose values show under the pointer, or with the arrow keys.

import { html, svg } from "./dom.js";
import { fixed } from "./format.js";

const MARGIN = { top: 8, right: 26, bottom: 40 };

// Round steps that cover the values.
function ticksFor(values, count) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const least = Math.max(Math.abs(low), Math.abs(high)) * 0.01 || 1e-6;
  if (high - low < least) [low, high] = [low - least, high + least];
  const magnitude = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = magnitude * [1, 2, 5, 10].find((multiple) => multiple * magnitude >= (high - low) / count);
  const first = Math.floor(low / step + 1e-9);
  const ticks = Array.from({ length: Math.ceil(high / step - 1e-9) - first + 1 }, (_, at) => (first + at) * step);
  const digits = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  return { ticks, labels: ticks.map((tick) => fixed(tick, digits)) };
}

const scaleOf = ({ ticks }, from, to) => (value) => from + ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (to - from);

export class Chart {
  constructor(figure, height = 220) {
    this.height = height;
    this.holder = figure.appendChild(html("div", { class: "chart" }));
    this.remark = figure.appendChild(html("p", { class: "remark" }));
    new ResizeObserver(() => requestAnimationFrame(() => this.holder.clientWidth !== this.width && this.draw())).observe(this.holder);
  }

  // `data` has `xs`, `series` (each a name and values, undefined where there is none, and perhaps `errors`), axis titles, formats and
  // `marked`, the position whose values show at rest. The area between the two series in `gap` is shaded.
  // Errors are standard errors, and are drawn as a band of two on either side. Without data, only the remark shows.
  show(data, remark = "") {
    this.data = data;
    this.remark.textContent = remark;
    this.draw();
  }

  draw() {
    const { data, height } = this;
    const width = (this.width = this.holder.clientWidth);
    const edge = ({ values, errors }, side) => values.map((value, at) => value + 2 * side * (errors?.[at] ?? 0));
    const values = data?.series.flatMap((line) => [...line.values, ...edge(line, 1)]).filter(Number.isFinite) ?? [];
    if (!values.length) return this.holder.replaceChildren();
    const [across, up] = [ticksFor(data.xs, Math.max(width, 180) / 90), ticksFor(values, 5)];
    const [left, floor] = [30 + 7 * Math.max(...up.labels.map((label) => label.length)), height - MARGIN.bottom];
    const [x, y] = [scaleOf(across, left, width - MARGIN.right), scaleOf(up, floor, MARGIN.top)];
    const text = (label, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, label);

    const cursor = svg("line", { class: "cursor", y1: MARGIN.top, y2: floor });
    const dots = data.series.map(() => svg("circle", { r: 4 }));
    const readout = html("p", { class: "readout", "aria-live": "polite" });
    const style = (number) => `series-${number % 5}`;
    let shown;
    const point = (position) => {
      const at = Math.max(0, Math.min(data.xs.length - 1, position));
      if (at === shown) return;
      shown = at;
      for (const end of ["x1", "x2"]) cursor.setAttribute(end, x(data.xs[at]));
      const parts = data.series.map(({ name, values, errors }, number) => {
        const known = Number.isFinite(values[at]);
        dots[number].setAttribute("cx", x(data.xs[at]));
        dots[number].setAttribute("cy", known ? y(values[at]) : -10);
        return html("span", { class: style(number) }, `● ${name}: ${known ? data.formatY(values[at]) : "no price"}${errors?.[at] ? ` ± ${data.formatY(errors[at])}` : ""}`);
      });
      readout.replaceChildren(html("strong", {}, data.formatX(data.xs[at])), ...parts);
    };
    const onpointermove = (event) => {
      const offset = event.clientX - event.currentTarget.getBoundingClientRect().left;
      const distances = data.xs.map((value) => Math.abs(x(value) - offset));
      point(distances.indexOf(Math.min(...distances)));
    };
    const onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) point(shown + step);
    };
    const outline = (values) =>
      values.map((value, at) => (Number.isFinite(value) ? `${Number.isFinite(values[at - 1]) ? "L" : "M"}${x(data.xs[at])},${y(value)}` : "")).join("");

    const corners = (values) => values.map((value, at) => `${x(data.xs[at])},${Math.min(y(value), floor)}`);
    const between = (style, one, other) => svg("polygon", { class: style, points: [...corners(one), ...corners(other).reverse()].join(" ") });

    const label = `${data.titleY} against ${data.titleX}. The left and right arrows read out values.`;
    const plot = svg(
      "svg",
      { width, height, role: "img", tabindex: 0, "aria-label": label, onpointermove, onpointerdown: onpointermove, onkeydown },
      up.ticks.map((tick, at) => [
        svg("line", { class: "grid", x1: left, x2: width - MARGIN.right, y1: y(tick), y2: y(tick) }),
        text(up.labels[at], { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }),
      ]),
      across.ticks.map((tick, at) => text(across.labels[at], { x: x(tick), y: floor + 17 })),
      text(data.titleX, { x: (left + width) / 2, y: height - 4 }),
      text(data.titleY, { transform: `translate(11 ${floor / 2}) rotate(-90)` }),
      data.gap && between(`gap ${style(data.gap[1])}`, ...data.gap.map((number) => data.series[number].values)),
      data.series.map((line, number) => line.errors?.some(Boolean) && between(`band ${style(number)}`, edge(line, 1), edge(line, -1))),
      cursor,
      data.series.map(({ values }, number) => svg("g", { class: style(number) }, svg("path", { d: outline(values) }), dots[number])),
    );
    this.holder.replaceChildren(readout, plot);
    point(data.marked);
  }
}
