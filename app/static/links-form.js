// The controls for contagion links.

import { firmOptions, groupOptions } from "./firms-form.js";
import { BP } from "./format.js";

const MOST_SHOWN = 9;
const KINDS = ["constant", "hyperbolic", "exponential", "interaction", "banded"].map((kind) => [kind, kind[0].toUpperCase() + kind.slice(1)]);
const UNTIL = { field: "until", label: "Up to default number" };
const SIZES = [[undefined, "Basis points"], [true, "Multiples"]];
let chosen = 0;

export const firmLabel = (name) => (name === "*" ? "Every firm" : name);

export const sourcesOf = (link) => link.sources ?? [link.source];

export const linkName = (link) => `${sourcesOf(link).map(firmLabel).join(" and ")} → ${firmLabel(link.target)}`;

// A proportional link's jump is a multiple of the target's own intensity.
export const jumpUnit = (link) => (link.proportional ? { label: "Jump (times its own)", scale: 1, unit: "×" } : { label: "Jump (bp)", scale: BP, unit: "bp" });

// The two kinds of jump differ a hundredfold in size, so a figure is not carried over.
function resize(link, proportional) {
  link.proportional = proportional;
  for (const holder of link.bands ?? [link]) holder.jump = proportional ? 1 : 0.002;
}

function reshape(state, link, model) {
  const { target, jump = link.bands?.[0].jump, decay = 1, source = link.sources?.[0] } = link;
  const other = Object.keys(state.firms).find((name) => name !== source && name !== target) ?? source;
  const own = { constant: { source, jump }, interaction: { sources: [source, other], jump }, banded: { source, bands: [{ until: 1, jump }] } };
  return { model, target, proportional: link.proportional, ...(own[model] ?? { source, jump, decay }) };
}

function linkEntry(controls, position) {
  const { state } = controls;
  const [link, path, firms] = [state.contagion[position], ["contagion", position], firmOptions(state)];
  const anyone = [...groupOptions(state), ...firms, ["*", firmLabel("*")]];
  const { label, scale } = jumpUnit(link);
  const entry = controls.group("", path, "entry", [
    link.sources
      ? link.sources.map((_, at) => controls.select(at ? "and of" : "Default of", [...path, "sources", at], firms))
      : controls.select("Default of", [...path, "source"], anyone),
    controls.select("Hits", [...path, "target"], anyone),
    !link.bands && controls.input(label, [...path, "jump"], { scale }),
    controls.select("Shape", [...path, "model"], KINDS, { choose: (model) => (state.contagion[position] = reshape(state, link, model)) }),
    ["hyperbolic", "exponential"].includes(link.model) && controls.input("Decay (per year)", [...path, "decay"]),
    link.bands && controls.rows(`the bands of link ${position + 1}`, [...path, "bands"], [UNTIL, { field: "jump", label, scale }]),
    (link.proportional || state.view === "contagion") &&
      controls.select("Jumps are", [...path, "proportional"], SIZES, { value: link.proportional || undefined, choose: (is) => resize(link, is) }),
    controls.button("Remove link", `Remove link ${position + 1}`, () => state.contagion.splice(position, 1)),
  ]);
  entry.ariaLabel = `Link ${position + 1}`;
  return entry;
}

export function linksSection(controls) {
  const { contagion, firms } = controls.state;
  const [source, target = source] = Object.keys(firms);
  const add = () => (chosen = contagion.push({ model: "constant", source, target, jump: source === target ? 0.001 : 0.05 }) - 1);
  const isMany = contagion.length > MOST_SHOWN;
  const shown = isMany ? [Math.min(chosen, contagion.length - 1)] : [...contagion.keys()];
  const names = contagion.map((link, position) => [position, linkName(link)]);
  const choose = (position) => {
    chosen = position;
    controls.page.redraw();
  };
  return controls.group("Contagion", ["contagion"], "section", [
    isMany && controls.select(`One of ${contagion.length} links`, ["shown link"], names, { value: shown[0], choose, draft: true }),
    shown.map((position) => linkEntry(controls, position)),
    (target !== source || firms[source]?.count > 1) && controls.button("Add a link", "Add a link", add),
  ]);
}
